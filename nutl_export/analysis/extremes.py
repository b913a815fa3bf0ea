"""The least and the greatest size of a response over a band, between its samples too.

The band is cut into panels, and a panel is cut again until a Chebyshev series follows the complex
response on it. A resonance far narrower than the samples' spacing still spoils the series with its
skirts, so the cuts close in on it. The extremes are then those of the series.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from ..solver.common import Array

POINTS = 33  # on each panel
_NODES = chebyshev.chebpts2(POINTS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, POINTS - 1))
_FINE = chebyshev.chebpts2(8 * POINTS)
_ON_FINE = chebyshev.chebvander(_FINE, POINTS - 1)
_SMOOTH = 1e-8  # the last terms of a series, over the size that matters
_ROUNDING = 1e-12
_NARROWEST = 1e-11  # of a panel, over its frequency
_BATCH = 128  # panels


@dataclass(frozen=True)
class Panels:
    ends: Array  # (N, 2) Hz
    values: Array  # (N, POINTS, Q), of Q responses
    settled: Array  # (N, Q) whether the series holds between the samples

    def within(self, low: float, high: float) -> Array:
        return np.flatnonzero((self.ends[:, 0] >= low) & (self.ends[:, 1] <= high))


def covered(
    response: Callable[[Array], Array], ends: Array, sizes: Array, most: Callable[[], int]
) -> Panels:
    """Panels on which `response`, from rising (F,) Hz to (F, Q), is known between its samples.

    `ends` (N, 2) are the first panels, and `sizes` (Q,) the least sizes that matter. After `most()`
    panels have been sampled, those that are still rough stay unsettled.
    """
    kept, used, floor = [], 0, 1e-3 * ends.max()
    while len(ends):
        used += len(ends)
        batches = np.array_split(ends, -(-len(ends) // _BATCH))
        values = np.concatenate([_sampled(response, batch) for batch in batches])
        allowed = _SMOOTH * np.maximum(sizes, abs(values).min(axis=1)) + _ROUNDING
        rough = abs(_TO_SERIES[-4:] @ values).max(axis=1) / allowed
        rough[np.ptp(ends, axis=1) <= _NARROWEST * np.maximum(ends[:, 1], floor)] = 0
        count = int((rough > 1).any(axis=1).sum())
        parts = 8 if count <= 8 else 3  # a few samples cost as much as many
        cut = np.sort(np.argsort(-rough.max(axis=1))[: min(count, max(most() - used, 0) // parts)])
        kept.append([np.delete(each, cut, axis=0) for each in (ends, values, rough <= 1)])
        edges = _frequencies(ends[cut, None], np.linspace(-1, 1, parts + 1))
        ends = np.stack([edges[:, :-1].ravel(), edges[:, 1:].ravel()], axis=1)
    return Panels(*map(np.concatenate, zip(*kept, strict=True)))


def _sampled(response: Callable[[Array], Array], ends: Array) -> Array:
    f, back = np.unique(_frequencies(ends[:, None], _NODES), return_inverse=True)
    return response(f)[back.reshape(-1, POINTS)]


def extreme(panels: Panels, chosen: Array, column: int, sign: int) -> tuple[float, float]:
    """The greatest (`sign` = 1) or least (-1) size on the chosen panels, and its frequency."""
    sampled = sign * abs(panels.values[chosen, :, column])
    panel, node = divmod(int(sampled.argmax()), POINTS)
    best = sampled.max(), _frequencies(panels.ends[chosen[panel]], _NODES[node])
    smooth = chosen[panels.settled[chosen, column]]
    for start in range(0, len(smooth), 8 * _BATCH):
        batch = smooth[start : start + 8 * _BATCH]
        rows, x, found = _peaks(panels.values[batch, :, column] @ _TO_SERIES.T, sign, best[0])
        if found.max(initial=-np.inf) > best[0]:
            k = found.argmax()
            best = found[k], _frequencies(panels.ends[batch[rows[k]]], x[k])
    return float(sign * best[0]), float(best[1])


def _peaks(series: Array, sign: int, known: float) -> tuple[Array, Array, Array]:
    """The row, the place and the height of each peak of sign x |series| that may top `known`."""
    fine = sign * abs(series @ _ON_FINE.T)
    padded = np.pad(fine, ((0, 0), (1, 1)), "reflect")
    before, after = padded[:, :-2], padded[:, 2:]
    # Between its neighbours, a peak rises by less than it stands above them.
    reach = 3 * fine - before - after
    hopeful = (reach >= fine.max()) & (reach > known + _SMOOTH * abs(known))
    rows, index = np.nonzero((fine > before) & (fine >= after) & hopeful)
    x, step, terms = _FINE[index], 2 * np.gradient(_FINE)[index], series[rows].T
    for _ in range(14):
        near = np.clip(x + step * np.linspace(-1, 1, 9)[:, None], -1, 1)
        heights = sign * abs(chebyshev.chebval(near, terms, tensor=False))
        x, step = near[heights.argmax(axis=0), np.arange(len(x))], step / 4
    return rows, x, heights.max(axis=0)


def _frequencies(ends: Array, x: Array) -> Array:
    """From x, which runs from -1 to 1, to Hz."""
    low, high = ends[..., 0], ends[..., 1]
    return np.where(x == 1, high, low + (high - low) * (1 + x) / 2)
