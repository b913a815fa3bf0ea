"""How fast a signal a model supports, and how long a time step that signal allows.

The aim is an error within 1% of the swing. An edge errs by what it puts above the band, where the
model is only passive and the truth is unknown.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..common import Array
from ..macromodel.model import Macromodel, terms_of
from ..macromodel.terms import Terms
from ..network.tdr import RISE_WIDTHS

_STEPS = 20  # the fewest in a period of the top of the band
_STEPS_IN_EDGE = 10
OF_DELAY = 0.9  # the longest step. At a T line's whole delay, ngspice may never finish
_DRIFT = 0.002  # of the swing: the share of the time step, with matched ends
_OPEN_END = 1.5  # what a stiff source and an open end make of an error in transmission
_ABOVE = np.geomspace(1, 300, 400)  # frequencies, in tops of the band
_RISES = np.geomspace(0.2, 20, 160)  # from 10% to 90%, in periods of the top of the band

Spectrum = Callable[[Array, Array | float], Array]


@dataclass(frozen=True)
class Timing:
    """Seconds. A band that does not reach down to DC supports no edge.

    `ramp` and `gaussian` hold at every port. The `through` edges hold at all but the driven one,
    so they are faster where a lossy path hides what the reflection shows.
    """

    ramp: float | None
    gaussian: float | None
    step: float | None
    through_ramp: float | None = None
    through_gaussian: float | None = None


def timing_of(model: Macromodel, low: float, high: float) -> Timing:
    """For a model that holds from `low` to `high` Hz."""
    if not high > 0:
        return Timing(None, None, None)
    if low:
        return Timing(None, None, _largest_step(model, low, high, []))
    sizes = _sizes_above(model, high)
    reflected = np.eye(sizes.shape[1], dtype=bool)
    sizes = sizes * np.where(reflected, 1, _OPEN_END)
    shapes = _ramp, _gaussian
    everywhere = [_fastest(shape, sizes.reshape(len(sizes), -1), high) for shape in shapes]
    through = [
        _fastest(shape, sizes[:, ~reflected], high) for shape in shapes if len(reflected) > 1
    ]
    step = _largest_step(model, 0, high, [*zip(shapes, through or everywhere, strict=True)])
    return Timing(everywhere[0], everywhere[1], step, *through)


def _ramp(f: Array, rise: Array | float) -> Array:
    """The size of a straight ramp's spectrum, over that of a step.

    Its two corners make sin(x) / x. Once they lie apart their errors do not add, so one counts.
    """
    x = np.pi * f * rise / 0.8
    return np.maximum(np.sinc(np.minimum(x, np.pi) / np.pi), 1 / np.maximum(2 * x, 1))


def _gaussian(f: Array, rise: Array | float) -> Array:
    """The size of a Gaussian edge's spectrum, over that of a step."""
    return np.exp(-((2 * np.pi * f * rise / RISE_WIDTHS) ** 2) / 2)


# Of the swing: the share of all that lies above the band. A Gaussian edge leaves more room, as the
# time step errs most at the same moment, and room costs it little speed.
_UNKNOWN: dict[Spectrum, float] = {_ramp: 0.008, _gaussian: 0.005}


def _sizes_above(model: Macromodel, high: float) -> Array:
    """How large an error (F, P, P) each entry may have at `_ABOVE`.

    The truth is taken to keep its size at the top of the band, or to go on rising if it rises
    there, at most as f does. What the model gives comes at other times, so the larger one counts.
    """
    last = np.geomspace(0.8, 1, 60) * high
    middle, top = (abs(model.response(f)).max(axis=0) + 1e-12 for f in (last / 2, last))
    truth = top * _ABOVE[:, None, None] ** np.log2(top / middle).clip(0, 1)
    return np.maximum(np.minimum(truth, np.maximum(top, 1)), abs(model.response(_ABOVE * high)))


def _fastest(shape: Spectrum, sizes: Array, high: float) -> float:
    """The shortest rise in seconds, for errors of `sizes` (F, K).

    An error E(f) moves the response to an edge by at most the integral of |E| shape d(ln f) / pi.
    """
    errors = shape(_ABOVE, _RISES[:, None]) @ sizes * np.log(_ABOVE[1]) / np.pi
    too_fast = int(np.count_nonzero(errors.max(axis=1) > _UNKNOWN[shape]))
    return _two_digits(_RISES[min(too_fast, len(_RISES) - 1)] / high, math.ceil)


def _largest_step(
    model: Macromodel, low: float, high: float, edges: list[tuple[Spectrum, float]]
) -> float:
    """Seconds, for each of the shapes and rise times in `edges`, or with none for a carrier.

    With a step h, the trapezoidal rule answers for w (1 + (w h)^2 / 12) in place of w. So S errs
    by h^2 w^3 |dS/dw| / 12, which is summed over an edge's spectrum.
    """
    f = np.linspace(low, high, 301)
    w = 2 * np.pi * f
    drift = w**3 * sum(_slope(terms, w) for terms in terms_of(model)) / 12
    sums = [drift[1:] @ (shape(f[1:], rise) / w[1:]) * w[1] / np.pi for shape, rise in edges]
    worst = max(float(max(sums, default=drift.max())), _DRIFT * (_STEPS * high) ** 2)
    resolved = [rise / _STEPS_IN_EDGE for _, rise in edges]
    resolved += [OF_DELAY * delay for delay in model.delays]
    return _two_digits(min([math.sqrt(_DRIFT / worst), *resolved]), math.floor)


def _slope(terms: Terms, w: Array) -> Array:
    """The largest |dS/dw| (F,), in seconds. An ideal line is exact at any step, and is left out."""
    nudge = 1e-7 * w[-1]
    change = abs(terms.factors(w + nudge) - terms.factors(w)).reshape(len(w), -1)
    return change.max(axis=1) / nudge


def _two_digits(value: float, rounded: Callable[[float], int]) -> float:
    power = math.floor(math.log10(value)) - 1
    return float(f"{rounded(round(value / 10.0**power, 6))}e{power}")
