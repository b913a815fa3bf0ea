"""The minimum and maximum magnitude of a response over a band, also between its samples.

The band is split into panels, and each panel is split again until a Chebyshev series converges to
the complex response on it. The skirts of a resonance stop the series from converging even if it is
far narrower than the samples' spacing, so the splits close in on it. The extremes are then taken
from the series.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from ..solver.common import Array

PANEL_POINTS = 33  # on each panel
_NODES = chebyshev.chebpts2(PANEL_POINTS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, PANEL_POINTS - 1))
_FINE = chebyshev.chebpts2(8 * PANEL_POINTS)
_ON_FINE = chebyshev.chebvander(_FINE, PANEL_POINTS - 1)
_TOLERANCE = 1e-8  # on the last terms of a series, relative to the response or its scale
_ROUNDING = 1e-12
_MIN_WIDTH = 1e-11  # of a panel, relative to its frequency
_BATCH = 128  # panels


@dataclass(frozen=True)
class Panels:
    ends: Array  # (N, 2) Hz
    values: Array  # (N, PANEL_POINTS, Q), of Q responses
    converged: Array  # (N, Q) whether the series is accurate between the samples

    def within(self, low: float, high: float) -> Array:
        """The indices of the panels between `low` and `high` Hz."""
        return np.flatnonzero((self.ends[:, 0] >= low) & (self.ends[:, 1] <= high))


def sample_adaptively(
    response: Callable[[Array], Array], ends: Array, scales: Array, max_panels: Callable[[], int]
) -> Panels:
    """Split panels until a Chebyshev series converges to `response` on each.

    `response` maps rising frequencies (F,) in Hz to values (F, Q). `ends` (N, 2) are the initial
    panels, and `scales` (Q,) the smallest magnitudes that matter. Splitting stops when
    `max_panels()` have been sampled; the panels that are left are marked as not converged.
    """
    kept, used, floor = [], 0, 1e-3 * ends.max()
    while len(ends):
        used += len(ends)
        batches = np.array_split(ends, -(-len(ends) // _BATCH))
        values = np.concatenate([_sample_panels(response, batch) for batch in batches])
        allowed = _TOLERANCE * np.maximum(scales, abs(values).min(axis=1)) + _ROUNDING
        error_ratio = abs(_TO_SERIES[-4:] @ values).max(axis=1) / allowed
        error_ratio[np.ptp(ends, axis=1) <= _MIN_WIDTH * np.maximum(ends[:, 1], floor)] = 0
        count = int((error_ratio > 1).any(axis=1).sum())
        parts = 8 if count <= 8 else 3  # a small batch costs about as much as a larger one
        cut = np.sort(
            np.argsort(-error_ratio.max(axis=1))[: min(count, max(max_panels() - used, 0) // parts)]
        )
        kept.append([np.delete(each, cut, axis=0) for each in (ends, values, error_ratio <= 1)])
        edges = _to_hertz(ends[cut, None], np.linspace(-1, 1, parts + 1))
        ends = np.stack([edges[:, :-1].ravel(), edges[:, 1:].ravel()], axis=1)
    return Panels(*map(np.concatenate, zip(*kept, strict=True)))


def _sample_panels(response: Callable[[Array], Array], ends: Array) -> Array:
    f, inverse = np.unique(_to_hertz(ends[:, None], _NODES), return_inverse=True)
    return response(f)[inverse.reshape(-1, PANEL_POINTS)]


def find_extreme(panels: Panels, chosen: Array, column: int, sign: int) -> tuple[float, float]:
    """The maximum (`sign` = 1) or minimum (-1) magnitude on these panels, and its frequency."""
    sampled = sign * abs(panels.values[chosen, :, column])
    panel, node = divmod(int(sampled.argmax()), PANEL_POINTS)
    best = sampled.max(), _to_hertz(panels.ends[chosen[panel]], _NODES[node])
    converged_panels = chosen[panels.converged[chosen, column]]
    for start in range(0, len(converged_panels), 8 * _BATCH):
        batch = converged_panels[start : start + 8 * _BATCH]
        rows, x, found = _refine_peaks(
            panels.values[batch, :, column] @ _TO_SERIES.T, sign, best[0]
        )
        if found.max(initial=-np.inf) > best[0]:
            k = found.argmax()
            best = found[k], _to_hertz(panels.ends[batch[rows[k]]], x[k])
    return float(sign * best[0]), float(best[1])


def _refine_peaks(series: Array, sign: int, known: float) -> tuple[Array, Array, Array]:
    """The row, position and height of each peak of sign x |series| that may exceed `known`."""
    fine = sign * abs(series @ _ON_FINE.T)
    padded = np.pad(fine, ((0, 0), (1, 1)), "reflect")
    before, after = padded[:, :-2], padded[:, 2:]
    # The true peak exceeds its sample by less than that sample exceeds its two neighbours.
    upper_bound = 3 * fine - before - after
    candidates = (upper_bound >= fine.max()) & (upper_bound > known + _TOLERANCE * abs(known))
    rows, index = np.nonzero((fine > before) & (fine >= after) & candidates)
    x, step, terms = _FINE[index], 2 * np.gradient(_FINE)[index], series[rows].T
    for _ in range(14):
        near = np.clip(x + step * np.linspace(-1, 1, 9)[:, None], -1, 1)
        heights = sign * abs(chebyshev.chebval(near, terms, tensor=False))
        x, step = near[heights.argmax(axis=0), np.arange(len(x))], step / 4
    return rows, x, heights.max(axis=0)


def _to_hertz(ends: Array, x: Array) -> Array:
    """Map x from [-1, 1] onto each panel, in Hz."""
    low, high = ends[..., 0], ends[..., 1]
    return np.where(x == 1, high, low + (high - low) * (1 + x) / 2)
