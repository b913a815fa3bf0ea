"""A model's error in its user's terms, ohms and dB, and the error of S that those allow."""

from dataclasses import dataclass

import numpy as np

from ..common import Array
from ..network.samples import noise_of
from .lumped.part import LumpedPart

IMPEDANCE = 0.02  # relative: of a part's impedance, and of its real part
DECIBELS = 0.2  # of transmission
WEAKEST = 1e-3  # -60 dB; weaker transmission is not judged
HIGHEST_Q = 1e4  # a smaller real part is judged as if it were this share of the impedance
_USUAL_TOLERANCE = 1e-3
_AIM = 0.85  # of the limit in dB, since a line's error can peak between the samples seen
NOISE_MET = 2  # in peaks of the noise: an error that no model need beat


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
    """An error in words. `name` is a field of `Accuracy`."""
    return f"{error:.3g} dB" if name == "transmission" else f"{100 * error:.3g}%"


def aims_for(tol: float) -> Accuracy:
    """A looser tolerance asks for a smaller model, so the aim in dB loosens with it."""
    return Accuracy(IMPEDANCE, IMPEDANCE, DECIBELS * max(1, tol / _USUAL_TOLERANCE))


def through_paths(s: Array) -> Array:
    """A mask (P, P) of the strongest way out for each way in. Crosstalk is not among them."""
    others = ~np.eye(s.shape[1], dtype=bool)
    strength = abs(s).mean(axis=0) * others
    return others & (strength >= 0.9 * strength.max(axis=0))


def allowed_error(s: Array, tol: float, through: Array, share: float = 1.0) -> Array:
    """Of each entry of S (F, P, P): that `share` of the tolerance, or less on a weak through path.

    Somewhat below -60 dB a path may again be off by more, as long as it stays below that level.
    """
    size, decibels = abs(s), _AIM * (aims_for(tol).transmission or np.inf)
    allowed = (1 - 10 ** (-decibels / 20)) * np.maximum(size, WEAKEST)
    allowed += 0.3 * np.maximum(0.7 * WEAKEST - size, 0)
    return np.minimum(np.where(through, allowed, np.inf), share * tol)


def resistance_of(z: Array) -> Array:
    """The size that an error in the real part is set against."""
    return np.maximum(abs(z.real), abs(z) / HIGHEST_Q)


def accuracy_of(
    f: Array, ours: Array, reference: Array, part: LumpedPart | None, through: Array | None = None
) -> Accuracy:
    """Of S (F, P, P) at f Hz. An impedance is not judged at DC, where it may be 0 or infinite.

    `through` takes the place of `through_paths`, whose choice between like paths depends on f.
    """
    judged = (through_paths(reference) if through is None else through) & (
        abs(reference) >= WEAKEST
    )
    ratios = np.maximum(abs(ours[judged] / reference[judged]), 1e-15)
    decibels = float(abs(20 * np.log10(ratios)).max()) if judged.any() else None
    if part is None:
        return Accuracy(transmission=decibels)
    z = part.impedance(reference[f > 0])
    miss = np.nan_to_num(part.impedance(ours[f > 0]) - z, nan=1e30, posinf=1e30, neginf=1e30)
    return Accuracy(
        float(abs(miss / z).max()), float(abs(miss.real / resistance_of(z)).max()), decibels
    )


def scatter_of(z: Array) -> tuple[Array, Array]:
    """The noise of an immittance's real and imaginary parts.

    A sharp resonance looks like noise too, but not in the reciprocal.
    """
    with np.errstate(all="ignore"):
        most = noise_of(1 / z) * abs(z) ** 2
    return np.fmin(noise_of(z.real), most), np.fmin(noise_of(z.imag), most)
