"""The parameter values of a sweep: a grid, random tolerances, or tolerances around a grid."""

import hashlib
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ..design import units
from ..design.arguments import check_count
from ..design.model import Spec
from ..design.reader import read_parameters
from ..design.values import Scope, at_key, quantity
from ..errors import InputError, error_context

MAX_SWEEP_POINTS = 100_000
Point = dict[str, float]


def sweep_points(
    spec: Spec,
    vary: Mapping[str, Any],
    tolerances: Mapping[str, Any],
    draws: int | None,
    seed: int,
) -> list[Point]:
    """The parameter values of each point. The draws around one grid point are consecutive."""
    if tolerances and draws is None:
        raise InputError("tolerances need a number of draws. Add --monte-carlo N")
    if not vary and not tolerances:
        raise InputError("there is nothing to sweep. Give --vary, or --tolerance and --monte-carlo")
    # In a Monte Carlo sweep, a range without a count is drawn from uniformly.
    ranges = {name: raw for name, raw in vary.items() if draws and _is_range(raw)}
    if draws is not None and not (tolerances or ranges):
        raise InputError("--monte-carlo needs something to draw. Add --tolerance NAME=5%")
    count = 1 if draws is None else check_count("monte_carlo", draws, 1, MAX_SWEEP_POINTS)
    seed = check_count("seed", seed, 0, 2**63)
    axes = {name: _read_axis(spec, name, raw) for name, raw in vary.items() if name not in ranges}
    if (total := count * math.prod(map(len, axes.values()))) > MAX_SWEEP_POINTS:
        raise InputError(
            f"the sweep has {total} points; the limit is {MAX_SWEEP_POINTS}. Use fewer"
        )
    grid = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    points = [dict(point) for point in grid for _ in range(count)]
    for name, raw in ranges.items():
        low, high = (_read_value(spec, name, end) for end in raw.split(":"))
        for point, u in zip(points, itertools.cycle(_uniform_draws(seed, name, count))):
            point[name] = _round_value((low + high + u * (high - low)) / 2)
    sizes = {name: _read_half_width(spec, name, raw) for name, raw in tolerances.items()}
    for name in filter(sizes.__contains__, spec.parameters):  # in order of dependency
        (size, relative), derived = sizes[name], _is_derived(spec, name)
        for point, u in zip(points, itertools.cycle(_uniform_draws(seed, f"{name}+-", count))):
            known = parameters_at(spec, point) if derived else spec.parameters
            centre = point.get(name, known[name])
            point[name] = _round_value(centre + u * size * (centre if relative else 1))
    return points


def _read_half_width(spec: Spec, name: str, raw: Any) -> tuple[float, bool]:
    """The half width of a tolerance, and whether it is relative to the value."""
    with at_key(name, raw):
        relative = isinstance(raw, str) and raw.strip().endswith("%")
        size = quantity(raw, Scope({}))[0] if relative else _read_value(spec, name, raw)
    _read_value(spec, name, spec.parameters.get(name, 0))  # refuses an unknown name
    return size, relative


def _is_derived(spec: Spec, name: str) -> bool:
    scope = Scope({other: (value, None) for other, value in spec.parameters.items()})
    quantity(spec.keys["parameters"][name], scope)
    return bool(scope.used)


def parameters_at(spec: Spec, point: Point) -> dict[str, float]:
    """All parameters at a point. If the derived ones fail there, they keep their nominal values."""
    with suppress(InputError):
        return read_parameters(spec.keys["parameters"], point)[0].numbers()
    return {**spec.parameters, **point}


def nominal_points(spec: Spec, vary: Mapping[str, Any]) -> list[Point]:
    """The grid points of a Monte Carlo sweep, in the order of their runs of draws."""
    axes = {name: raw for name, raw in vary.items() if not _is_range(raw)}
    return sweep_points(spec, axes, {}, None, 0) if axes else [{}]


def materialise_axis(raw: Any) -> Any:
    """Turn an iterator into a list, so that the axis can be read twice."""
    return [*itertools.islice(raw, MAX_SWEEP_POINTS + 1)] if isinstance(raw, Iterator) else raw


def _is_range(raw: Any) -> bool:
    return isinstance(raw, str) and raw.count(":") == 1


def _uniform_draws(seed: int, name: str, count: int) -> list[float]:
    """Uniform in [-1, 1]. Each parameter has its own stream, so more draws keep the first ones."""
    stream = np.random.default_rng([seed, int(hashlib.sha256(name.encode()).hexdigest(), 16)])
    return [float(u) for u in 2 * stream.random(count) - 1]


def _round_value(value: float) -> float:
    return float(f"{value:.13g}")  # so that 0.1 + 0.2 and 0.3 are one point


def _read_value(spec: Spec, name: str, raw: Any) -> float:
    with error_context("[parameters]"):
        declared = spec.keys.get("parameters", {})
        return read_parameters(declared, {name: raw})[0].parameters[name][0]


def _read_axis(spec: Spec, name: str, raw: Any) -> list[float]:
    """Read the values of an axis from "FROM:TO:COUNT", "A,B,C" or a sequence."""
    if isinstance(raw, str) and ":" in raw:
        with at_key(name, raw):
            if raw.count(":") != 2:
                raise InputError("a range is FROM:TO:COUNT, like 0.4mm:0.8mm:5")
            count = units.quantity(raw.split(":")[2], "")[0]
            count = check_count("COUNT", count if count % 1 else int(count), 1, MAX_SWEEP_POINTS)
        low, high = _read_values(spec, name, raw.split(":")[:2])
        return [_round_value(value) for value in np.linspace(low, high, count)]
    items = raw.split(",") if isinstance(raw, str) else raw
    values = (
        [*itertools.islice(items, MAX_SWEEP_POINTS + 1)] if isinstance(items, Iterable) else [items]
    )
    if not values:
        raise InputError(f"{name} has no values. Give at least one")
    return [_round_value(value) for value in _read_values(spec, name, values)]


def _read_values(spec: Spec, name: str, values: list[Any]) -> list[float]:
    """Read values in SI. Refuses a list in which only some have a unit."""
    sizes = [_read_value(spec, name, value) for value in values]
    texts = [
        text for text, size in zip(values, sizes, strict=True) if isinstance(text, str) and size
    ]
    if len({units.normalise_text(text)[-1].isdigit() for text in texts}) > 1:
        raise InputError(f"{name}: only some of {values[:4]} have a unit. Give each its own")
    return sizes


def point_name(stem: str, parameters: Mapping[str, float]) -> str:
    """A model's name: the stem and a hash of the parameters, the same in every sweep."""
    text = ",".join(f"{name}={value:.13g}" for name, value in sorted(parameters.items()))
    return f"{stem[:30]}_{hashlib.sha256(text.encode()).hexdigest()[:10]}"
