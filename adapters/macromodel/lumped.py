"""A lumped part, fitted as the circuit that it is: each arm a Foster sum, and S from those."""

from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial

from ..common import Array
from .accuracy import IMPEDANCE, noise_of, resistance_of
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
_CONTRADICTS = 1.5  # an assumed DC that multiplies the rms by more is not what the data shows


def is_capacitor(f: Array, z: Array) -> bool:
    """True if the reactance is negative, beyond its noise, and grows toward the first sample."""
    first, octave = np.interp([f[0], 2 * f[0]], f, -z.imag)
    return bool(first > max(_STEEP * octave, noise_of(z)[0], 0.01 * abs(z[0])))


def dc_resistance(f: Array, z: Array) -> float:
    """The real part followed down as R + k f^n, where it shows such a law (Aitken's process)."""
    from scipy.interpolate import CubicSpline

    noise = noise_of(z.real)[0]
    a, b, c = CubicSpline(np.log(f), z.real)(np.log(f[0] * np.array([1, 2, 4])))
    if f[-1] > 4 * f[0] and a > 0 and c - b > _STEEP * (b - a) > 3 * _STEEP * noise:
        return float(max(a - (b - a) ** 2 / (c - 2 * b + a), 0.01 * a))
    return float(max(np.median(z.real[f <= 1.2 * f[0]][:5]), 0))


def circuit_model(data: Samples, part: Part, tol: float, slack: float = 1) -> Macromodel | None:
    """Passive by its form, and proved so. None if rounding spoils its poles and residues.

    `slack` multiplies the allowed error of a small real part, for data that is not quite causal.
    """
    above = data[data.f > 0]
    middle = float(np.sqrt(above.f[0] * above.f[-1]))
    own, *pads = _targets(above, part, tol, middle, slack)
    z = part.impedance(above.s)
    blocks = is_capacitor(above.f, z)
    if known := not data.f[0]:
        at_dc = part.arms(data.s[:1])[0][0]
        if np.isnan(at_dc) or abs(at_dc) > _OPEN:
            dc = np.inf
        else:
            dc = max(at_dc.real, 0) if abs(at_dc) > 1 / _OPEN else 0
        own = replace(own, dc=dc, dc_share=1e-6)
    else:
        level = 1 / own.values if part.dual else own.values
        dc = np.inf if blocks else dc_resistance(above.f, level)
        own = replace(own, dc=(1 / dc if dc else np.inf) if part.dual else dc)
    sums = [_toward_dc(own, sure=known)]
    for k, pad in enumerate(pads):
        leakless = replace(pad, dc=None if part.dual else 0, shift=0.31 * (k + 1))
        sums.append(_toward_dc(leakless, sure=False, resonances=1))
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
    arms, targets = part.arms(data.s), []
    for k, (values, moves) in enumerate(zip(arms, part.sensitivities(data.s), strict=True)):
        share, beside = (_PAD, 1 / arms[0]) if k else (_OWN, values)
        real, imaginary = (
            np.minimum(
                np.maximum(share * IMPEDANCE * size, noise_of(component)),
                share * tol / np.maximum(moves, 1e-300),
            )
            for size, component in (
                (np.minimum(slack * resistance_of(beside), abs(beside)), values.real),
                (abs(beside), values.imag),
            )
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
