"""Interpolate a costly function of the cross-section, such as a field solution, along a section."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ..common import Array
from . import chebyshev
from .panels import find_panels
from .shapes import Profile, Value, shape_of


def interpolate_along(
    solve: Callable[[Mapping[str, Any]], Array],
    values: Mapping[str, Any],
    x: Array,
    breaks: Array,
    tol: Callable[[Array, Array], Array],
    max_calls: int,
    spacings: Callable[[Mapping[str, Any]], Iterable[Array]] = lambda values: (),
) -> Value:
    """Interpolate `solve(values)` along the section, from at most `max_calls` calls.

    `x` samples the section densely, and `breaks` are its known kinks. `tol` gives the error allowed
    in each entry, from the solution at the near end and the mean of the nearby solutions.
    Cross-sections are chosen to follow the values, and the `CrossSection.spacings` that `spacings`
    gives for values at X positions.
    """
    profiles = {name: value for name, value in values.items() if isinstance(value, Profile)}
    shapes = {name: shape_of(value) for name, value in profiles.items()}
    cuts = np.cumsum([np.prod(shape, dtype=int) for shape in shapes.values()])

    def rows(at: Array) -> Array:
        return np.hstack([value.at(at).reshape(len(at), -1) for value in profiles.values()])

    def solve_row(row: Array) -> Array:
        parts = zip(shapes.items(), np.split(row, cuts), strict=False)
        return solve({**values, **{name: part.reshape(shape) for (name, shape), part in parts}})

    def spacings_of(table: Array) -> Iterable[Array]:
        parts = zip(shapes.items(), np.split(table, cuts, axis=1), strict=False)
        varying = {name: part.reshape(-1, 1, *shape) for (name, shape), part in parts}
        return spacings({**values, **varying})

    if not profiles:
        return solve(values)
    table = rows(x)
    sizes, positive = abs(table).max(axis=0) + 1e-300, table.min(axis=0) > 0
    first, spread = solve_row(table[0]), np.ptp(table, axis=0) / sizes
    if spread.max() < 1e-12:
        return first

    def normalise(row: Array) -> Array:
        """Take logarithms of positive values, and scale those that may pass through zero."""
        return np.where(positive, np.log(abs(row) + 1e-300), row / sizes)

    # If all values are linear in one of them, interpolate in that value instead of in x.
    k = spread.argmax()
    lead = table[:, k]
    low, high = table[lead.argmin()], table[lead.argmax()]

    def on_segment(size: Array) -> Array:
        return low + np.multiply.outer((size - lead.min()) / np.ptp(lead), high - low)

    single = (abs(on_segment(lead) - table) <= 1e-9 * np.where(positive, table, sizes)).all()
    # A trace that jumps past another never lies between, and perhaps could not.
    single = single and not any(map(_leaps, spacings_of(table[lead.argsort()])))
    if single:
        edges = normalise(np.array([low, high]))[:, k]
    else:
        edges = find_panels(lambda at: normalise(rows(at)), breaks, x).edges

    def rows_at(t: Array) -> Array:
        return on_segment(np.exp(t) if positive[k] else t * sizes[k]) if single else rows(t)

    def function(t: float) -> Array:
        return solve_row(rows_at(np.array([t]))[0]).ravel()

    def guide(t: Array) -> Array:
        found = rows_at(t)
        return np.column_stack([normalise(found), *spacings_of(found)])

    def allowed(nearby: Array) -> Array:
        mean = nearby.mean(axis=0).reshape(first.shape)
        return np.broadcast_to(tol(first, mean), first.shape).ravel()

    fitted = chebyshev.interpolate(function, guide, edges, allowed, max_calls)

    def at(x: Array) -> Array:
        return fitted(normalise(rows(x))[:, k] if single else x).reshape(len(x), *first.shape)

    return Profile(at)


def _leaps(spacing: Array) -> bool:
    """Whether a spacing changes its sign in one large step."""
    return bool(((spacing[1:] * spacing[:-1] <= 0) & (abs(np.diff(spacing)) > 2)).any())
