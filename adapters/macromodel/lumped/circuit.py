"""A lumped part, fitted as the circuit that it is: each arm a Foster sum, and S from those."""

from dataclasses import replace

import numpy as np

from ...common import Array
from ...network.samples import Samples
from ..accuracy import IMPEDANCE, resistance_of, scatter_of
from ..model import RationalModel
from ..passivity.assess import assess
from .foster import Immittance, fit_foster
from .part import LumpedPart
from .polynomials import from_polynomials

_OWN, _PAD = 0.5, 0.15  # shares of each limit that the part and each pad may use
_MARGIN = 2e-11  # below a gain of 1: strictly passive, with a leak of teraohms
_ROUNDING = 1e-6  # more gain than this, and the poles are wrong
_NEAR = 2  # allowed errors; this is still inside the limits, of which each arm has a share
_OPEN = 1e7  # references; a larger impedance at DC is an open
_PLAIN_PAD = 0.05  # a smaller immittance holds no resonance worth the search


def circuit_model(
    data: Samples, part: LumpedPart, dc: Array, tol: float, slack: float = 1
) -> RationalModel | None:
    """Passive by its form, and proved so. None if rounding spoils its poles and residues.

    `dc` is its S at 0 Hz. For data that is not quite causal,
    `slack` multiplies the allowed error of a small real part.
    """
    above = data[data.f > 0]
    middle = float(np.sqrt(above.f[0] * above.f[-1]))
    own, *pads = _targets(above, part, tol, middle, slack)
    loose = _targets(above, part, tol, middle, np.inf, np.inf)[1:]
    own_dc, pads_dc = _at_dc(part, dc)
    sums = [fit_foster(replace(own, dc=own_dc, dc_share=1e-6))]
    for k, choices in enumerate(zip(pads, loose, strict=True), 1):
        for pad in choices:  # as exact as the part itself or, failing that, as S needs
            held = replace(pad, dc=pads_dc / 2, dc_share=1e-6, shift=0.31 * k)
            found = fit_foster(held, resonances=int(abs(pad.values).max() > _PLAIN_PAD))
            if found.error <= _NEAR:
                break
        sums.append(found)
    with np.errstate(all="ignore"):
        model = from_polynomials(*part.scattering([one.ratio() for one in sums]))
    if model is None or (verdict := assess(model)).peak > 1 + _ROUNDING:
        return None
    while verdict.bands or verdict.peak > 1 - _MARGIN / 2:
        model = model.times(1 / (verdict.peak * (1 + _MARGIN)))
        verdict = assess(model)
    model = model.in_hertz(middle)
    done = RationalModel(
        model.poles, model.residues[0], model.constant[0], np.inf, True, verdict.peak
    )
    return replace(done, max_error=float(data.errors(done.response).max()))


def _at_dc(part: LumpedPart, s: Array) -> tuple[float, float]:
    """The part's own immittance, and the sum of its pads', from S (P, P) at DC."""
    own, *pads = (abs(arm[0]) for arm in part.arms(s[None] * (1 - 1e-12) + 0j))
    own = 0 if own < 1 / _OPEN else own if own < _OPEN else np.inf
    return own, float(np.nansum(pads)) * (np.nansum(pads) > 1 / _OPEN)


def _targets(
    data: Samples, part: LumpedPart, tol: float, middle: float, slack: float, ease: float = 1
) -> list[Immittance]:
    """No arm is asked to follow its noise, and none may cost S its tolerance."""
    arms, targets = part.steady_arms(data.s), []
    for k, (values, moves) in enumerate(zip(arms, part.sensitivities(data.s), strict=True)):
        share, beside = (_PAD, 1 / arms[0]) if k else (_OWN, values)
        limit = tol / np.maximum(moves, 1e-300)
        sizes = np.minimum(slack * resistance_of(beside), abs(beside)), abs(beside)
        real, imaginary = (
            np.maximum(share * np.minimum(ease * IMPEDANCE * size, limit), np.minimum(noise, limit))
            for size, noise in zip(sizes, scatter_of(values), strict=True)
        )
        # A shunt part's resistance is G / B^2, and so takes on twice the error of B.
        targets.append(
            Immittance(data.f / middle, values, real, imaginary / (2 if part.dual else 1))
        )
    return targets
