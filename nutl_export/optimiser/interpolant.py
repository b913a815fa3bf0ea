"""Interpolate between a few solved cross-sections, to any that the search may reach.

A cross-section is a row of numbers: all the design's values at one position. Quantities that depend
on it are interpolated by a polyharmonic spline (r^5 and a quadratic). That takes scattered points
in any number of dimensions, and is smooth even where field solutions have mesh noise.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from ..solver.common import Array, LineError
from ..solver.sections.section import Section

_INITIAL_POINTS = (1, 14, 40, 80, 120)  # cross-sections to begin with, by the number of dimensions
_MIN_DISTANCE = 0.03  # of the whole range; closer points would only add mesh noise
_MAX_ADDED = 24


@dataclass(frozen=True, eq=False)
class CrossSectionInterpolant:
    build: Callable[[Array], Section]  # builds the uniform section of a row
    columns: Array  # the indices of the values that vary
    logarithmic: Array  # which of them are positive, and so are taken on a log scale
    middle: Array
    axes: Array  # (columns, d); values that vary together share an axis
    points: Array  # (P, d): the coordinates of `sections`
    sections: tuple[Section, ...]
    infeasible: Array  # (W, d): cross-sections that cannot exist

    def coordinates(self, rows: Array) -> Array:
        """The coordinates (X, d) of rows (X, D)."""
        return (_log_scale(rows[:, self.columns], self.logarithmic) - self.middle) @ self.axes

    def basis(self, at: Array) -> Array:
        """The basis functions (X, B) at the coordinates `at`. Multiply by `fit`'s result."""
        i, j = self._pairs
        square, ends = cdist(at, self.points, "sqeuclidean"), np.c_[np.ones(len(at)), at]
        return np.hstack([square * square * np.sqrt(square), ends[:, i] * ends[:, j]])

    def fit(self, values: Array) -> Array:
        """The spline's coefficients (B, M), from the values (P, M) at the built sections."""
        return self._inverse @ values

    def feasibility(self, at: Array) -> Array:
        """Distance to the nearest impossible cross-section, less that to the nearest valid one."""
        return cdist(at, self.infeasible).min(axis=1) - cdist(at, self.points).min(axis=1)

    def with_rows(
        self, rows: Array, max_added: int = _MAX_ADDED, min_distance: float = _MIN_DISTANCE
    ) -> "CrossSectionInterpolant":
        """Add up to `max_added` of `rows`, taking first those farthest from the known points."""
        at, sections = self.coordinates(rows), list(self.sections)
        points, infeasible = list(self.points), list(self.infeasible)
        away = cdist(at, np.vstack([self.points, self.infeasible])).min(axis=1, initial=np.inf)
        while away.max() > min_distance and len(sections) < len(self.sections) + max_added:
            k, section = away.argmax(), None
            with suppress(LineError):
                sections.append(section := self.build(rows[k]))
            (points if section else infeasible).append(at[k])
            away = np.minimum(away, cdist(at, at[k, None])[:, 0])
            if len(infeasible) > len(self.infeasible) + 4 * max_added:
                break
        known, barred = (np.reshape(p, (len(p), at.shape[1])) for p in (points, infeasible))
        return replace(self, points=known, sections=tuple(sections), infeasible=barred)

    @cached_property
    def _pairs(self) -> tuple[Array, ...]:
        return np.triu_indices(self.axes.shape[1] + 1)

    @cached_property
    def _inverse(self) -> Array:
        upper, count = self.basis(self.points), len(self.points)
        below = np.pad(upper[:, count:].T, ((0, 0), (0, upper.shape[1] - count)))
        return np.linalg.pinv(np.vstack([upper, below]), 1e-13, hermitian=True)[:, :count]


def build_interpolant(build: Callable[[Array], Section], rows: Array) -> CrossSectionInterpolant:
    """An interpolant for the region that `rows` (X, D) cover. The first row must be valid."""
    columns = np.flatnonzero(np.ptp(rows, axis=0) > 1e-12 * abs(rows).max(axis=0))
    logarithmic = rows[:, columns].min(axis=0) > 0
    levels = _log_scale(rows[:, columns], logarithmic)
    # Scale the axes part of the way to equal ranges, so that none becomes negligible.
    spread = np.ptp(levels, axis=0)
    scale = np.where(logarithmic, np.sqrt(spread * spread[logarithmic].max(initial=0)), spread)
    middle = levels.mean(axis=0)
    _, weights, directions = np.linalg.svd((levels - middle) / scale, full_matrices=False)
    axes = directions[weights > 1e-8 * weights.max(initial=0)].T / scale[:, None]
    axes /= np.ptp(levels @ axes, axis=0).max(initial=0) or 1
    none = np.empty((0, axes.shape[1]))
    empty = CrossSectionInterpolant(build, columns, logarithmic, middle, axes, none, (), none)
    return empty.with_rows(rows, _INITIAL_POINTS[min(axes.shape[1], len(_INITIAL_POINTS) - 1)])


def _log_scale(values: Array, logarithmic: Array) -> Array:
    return np.where(logarithmic, np.log(np.maximum(values, 1e-300)), values)
