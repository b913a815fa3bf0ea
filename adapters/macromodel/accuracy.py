"""A model's error in its user's terms, ohms and dB, and the error of S that those allow."""

from dataclasses import dataclass

import numpy as np

from ..common import Array
from .parts import Part

IMPEDANCE = 0.02  # relative: of a part's impedance, and of its real part
DECIBELS = 0.2  # of transmission
WEAKEST = 1e-3  # -60 dB; weaker transmission is not judged
HIGHEST_Q = 1e4  # a smaller real part is judged as if it were this share of the impedance
_USUAL_TOLERANCE = 1e-3
_AIM = 0.85  # of the limit in dB, since a line's error can peak between the samples seen
_PEAK = 4  # the largest of some hundred samples of noise, in medians


@dataclass(frozen=True)
class Accuracy:
    """The largest errors in the band. None where the network has no such quantity."""

    impedance: float | None = None  # relative
    resistance: float | None = None  # relative: ESR, and so Q
    transmission: float | None = None  # dB

    def over(self, limits: "Accuracy") -> dict[str, float]:
        """Those that are over their limits, by name."""
        return {
            name: error
            for name, error in vars(self).items()
            if None not in (error, limit := getattr(limits, name)) and not error <= limit
        }


def in_units(name: str, error: float) -> str:
    """For a field of `Accuracy`."""
    return f"{error:.3g} dB" if name == "transmission" else f"{100 * error:.3g}%"


def wanted(tol: float) -> Accuracy:
    """Who loosens the tolerance wants a smaller model, so the limit in dB loosens with it."""
    return Accuracy(IMPEDANCE, IMPEDANCE, DECIBELS * max(1, tol / _USUAL_TOLERANCE))


def through_paths(s: Array) -> Array:
    """A mask (P, P) of the strongest way out for each way in. Crosstalk is not among them."""
    others = ~np.eye(s.shape[1], dtype=bool)
    strength = abs(s).mean(axis=0) * others
    return others & (strength >= 0.9 * strength.max(axis=0))


def transmission_allowance(s: Array, decibels: float = DECIBELS) -> Array:
    """The error (F, P, P) of S that keeps each through path within `decibels`; inf elsewhere."""
    size, share = abs(s), 1 - 10 ** (-_AIM * decibels / 20)
    allowed = share * np.maximum(size, WEAKEST) + 0.3 * np.maximum(0.7 * WEAKEST - size, 0)
    return np.where(through_paths(s), allowed, np.inf)


def resistance_of(z: Array) -> Array:
    """The size that an error in the real part is set against."""
    return np.maximum(abs(z.real), abs(z) / HIGHEST_Q)


def accuracy_of(
    f: Array, ours: Array, truth: Array, part: Part | None, paths: Array | None = None
) -> Accuracy:
    """Of S (F, P, P) at f Hz. An impedance is not judged at DC, where it may be 0 or infinite.

    `paths` stands for `through_paths`, which can differ from grid to grid where two are alike.
    """
    judged = (through_paths(truth) if paths is None else paths) & (abs(truth) >= WEAKEST)
    ratios = np.maximum(abs(ours[judged] / truth[judged]), 1e-15)
    decibels = float(abs(20 * np.log10(ratios)).max()) if judged.any() else None
    if part is None:
        return Accuracy(transmission=decibels)
    z = part.impedance(truth[f > 0])
    miss = np.nan_to_num(part.impedance(ours[f > 0]) - z, nan=1e30, posinf=1e30, neginf=1e30)
    return Accuracy(
        float(abs(miss / z).max()), float(abs(miss.real / resistance_of(z)).max()), decibels
    )


def noise_of(values: Array) -> Array:
    """How far samples (F, ...) scatter thereabouts, at the most, from their sixth differences."""
    from scipy.ndimage import median_filter

    if len(values) < 20:
        return np.zeros(values.shape)
    rough = abs(np.diff(values, 6, axis=0)) / np.sqrt(924)  # the sum of the squared binomials
    rough = median_filter(rough, (21, *[1] * (values.ndim - 1)), mode="mirror")
    return _PEAK * rough[np.clip(np.arange(len(values)) - 3, 0, len(rough) - 1)]


def scatter_of(z: Array) -> tuple[Array, Array]:
    """The noise of an immittance's real and imaginary parts.

    A sharp resonance looks like noise too, but not in the reciprocal.
    """
    with np.errstate(all="ignore"):
        most = noise_of(1 / z) * abs(z) ** 2
    return np.fmin(noise_of(z.real), most), np.fmin(noise_of(z.imag), most)
