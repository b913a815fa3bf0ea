"""A lumped part, fitted as the circuit that it is: each arm a Foster sum, and S from those."""

from dataclasses import replace

import numpy as np

from ...common import Array
from ...network.samples import Samples, noise_of
from ..accuracy import IMPEDANCE, resistance_of, scatter_of
from ..model import RationalModel
from ..passivity.assess import assess
from .foster import MAX_RESONANCES, FosterSum, Immittance, fit_foster
from .part import LumpedPart
from .polynomials import from_polynomials

_OWN, _PAD = 0.5, 0.15  # shares of each limit that the part and each pad may use
_MARGIN = 2e-11  # below a gain of 1: strictly passive, with a leak of teraohms
_ROUNDING = 1e-6  # more gain than this, and the poles are wrong
_NEAR = 2  # allowed errors; this is still inside the limits, of which each arm has a share
_OPEN = 1e7  # references; a larger impedance at DC is an open
_STEEP = 1.25  # the least growth, over an octave, of what follows a power of frequency
_MIN_LEAK = 0.005  # of the admittance; a smaller conductance may be a calibration's doing
_MIN_LEFT = 0.01  # of the first sample's resistance: no choke is a perfect short
_PLAIN_PAD = 0.05  # a smaller immittance holds no resonance worth the search
_CONTRADICTS = 1.5  # an assumed DC that multiplies the rms by more is not what the data shows


def resistance_at_dc(f: Array, z: Array) -> float:
    """What the bottom of the band says of it: inf for a capacitor, unless a leak shows."""
    (x, x_octave), (y, y_octave) = (np.interp([f[0], 2 * f[0]], f, v) for v in (-z.imag, 1 / z))
    noise = scatter_of(z)[1][0]
    if x <= max(_STEEP * x_octave, x_octave + noise, noise, 0.01 * abs(z[0])):
        return _extrapolate(f, z.real)
    # A dielectric's conductance grows with frequency, and a leak's does not.
    level = y_octave.real < _STEEP * y.real and y_octave.imag > _STEEP * y.imag
    seen = y.real > max(_MIN_LEAK * abs(y), 3 * scatter_of(1 / z)[0][0])
    leak = _extrapolate(f, (1 / z).real) if level and seen else 0
    return 1 / leak if leak else np.inf


def _extrapolate(f: Array, r: Array) -> float:
    """The R of R + k f^n, where the samples show such a law (Aitken's process); else the first."""
    from scipy.interpolate import CubicSpline

    noise = noise_of(r)[0]
    a, b, c = CubicSpline(np.log(f), r)(np.log(f[0] * np.array([1, 2, 4])))
    if f[-1] > 4 * f[0] and a > 0 and c - b > _STEEP * (b - a) > 3 * _STEEP * noise:
        return float(max(a - (b - a) ** 2 / (c - 2 * b + a), _MIN_LEFT * a))
    return float(max(np.median(r[f <= 1.2 * f[0]][:5]), 0))


def circuit_model(
    data: Samples, part: LumpedPart, tol: float, slack: float = 1
) -> RationalModel | None:
    """Passive by its form, and proved so. None if rounding spoils its poles and residues.

    For data that is not quite causal, `slack` multiplies the allowed error of a small real part.
    """
    above = data[data.f > 0]
    middle = float(np.sqrt(above.f[0] * above.f[-1]))
    own, *pads = _targets(above, part, tol, middle, slack)
    loose = _targets(above, part, tol, middle, np.inf, np.inf)[1:]
    sums = [_fit_own_arm(own, data, part)]
    for k, choices in enumerate(zip(pads, loose, strict=True), 1):
        for pad in choices:  # as exact as the part itself or, failing that, as S needs
            leakless = replace(pad, dc=None if part.dual else 0, shift=0.31 * k)
            found = _fit_with_dc(leakless, resonances=int(abs(pad.values).max() > _PLAIN_PAD))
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


def _fit_own_arm(own: Immittance, data: Samples, part: LumpedPart) -> FosterSum:
    """The part itself, held at DC to the data's row for 0 Hz or to what its band says."""
    if not data.f[0]:
        given = part.arms(data.s[:1])[0][0]
        dc = max(given.real, 0) * (abs(given) > 1 / _OPEN) if abs(given) < _OPEN else np.inf
        return fit_foster(replace(own, dc=dc, dc_share=1e-6))
    ohms = resistance_at_dc(data.f, 1 / own.values if part.dual else own.values)
    held = replace(own, dc=(1 / ohms if ohms else np.inf) if part.dual else ohms)
    return fit_foster(held) if ohms == np.inf else _fit_with_dc(held)


def _fit_with_dc(target: Immittance, resonances: int = MAX_RESONANCES) -> FosterSum:
    """With the value assumed at DC, unless the data contradicts it."""
    held = fit_foster(target, resonances)
    if target.dc is None or held.error <= _NEAR:
        return held
    free = fit_foster(replace(target, dc=None), resonances)
    return free if held.rms > _CONTRADICTS * free.rms else held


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
