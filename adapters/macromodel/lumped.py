"""A lumped part, fitted as the circuit that it is: each arm a Foster sum, and S from those."""

from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial

from ..common import Array
from .accuracy import IMPEDANCE, noise_of, resistance_of, scatter_of
from .foster import Sum, Target, foster_sum
from .model import Macromodel
from .parts import Part
from .passivity import assess
from .rational import Rational, arranged
from .sampling import Samples

_OWN, _PAD = 0.5, 0.15  # shares of each limit that the part and each pad may use
_MARGIN = 2e-11  # below a gain of 1: strictly passive, with a leak of teraohms
_OPEN = 1e7  # references; a larger impedance at DC is an open
_STEEP = 1.25  # the least growth, over an octave, of what follows a power of frequency
_LEAST_LEAK = 0.005  # of the admittance; a smaller conductance may be a calibration's doing
_LEAST_LEFT = 0.01  # of the first sample's resistance: no choke is a perfect short
_PLAIN_PAD = 0.05  # a smaller immittance holds no resonance worth the search
_CONTRADICTS = 1.5  # an assumed DC that multiplies the rms by more is not what the data shows


def resistance_at_dc(f: Array, z: Array) -> float:
    """What the bottom of the band says of it: inf for a capacitor, unless a leak shows."""
    (x, x_octave), (y, y_octave) = (np.interp([f[0], 2 * f[0]], f, v) for v in (-z.imag, 1 / z))
    noise = scatter_of(z)[1][0]
    if x <= max(_STEEP * x_octave, x_octave + noise, noise, 0.01 * abs(z[0])):
        return _followed_down(f, z.real)
    # A dielectric's conductance grows with frequency, and a leak's does not.
    level = y_octave.real < _STEEP * y.real and y_octave.imag > _STEEP * y.imag
    seen = y.real > max(_LEAST_LEAK * abs(y), 3 * scatter_of(1 / z)[0][0])
    leak = _followed_down(f, (1 / z).real) if level and seen else 0
    return 1 / leak if leak else np.inf


def _followed_down(f: Array, r: Array) -> float:
    """The R of R + k f^n, where the samples show such a law (Aitken's process); else the first."""
    from scipy.interpolate import CubicSpline

    noise = noise_of(r)[0]
    a, b, c = CubicSpline(np.log(f), r)(np.log(f[0] * np.array([1, 2, 4])))
    if f[-1] > 4 * f[0] and a > 0 and c - b > _STEEP * (b - a) > 3 * _STEEP * noise:
        return float(max(a - (b - a) ** 2 / (c - 2 * b + a), _LEAST_LEFT * a))
    return float(max(np.median(r[f <= 1.2 * f[0]][:5]), 0))


def circuit_model(data: Samples, part: Part, tol: float, slack: float = 1) -> Macromodel | None:
    """Passive by its form, and proved so. None if rounding spoils its poles and residues.

    `slack` multiplies the allowed error of a small real part, for data that is not quite causal.
    """
    above = data[data.f > 0]
    middle = float(np.sqrt(above.f[0] * above.f[-1]))
    own, *pads = _targets(above, part, tol, middle, slack)
    if sure := not data.f[0]:
        at_dc = part.arms(data.s[:1])[0][0]
        if np.isnan(at_dc) or abs(at_dc) > _OPEN:
            dc = np.inf
        else:
            dc = max(at_dc.real, 0) if abs(at_dc) > 1 / _OPEN else 0
        own = replace(own, dc=dc, dc_share=1e-6)
    else:
        dc = resistance_at_dc(above.f, 1 / own.values if part.dual else own.values)
        sure = dc == np.inf
        own = replace(own, dc=(1 / dc if dc else np.inf) if part.dual else dc)
    sums = [_toward_dc(own, sure)]
    for k, pad in enumerate(pads):
        leakless = replace(pad, dc=None if part.dual else 0, shift=0.31 * (k + 1))
        sums.append(
            _toward_dc(leakless, sure=False, resonances=int(abs(pad.values).max() > _PLAIN_PAD))
        )
    with np.errstate(all="ignore"):
        model = _rational(*part.scattering([one.ratio() for one in sums]))
    if model is None or (verdict := assess(model)).peak > 1 + 1e-6:
        return None
    while verdict.bands or verdict.peak > 1 - _MARGIN / 2:
        model = replace(model, coefficients=model.coefficients / (verdict.peak * (1 + _MARGIN)))
        verdict = assess(model)
    poles, residues, constant = model.pole_residue()
    scale = 2 * np.pi * middle
    found = Macromodel(poles * scale, residues * scale, constant, np.inf, True, verdict.peak)
    return replace(found, max_error=float(data.errors(found.response).max()))


def _toward_dc(target: Target, sure: bool, resonances: int = 5) -> Sum:
    """With the value assumed at DC, unless the data contradicts it."""
    held = foster_sum(target, resonances)
    if sure or target.dc is None or held.error <= 1:
        return held
    free = foster_sum(replace(target, dc=None), resonances)
    return free if held.rms > _CONTRADICTS * free.rms and held.error > 2 else held


def _targets(data: Samples, part: Part, tol: float, middle: float, slack: float) -> list[Target]:
    """No arm is asked to follow its noise, and none may cost S its tolerance."""
    arms, targets = part.steady_arms(data.s), []
    for k, (values, moves) in enumerate(zip(arms, part.sensitivities(data.s), strict=True)):
        share, beside = (_PAD, 1 / arms[0]) if k else (_OWN, values)
        most = tol / np.maximum(moves, 1e-300)
        sizes = np.minimum(slack * resistance_of(beside), abs(beside)), abs(beside)
        real, imaginary = (
            np.maximum(share * np.minimum(IMPEDANCE * size, most), np.minimum(noise, most))
            for size, noise in zip(sizes, scatter_of(values), strict=True)
        )
        # A shunt part's resistance is G / B^2, and so takes on twice the error of B.
        targets.append(Target(data.f / middle, values, real, imaginary / (2 if part.dual else 1)))
    return targets


def _rational(numerators: list[list[Polynomial]], denominator: Polynomial) -> Rational | None:
    below = denominator.trim()
    if not below.degree():  # a resistor, and every model has a pole
        extra = Polynomial([1.0, 1.0])
        return _rational([[n * extra for n in row] for row in numerators], below * extra)
    if not np.isfinite(below.coef / below.coef[-1]).all():
        return None
    poles = np.roots(below.coef[::-1]).astype(complex)
    kept, reals = arranged(poles), int((poles.imag == 0).sum())
    for _ in range(4):  # Newton's steps give the slow poles the digits that the fast ones have
        kept -= below(kept) / below.deriv()(kept)
    gaps = kept[:, None] - np.r_[kept, kept[reals:].conj()] + np.eye(len(kept), len(poles))
    residues = np.array([[n(kept) for n in row] for row in numerators]).transpose(2, 0, 1)
    residues /= (below.coef[-1] * gaps.prod(axis=1) * -kept.real)[:, None, None]
    top = below.degree()
    constant = [[np.r_[n.coef, np.zeros(top + 1)][top] for n in row] for row in numerators]
    coefficients = np.concatenate(
        [residues.real, residues[reals:].imag, [np.array(constant) / below.coef[-1]]]
    )
    sound = (
        np.isfinite(coefficients).all() and (kept.real < 0).all() and (kept[reals:].imag > 0).all()
    )
    return Rational(kept, coefficients) if sound else None
