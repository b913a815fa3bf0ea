"""The parameter values of a sweep: a grid, random tolerances, or tolerances around a grid."""

import hashlib
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ..design import units
from ..design.arguments import checked_count
from ..design.model import Spec
from ..design.reader import read_parameters
from ..design.values import Scope, at_key, quantity
from ..errors import InputError, error_context

MOST_POINTS = 100_000
Point = dict[str, float]


def sweep_points(
    design: Spec,
    vary: Mapping[str, Any],
    tolerances: Mapping[str, Any],
    draws: int | None,
    seed: int,
) -> list[Point]:
    if tolerances and draws is None:
        raise InputError("tolerances need a number of draws. Add --monte-carlo N")
    if not vary and not tolerances:
        raise InputError("there is nothing to sweep. Give --vary, or --tolerance and --monte-carlo")
    # With draws and no tolerances, a range is drawn from, evenly.
    ranges = {name: spec for name, spec in vary.items() if draws and _is_range(spec)}
    if draws is not None and not (tolerances or ranges):
        raise InputError("--monte-carlo needs something to draw. Add --tolerance NAME=5%")
    count = 1 if draws is None else checked_count("monte_carlo", draws, 1, MOST_POINTS)
    seed = checked_count("seed", seed, 0, 2**63)
    axes = {name: _axis(design, name, spec) for name, spec in vary.items() if name not in ranges}
    if (total := count * math.prod(map(len, axes.values()))) > MOST_POINTS:
        raise InputError(f"the sweep has {total} points; the limit is {MOST_POINTS}. Use fewer")
    grid = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    points = [dict(point) for point in grid for _ in range(count)]
    for name, spec in ranges.items():
        low, high = (_value(design, name, end) for end in spec.split(":"))
        for point, u in zip(points, itertools.cycle(_draws(seed, name, count))):
            point[name] = _tidy((low + high + u * (high - low)) / 2)
    sizes = {name: _half_width(design, name, spec) for name, spec in tolerances.items()}
    for name in filter(sizes.__contains__, design.parameters):  # each after those that it follows
        (size, relative), derived = sizes[name], _is_derived(design, name)
        for point, u in zip(points, itertools.cycle(_draws(seed, f"{name}+-", count))):
            known = parameters_at(design, point) if derived else design.parameters
            centre = point.get(name, known[name])
            point[name] = _tidy(centre + u * size * (centre if relative else 1))
    return points


def _half_width(design: Spec, name: str, spec: Any) -> tuple[float, bool]:
    """Its size, and whether that is a share of the value."""
    with at_key(name, spec):
        relative = isinstance(spec, str) and spec.strip().endswith("%")
        size = quantity(spec, Scope({}))[0] if relative else _value(design, name, spec)
    _value(design, name, design.parameters.get(name, 0))  # refuses an unknown name
    return size, relative


def _is_derived(design: Spec, name: str) -> bool:
    scope = Scope({other: (value, None) for other, value in design.parameters.items()})
    quantity(design.keys["parameters"][name], scope)
    return bool(scope.used)


def parameters_at(design: Spec, point: Point) -> dict[str, float]:
    """All of them, derived ones too; or only the given ones if the others have no value there."""
    with suppress(InputError):
        return read_parameters(design.keys["parameters"], point)[0].numbers()
    return {**design.parameters, **point}


def drawn_around(design: Spec, vary: Mapping[str, Any]) -> list[Point]:
    """The grid of a Monte Carlo sweep. Its points come in one run of draws for each of these."""
    axes = {name: spec for name, spec in vary.items() if not _is_range(spec)}
    return sweep_points(design, axes, {}, None, 0) if axes else [{}]


def listed(spec: Any) -> Any:
    """An axis that can be read twice."""
    return [*itertools.islice(spec, MOST_POINTS + 1)] if isinstance(spec, Iterator) else spec


def _is_range(spec: Any) -> bool:
    return isinstance(spec, str) and spec.count(":") == 1


def _draws(seed: int, name: str, count: int) -> list[float]:
    """Even in [-1, 1]. Each parameter has its own stream, so more draws keep the earlier ones."""
    stream = np.random.default_rng([seed, int(hashlib.sha256(name.encode()).hexdigest(), 16)])
    return [float(u) for u in 2 * stream.random(count) - 1]


def _tidy(value: float) -> float:
    return float(f"{value:.13g}")  # so that 0.1 + 0.2 and 0.3 are one point


def _value(design: Spec, name: str, raw: Any) -> float:
    with error_context("[parameters]"):
        declared = design.keys.get("parameters", {})
        return read_parameters(declared, {name: raw})[0].parameters[name][0]


def _axis(design: Spec, name: str, spec: Any) -> list[float]:
    """From "FROM:TO:COUNT", "A,B,C" or a sequence of values."""
    if isinstance(spec, str) and ":" in spec:
        with at_key(name, spec):
            if spec.count(":") != 2:
                raise InputError("a range is FROM:TO:COUNT, like 0.4mm:0.8mm:5")
            count = units.quantity(spec.split(":")[2], "")[0]
            count = checked_count("COUNT", count if count % 1 else int(count), 1, MOST_POINTS)
        low, high = _alike(design, name, spec.split(":")[:2])
        return [_tidy(value) for value in np.linspace(low, high, count)]
    given = spec.split(",") if isinstance(spec, str) else spec
    values = [*itertools.islice(given, MOST_POINTS + 1)] if isinstance(given, Iterable) else [given]
    if not values:
        raise InputError(f"{name} has no values. Give at least one")
    return [_tidy(value) for value in _alike(design, name, values)]


def _alike(design: Spec, name: str, values: list[Any]) -> list[float]:
    sizes = [_value(design, name, value) for value in values]
    texts = [
        text for text, size in zip(values, sizes, strict=True) if isinstance(text, str) and size
    ]
    if len({units.tidy(text)[-1].isdigit() for text in texts}) > 1:
        raise InputError(f"{name}: only some of {values[:4]} have a unit. Give each its own")
    return sizes


def point_name(stem: str, parameters: Mapping[str, float]) -> str:
    """The same for the same values, in whichever sweep they come up."""
    text = ",".join(f"{name}={value:.13g}" for name, value in sorted(parameters.items()))
    return f"{stem[:30]}_{hashlib.sha256(text.encode()).hexdigest()[:10]}"
