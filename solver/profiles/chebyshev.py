"""Piecewise Chebyshev interpolation (Trefethen, Approximation Theory and Practice, 2013)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ..common import Array, LineError

_GUIDE_DEGREE = 64  # a guide is compared with its polynomial at this degree's nodes
_GUIDE_MISFIT = 0.2


@cache
def nodes(degree: int) -> Array:
    """The degree + 1 Chebyshev points of [0, 1], ends included."""
    return (1 - np.cos(np.pi * np.arange(degree + 1) / degree)) / 2


@cache
def _transform(degree: int) -> Array:
    return np.linalg.inv(chebvander(2 * nodes(degree) - 1, degree))


def coefficients(values: Array) -> Array:
    """The series through `values` (..., degree + 1, M), taken at `nodes(degree)`."""
    return _transform(values.shape[-2] - 1) @ values


def evaluate(series: Array, panel: Array, u: Array) -> Array:
    """Sum series[panel] (panels, terms, M) at u (X,) in [0, 1]; returns (X, M)."""
    t = (2 * u - 1)[:, None]
    last = before = np.zeros((len(u), series.shape[2]))
    for k in range(series.shape[1] - 1, 0, -1):
        last, before = series[panel, k] + 2 * t * last - before, last
    return series[panel, 0] + t * last - before


def evaluate_sorted(series: Array, edges: Array, x: Array) -> Array:
    """Evaluate the series at rising x (X,). For many points this is quicker than `evaluate`."""
    bounds = np.concatenate([[0], x.searchsorted(edges[1:-1]), [len(x)]])
    counts = bounds[1:] - bounds[:-1]
    t = 2 * (x - edges[:-1].repeat(counts)) / (edges[1:] - edges[:-1]).repeat(counts) - 1
    terms, out = np.empty((series.shape[1], len(x))), np.empty((len(x), series.shape[2]))
    terms[0], terms[1], known = 1, t, 1
    while (more := min(known, len(terms) - 1 - known)) > 0:  # T(m + k) = 2 T(m) T(k) - T(m - k)
        below = terms[known - more : known][::-1]
        terms[known + 1 : known + more + 1] = 2 * terms[known] * terms[1 : more + 1] - below
        known += more
    for panel in np.flatnonzero(counts):
        held = slice(bounds[panel], bounds[panel + 1])
        np.matmul(terms[:, held].T, series[panel], out=out[held])
    return out


@dataclass(frozen=True)
class PiecewiseChebyshev:
    edges: Array
    series: Array

    def __call__(self, t: Array) -> Array:
        panel = np.clip(np.searchsorted(self.edges, t) - 1, 0, len(self.series) - 1)
        return evaluate(self.series, panel, (t - self.edges[panel]) / np.diff(self.edges)[panel])


def interpolate(
    function: Callable[[float], Array],
    guide: Callable[[Array], Array],
    edges: Array,
    tol: Callable[[Array], Array],
    max_calls: int,
) -> PiecewiseChebyshev:
    """Interpolate a costly vector function to within `tol` of its values, in few calls.

    Each panel doubles its degree until the last two terms are below `tol`, and is halved if
    degree 16 is not enough. A panel's tolerance widens once it is under a thousandth of the range.

    Small terms prove nothing if every node lies away from a feature. So `guide` maps points (T,) to
    cheap values (T, M) that change by about one wherever the function may change, and a degree is
    tried only if it follows those.
    """
    known = cache(function)
    span = edges[-1] - edges[0]
    waiting = list(zip(edges[-2::-1], edges[:0:-1], strict=True))
    starts, panels = [], []
    while waiting:
        a, b = waiting.pop()
        slack = max(1.0, 1e-3 * span / (b - a))
        points = np.clip(a + (b - a) * nodes(_GUIDE_DEGREE), a + 1e-13 * span, b - 1e-13 * span)
        guides = guide(points)
        for degree in (4, 8, 16):
            stride = _GUIDE_DEGREE // degree
            followed = chebvander(2 * nodes(_GUIDE_DEGREE) - 1, degree) @ coefficients(
                guides[::stride]
            )
            if abs(followed - guides).max() > _GUIDE_MISFIT and b - a > 1e-9 * span:
                continue
            values = np.array([known(float(t)) for t in points[::stride]])
            series = coefficients(values)
            if (abs(series[-2:]) <= slack * tol(values)).all():
                starts.append(a)
                panels.append(np.pad(series, ((0, 17 - len(series)), (0, 0))))
                break
        else:
            waiting += [((a + b) / 2, b), (a, (a + b) / 2)]
        if known.cache_info().currsize > max_calls:
            raise LineError(
                f"the cross-section changes too often: following it takes over {max_calls} "
                "field solutions. Use smoother profiles, tables with fewer rows, or several "
                "shorter sections"
            )
    return PiecewiseChebyshev(np.array([*starts, edges[-1]]), np.array(panels))
