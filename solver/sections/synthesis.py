"""The width of strip that gives an impedance."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev

from ..common import Array, LineError
from ..lines.base import Pair, Strip
from ..profiles.shapes import Profile, Value, sample

_SPAN = np.log(1e3)  # widths from height / 1000 to 1000 heights are searched


def width_for(
    impedance: Value, length: float, kind: type[Strip], values: Mapping[str, Any]
) -> Value:
    """The width (m) at which the quasi-static impedance is `impedance` (ohm), all along."""
    others = {name: value for name, value in values.items() if name != "width"}

    def solve(x: Array, wanted: Array) -> Pair:
        here = {n: v.at(x) if isinstance(v, Profile) else v for n, v in others.items()}
        width = _invert(kind, here, wanted)
        return width, np.broadcast_to(kind(width=width, **here).static()[1], x.shape)

    varying = [v for v in (impedance, *others.values()) if isinstance(v, Profile)]
    if not varying:
        return np.asarray(solve(np.zeros(1), sample(impedance, np.zeros(1)))[0][0])
    breaks = tuple(x for profile in varying for x in profile.breaks)
    if not (isinstance(impedance, Profile) and impedance.electrical):
        return Profile(lambda x: solve(x, sample(impedance, x))[0], breaks)

    # A wide strip is slower than a narrow one, so the shape is stretched to suit.
    def fitted(function: Any) -> Chebyshev:
        return Chebyshev.interpolate(function, 40, domain=[0, length])

    travelled = Chebyshev.identity(domain=[0, length])
    for _ in range(8):
        slowness = fitted(lambda x, at=travelled: np.sqrt(solve(x, impedance.at(at(x)))[1]))
        delay = slowness.integ(lbnd=0)
        travelled = delay * (length / delay(length))
    return Profile(lambda x: solve(x, impedance.at(travelled(x)))[0], breaks)


def _invert(kind: type[Strip], others: Mapping[str, Any], wanted: Array) -> Array:
    """Regula falsi with the Illinois rule, on log impedance against log width."""

    def excess(t: Array) -> Array:
        return np.log(kind(width=others["height"] * np.exp(t), **others).static()[0] / wanted)

    a, b = np.full(wanted.shape, -_SPAN), np.full(wanted.shape, _SPAN)
    at_a, at_b = excess(a), excess(b)
    if (beyond := ~((at_a > 0) & (at_b < 0))).any():
        i = np.argmax(beyond)
        low, high = wanted[i] * np.exp([at_b[i], at_a[i]])
        raise LineError(
            f"impedance = {wanted[i]:g} ohm is out of reach: this cross-section gives "
            f"{low:.3g} to {high:.3g} ohm. Change the impedance or the substrate"
        )
    for _ in range(60):
        moving = abs(at_b) > 4e-15
        if not moving.any():
            break
        t = np.where(moving, b - at_b * (b - a) / np.where(moving, at_b - at_a, 1), b)
        at_t = excess(t)
        crossed = at_t * at_b < 0
        a, at_a = np.where(crossed, b, a), np.where(crossed, at_b, at_a / 2)
        b, at_b = t, at_t
    return others["height"] * np.exp(b)
