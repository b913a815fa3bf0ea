"""A model's error in its user's terms, ohms and dB, and the error of S that those allow."""

from dataclasses import dataclass

import numpy as np

from ..common import Array
from ..network.delay import THROUGH
from ..network.samples import Samples, noise_of
from .lumped.part import LumpedPart

IMPEDANCE = 0.02  # relative: of a part's impedance, and of its real part
NETWORK_IMPEDANCE = 0.05  # the same, of any other network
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

    @classmethod
    def worst_of(cls, curves: dict[str, Array]) -> "Accuracy":
        worst = {name: np.fmax.reduce(curve) for name, curve in curves.items()}
        return cls(**{name: float(error) for name, error in worst.items() if not np.isnan(error)})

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


def worth_a_warning(tol: float, part: bool) -> Accuracy:
    """The aims. However loose the tolerance, an error that would surprise its user is told."""
    loose = max(1, tol / _USUAL_TOLERANCE)
    ohms = IMPEDANCE if part else min(NETWORK_IMPEDANCE * loose, 0.2)
    return Accuracy(ohms, ohms, min(DECIBELS * loose, 1))


def through_paths(s: Array) -> Array:
    """A mask (P, P) of the strongest way out for each way in. Crosstalk is not among them.

    They are told at the low end of the band if they can be, since over all of it a lossy path may
    be weaker than its crosstalk.
    """
    others = ~np.eye(s.shape[1], dtype=bool)
    low, whole = (abs(rows).mean(axis=0) * others for rows in (s[: 1 + len(s) // 100], s))
    strength = np.where((low > THROUGH).any(axis=0), low, whole)
    return others & (strength >= 0.9 * strength.max(axis=0))


def allowed_error(s: Array, tol: float, through: Array, share: float = 1.0) -> Array:
    """Of each entry of S (F, P, P): that `share` of the tolerance, or less on a weak through path.

    A looser tolerance asks for a smaller model, so the aim in dB loosens with it.
    Somewhat below -60 dB a path may again be off by more, as long as it stays below that level.
    """
    size, decibels = abs(s), _AIM * DECIBELS * max(1, tol / _USUAL_TOLERANCE)
    allowed = (1 - 10 ** (-decibels / 20)) * np.maximum(size, WEAKEST)
    allowed += 0.3 * np.maximum(0.7 * WEAKEST - size, 0)
    return np.minimum(np.where(through, allowed, np.inf), share * tol)


def resistance_of(z: Array) -> Array:
    """The size that an error in the real part is set against."""
    return np.maximum(abs(z.real), abs(z) / HIGHEST_Q)


def errors_in_units(
    at: Samples, ours: Array, part: LumpedPart | None, through: Array | None = None
) -> dict[str, Array]:
    """For each field of `Accuracy`, the error (F,) of `ours` (F, P, P); NaN where there is none.

    An impedance is not judged at DC, where it may be 0 or infinite. `through` takes the place of
    `through_paths`, whose choice between like paths depends on the frequencies.
    """
    judged = (through_paths(at.s) if through is None else through) & (abs(at.s) >= WEAKEST)
    ratios = np.maximum(abs(ours) / np.maximum(abs(at.s), WEAKEST), 1e-15)
    decibels = np.where(judged, abs(20 * np.log10(ratios)), np.nan).reshape(len(at.f), -1)
    curves = {name: np.full(len(at.f), np.nan) for name in ("impedance", "resistance")}
    if part:
        z = part.impedance(at.s[above := at.f > 0])
        miss = np.nan_to_num(part.impedance(ours[above]) - z, nan=1e30, posinf=1e30, neginf=1e30)
        curves["impedance"][above] = abs(miss / z)
        curves["resistance"][above] = abs(miss.real / resistance_of(z))
    return curves | {"transmission": np.fmax.reduce(decibels, axis=1)}


def accuracy_of(
    f: Array, ours: Array, reference: Array, part: LumpedPart | None, through: Array | None = None
) -> Accuracy:
    return Accuracy.worst_of(errors_in_units(Samples(f, reference), ours, part, through))


def scatter_of(z: Array) -> tuple[Array, Array]:
    """The noise of an immittance's real and imaginary parts.

    A sharp resonance looks like noise too, but not in the reciprocal.
    """
    with np.errstate(all="ignore"):
        most = noise_of(1 / z) * abs(z) ** 2
    return np.fmin(noise_of(z.real), most), np.fmin(noise_of(z.imag), most)
