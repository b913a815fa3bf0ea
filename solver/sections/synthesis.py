"""The width of a trace, or of both traces of a pair, that gives an impedance."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev

from ..common import Array, LineError
from ..lines.base import Sized, Strip
from ..profiles.along import interpolate_along
from ..profiles.shapes import Profile, Value, sample

_SPAN = np.log(1e3)  # widths from height / 1000 to 1000 heights are searched
_MAX_SEARCHES = 400  # along one section
Values = Mapping[str, Any]
Sizing = Callable[[Value], Value]  # from an impedance to its width and effective permittivity


def with_impedance(
    impedance: Value, kind: type[Sized], values: Values, x: Array, breaks: Array
) -> dict[str, Any]:
    """`values`, with the width at which the quasi-static impedance is `impedance` (ohm) all along.

    `x` samples the section densely, and `breaks` are its known kinks, ends included.
    """
    if issubclass(kind, Strip):
        sizing = _size_in_closed_form(kind, values)
    else:
        values = {**values, **_mesh_settings(kind, values, impedance)}
        sizing = _size_by_field_solver(kind, values, x, breaks)
    if isinstance(impedance, Profile) and impedance.electrical:
        impedance = _warp_to_delay(impedance, sizing, breaks[-1])
    found = sizing(impedance)
    if isinstance(found, Profile):
        return kind.with_width(values, Profile(lambda at: found.at(at)[:, 0], tuple(breaks)))
    return kind.with_width(values, np.asarray(found[0]))


def _warp_to_delay(impedance: Profile, sizing: Sizing, length: float) -> Profile:
    """Map a profile that is defined along delay to one along metres. Wide strips are slower."""
    stretched, before = impedance, Chebyshev.identity(domain=[0, length])
    for _ in range(8):
        slowness = _slowness(sizing(stretched), length)
        delay = slowness.integ(lbnd=0)
        travelled = delay * (length / delay(length))
        stretched = Profile(lambda x, at=travelled: impedance.at(at(x)))  # type: ignore[misc]
        if np.abs((travelled - before).coef).sum() < 1e-9 * length:
            break
        before = travelled
    return stretched


def _slowness(found: Value, length: float) -> Chebyshev:
    return Chebyshev.interpolate(lambda x: np.sqrt(sample(found, x)[:, 1]), 40, domain=[0, length])


def _size_in_closed_form(kind: type[Strip], values: Values) -> Sizing:
    def solve(impedance: Value, x: Array) -> Array:
        here = {n: v.at(x) if isinstance(v, Profile) else v for n, v in values.items()}
        strip = kind.assemble(here)
        for fault in strip.faults():
            raise LineError(fault)
        width = _invert(strip, sample(impedance, x))
        effective = replace(strip, width=width).static()[1]
        return np.stack(np.broadcast_arrays(width, effective), axis=1)

    def sizing(impedance: Value) -> Value:
        if any(isinstance(value, Profile) for value in (impedance, *values.values())):
            return Profile(partial(solve, impedance))
        return solve(impedance, np.zeros(1))[0]

    return sizing


def _size_by_field_solver(kind: type[Sized], values: Values, x: Array, breaks: Array) -> Sizing:
    known: dict[str, Array] = {}  # `_warp_to_delay` repeats cross-sections

    def solve(here: Values) -> Array:
        rest = dict(here)
        wanted = float(rest.pop("impedance"))
        sizes = np.hstack([wanted, *(v for v in rest.values() if isinstance(v, np.ndarray))])
        label = " ".join(f"{size:.9g}" for size in sizes)
        if label not in known:
            known[label] = _find_width(kind, rest, wanted)
        return known[label]

    def tol(first: Array, nearby: Array) -> Array:
        return 10 * kind.mesh_noise * nearby

    def spacings(here: Values) -> Iterator[Array]:
        """Those of hair-thin conductors, since their width is not known yet."""
        if kind.spacings is Sized.spacings:
            return iter(())
        rest = {name: value for name, value in here.items() if name != "impedance"}
        hair = kind.assemble(rest).typical_width() * np.exp(-_SPAN)
        return kind.assemble(kind.with_width(rest, hair)).spacings()

    return lambda z: interpolate_along(
        solve, {**values, "impedance": z}, x, breaks, tol, _MAX_SEARCHES, spacings
    )


def _mesh_settings(kind: type[Sized], values: Values, impedance: Value) -> dict[str, Any]:
    """The mesh settings for the near end's cross-section, at the width that has the impedance."""
    if kind.mesh_settings is Sized.mesh_settings:
        return {}
    near = np.zeros(1)
    here = {n: v.at(near)[0] if isinstance(v, Profile) else v for n, v in values.items()}
    width = _find_width(kind, here, float(sample(impedance, near)[0]))[0]
    return kind.assemble(kind.with_width(here, np.asarray(width))).mesh_settings()


def _find_width(kind: type[Sized], here: Values, wanted: float) -> Array:
    """The width and the effective permittivity, by secants on log impedance against log width."""
    typical = float(kind.assemble(here).typical_width())

    def at(t: float) -> Sized:
        return kind.assemble(kind.with_width(here, np.asarray(typical * np.exp(t))))

    def fits(t: float) -> bool:  # with a margin, since a tiny gap is costly to mesh
        return abs(t) < _SPAN and not any(any(at(t + d).faults()) for d in (-0.003, 0.003))

    t = next(filter(fits, (k / 4 for k in sorted(range(-27, 28), key=abs))), None)
    if t is None:
        raise LineError(next(at(-1).faults(), "no width fits between the traces. Part them"))
    low, high, slope = -np.inf, np.inf, -0.5
    ohms, effective = at(t).static()
    for _ in range(40):
        excess = np.log(ohms / wanted)
        low, high = (t, high) if excess > 0 else (low, t)
        if abs(excess) < kind.mesh_noise / 10 or high - low < kind.mesh_noise:
            break
        step = float(np.clip(-excess / slope, -2, 2))
        step = step if low < t + step < high else (low + high) / 2 - t
        while not fits(t + step):
            if abs(step := step / 2) < 1e-3:
                raise LineError(
                    f"impedance = {wanted:g} ohm is out of reach: the nearest that fits is "
                    f"{ohms:.3g} ohm, at a width of {typical * np.exp(t):.3g} m. "
                    "Change the impedance, the spacing or the layers"
                )
        t, before = t + step, ohms
        ohms, effective = at(t).static()
        slope = min(float(np.log(ohms / before)) / step, -0.01)
    return np.array([typical * np.exp(t), effective])


def _invert(strip: Strip, wanted: Array) -> Array:
    """Regula falsi with the Illinois rule, on log impedance against log width."""

    def excess(t: Array) -> Array:
        return np.log(replace(strip, width=strip.height * np.exp(t)).static()[0] / wanted)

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
    return strip.height * np.exp(b)
