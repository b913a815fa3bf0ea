"""The Klopfenstein taper: the shortest one for a given pass-band ripple.

Klopfenstein, Proc. IRE 44(1), 1956, with the correction of Kajfez and Prewitt, IEEE Trans. MTT
21(5), 1973, which makes the two end steps equal.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.polynomial import Chebyshev

from ..common import Array, LineError
from .shapes import Profile, geometric


def klopfenstein(length: float, start: Array, stop: Array, return_loss_db: float) -> Profile:
    """The impedance between lines of `start` and `stop`, which it meets with a step at each end.

    The published profile rests on small reflections, so its true ripple overshoots when the
    impedances differ much. The design ripple is lowered until the true one meets the request.
    """
    if start.ndim or stop.ndim or min(float(start), float(stop)) <= 0:
        raise LineError("a Klopfenstein taper needs single numbers above zero as `from` and `to`")
    if not 0 < return_loss_db <= 120:
        raise LineError(f"return_loss_db = {return_loss_db:g} must be above 0 and at most 120")
    mismatch, asked = abs(float(np.log(stop / start))) / 2, 10 ** (-return_loss_db / 20)
    if np.tanh(mismatch) <= asked:
        raise LineError(
            f"a plain step from {float(start):g} to {float(stop):g} already has a return loss of "
            f"{return_loss_db:g} dB. Ask for more, or leave the taper out"
        )
    if (share := _design_taper(mismatch, asked)) is None:
        raise LineError(
            f"a Klopfenstein taper from {float(start):g} to {float(stop):g} does not reach "
            f"{return_loss_db:g} dB. Ask for less, or use two tapers"
        )
    return Profile(geometric(start, stop, lambda x: share(x / length)), electrical=True)


@lru_cache(64)  # a sweep or a search asks for one shape at many lengths
def _design_taper(mismatch: float, asked: float) -> Callable[[Array], Array] | None:
    """The taper shape whose true ripple is at most `asked`, or None if none is found."""
    ripple = asked
    for _ in range(20):
        edge = float(np.arccosh(mismatch / ripple))
        share = _taper_shape(edge)
        reached = _true_ripple(share, mismatch, edge)
        if reached <= asked:
            return share
        ripple *= asked / reached * (1 - 1e-4)
    return None


def _taper_shape(edge: float) -> Callable[[Array], Array]:
    """The fraction of ln(stop / start) reached at u in [0, 1]. The pass band is beta L >= edge."""
    from scipy.special import hyp0f1

    # I1(z) / z = 0F1(; 2; z^2 / 4) / 2, which has no 0 / 0 at the ends.
    slope = Chebyshev.interpolate(lambda y: hyp0f1(2, edge**2 * (1 - y**2) / 4) / 2, 60)
    phi = slope.trim(1e-15 * slope.coef[0]).integ(lbnd=0)
    return lambda u: 0.5 + edge**2 * phi(2 * u - 1) / (2 * np.cosh(edge))


def _true_ripple(share: Callable[[Array], Array], mismatch: float, edge: float) -> float:
    """The highest lobe of |S11| past the first null, multiple reflections included."""
    slices = 1500
    levels = np.r_[0, share((np.arange(slices) + 0.5) / slices), 1]
    phase = np.hypot(edge, np.linspace(np.pi / 2, 4.5 * np.pi, 600))
    turn, reflection = np.exp(-2j * phase / slices), np.zeros(len(phase), complex)
    for step in np.tanh(mismatch * np.diff(levels))[::-1]:
        reflection = (step + reflection * turn) / (1 + step * reflection * turn)
    size = abs(reflection)
    return float(size[np.argmax(np.diff(size) > 0) :].max())
