"""How one value changes along a section. Profiles know nothing of line types."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..common import Array, LineError


@dataclass(frozen=True)
class Profile:
    """A function from positions (X,) in metres to values (X, ...)."""

    at: Callable[[Array], Array]
    breaks: tuple[float, ...] = ()  # known kinks and jumps
    electrical: bool = False  # the shape is defined along electrical length, not metres
    tabulated: bool = False  # monotonic between its breaks, so it has no hidden features
    # Functions of position, at whose zeros it may have a feature that is too narrow for samples.
    switches: tuple[Callable[[Array], Array], ...] = ()


Value = Profile | Array


def sample(value: Value, x: Array) -> Array:
    """The value at positions x, as (X, ...), whether or not it varies."""
    if isinstance(value, Profile):
        return value.at(x)
    return np.broadcast_to(value, x.shape + value.shape)


def shape_of(value: Value) -> tuple[int, ...]:
    """The array shape of the value at one position."""
    return tuple(value.at(np.zeros(1)).shape[1:] if isinstance(value, Profile) else value.shape)


def known_breaks(values: Iterable[object]) -> list[float]:
    """The kinks and jumps that the profiles among `values` declare, unsorted and with repeats."""
    return [x for value in values if isinstance(value, Profile) for x in value.breaks]


def stack(values: Sequence[Value]) -> Value:
    """Several values as one, along a new first axis of the value."""
    varying = [value for value in values if isinstance(value, Profile)]
    if not varying:
        return np.array(values, float)
    return Profile(
        lambda x: np.stack([sample(v, x) for v in values], 1),
        tuple(known_breaks(varying)),
        tabulated=all(profile.tabulated for profile in varying),
        switches=tuple(switch for profile in varying for switch in profile.switches),
    )


def _blend(start: Array, stop: Array, share: Callable[[Array], Array]) -> Callable[[Array], Array]:
    return lambda x: start + np.multiply.outer(share(x), stop - start)


def linear(length: float, start: Array, stop: Array) -> Profile:
    return Profile(_blend(start, stop, lambda x: x / length))


def power(length: float, start: Array, stop: Array, exponent: float) -> Profile:
    """start + (stop - start) (x / L)^exponent."""
    if exponent <= 0:
        raise LineError(f"exponent = {exponent:g} must be above zero")
    return Profile(_blend(start, stop, lambda x: (x / length) ** exponent))


def cosine(length: float, start: Array, stop: Array) -> Profile:
    """Half a cosine period, level at both ends."""
    return Profile(_blend(start, stop, lambda x: (1 - np.cos(np.pi * x / length)) / 2))


def _log_ratio(start: Array, stop: Array) -> Array:
    changes = start != stop
    if (changes & (np.sign(start) * np.sign(stop) <= 0)).any():
        raise LineError(
            "this shape is geometric, so `from` and `to` must have one sign and not be zero. "
            'Use shape = "linear" to reach zero'
        )
    return np.log(np.where(changes, stop, 1) / np.where(changes, start, 1))


def geometric(
    start: Array, stop: Array, share: Callable[[Array], Array]
) -> Callable[[Array], Array]:
    """start (stop / start)^share(x)."""
    rate = _log_ratio(start, stop)
    return lambda x: start * np.exp(np.multiply.outer(share(x), rate))


def exponential(length: float, start: Array, stop: Array) -> Profile:
    return Profile(geometric(start, stop, lambda x: x / length))


def triangular(length: float, start: Array, stop: Array) -> Profile:
    """The taper whose d ln(value) / dx is a triangle (Pozar, Microwave Engineering, 5.8)."""

    def share(x: Array) -> Array:
        u = x / length
        return np.where(u < 0.5, 2 * u**2, 1 - 2 * (1 - u) ** 2)

    return Profile(geometric(start, stop, share), (length / 2,))


def catenary(length: float, start: Array, stop: Array, sag: float) -> Profile:
    """A chain hung between two heights, `sag` metres below their chord at mid-span."""
    from scipy.optimize import brentq

    if start.ndim or stop.ndim or not 0 <= sag <= 100 * length:
        raise LineError(
            f"a catenary needs single heights and a sag from 0 to 100 lengths; sag = {sag:g} m"
        )
    if sag < 1e-12 * length:
        return linear(length, start, stop)
    slope = float(stop - start) / length

    # y = q cosh((x - L/2) / q + tilt) + constant, with half = L / 2q.
    def tilt(half: float) -> float:
        return float(np.arcsinh(slope * half / np.sinh(half)))

    def excess(half: float) -> float:
        return float(length / half * np.sinh(half / 2) ** 2 * np.cosh(tilt(half)) - sag)

    half = brentq(excess, 1e-30, 20, xtol=1e-300, rtol=1e-15, maxiter=500)
    lean = tilt(half)

    def height(x: Array) -> Array:
        t = half * x / length
        return start + length / half * np.sinh(t) * np.sinh(t - half + lean)

    return Profile(height)


def table(length: float, x: Array, values: Array, interpolation: str) -> Profile:
    """Rows (x, value), joined by "linear", "pchip" or "step". A repeated x is a jump."""
    if len(x) != len(values) or len(x) < (1 if interpolation == "step" else 2):
        raise LineError(
            f"the table has {len(x)} positions and {len(values)} values. "
            "Give the same number of each, at least two"
        )
    if (falls := np.flatnonzero(np.diff(x) < 0)).size:
        raise LineError(
            f"positions must rise, but x = {x[falls[0] + 1]:g} m follows {x[falls[0]]:g} m"
        )
    slack = 1e-6 * length
    short = x[-1] < length - slack and interpolation != "step"
    if abs(x[0]) > slack or x[-1] > length + slack or short:
        raise LineError(
            f"the table runs from x = {x[0]:g} m to {x[-1]:g} m, but the section from 0 to "
            f"{length:g} m. Make them agree, and check the unit of x (a bare number is in metres)"
        )

    def held(at: Array) -> Array:
        return values[np.maximum(np.searchsorted(x, at, "right") - 1, 0)]

    def straight(at: Array) -> Array:
        row = np.clip(np.searchsorted(x, at, "right") - 1, 0, len(x) - 2)
        gap = x[row + 1] - x[row]
        share = np.clip((at - x[row]) / np.where(gap > 0, gap, 1), 0, 1)
        return values[row] + ((values[row + 1] - values[row]).T * share).T

    if interpolation != "pchip":
        return Profile(held if interpolation == "step" else straight, tuple(x), tabulated=True)
    from scipy.interpolate import PchipInterpolator

    if (np.diff(x) == 0).any():
        raise LineError('a repeated x is a jump, which "pchip" cannot follow. Use two sections')
    return Profile(PchipInterpolator(x, values), tuple(x), tabulated=True)
