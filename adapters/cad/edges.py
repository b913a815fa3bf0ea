"""Operations on edges: (K, 2) points whose x never falls. Two points at one x are a jump."""

from itertools import pairwise

import numpy as np

from ..common import Array


def simplify(edge: Array, tolerance: float) -> Array:
    """Drop every point that is not needed to keep y within `tolerance`."""
    x, y = edge.T

    def worst(a: int, b: int) -> int | None:
        if b - a < 2 or x[a] == x[b]:
            return None
        off = abs(y[a] + (y[b] - y[a]) * (x[a + 1 : b] - x[a]) / (x[b] - x[a]) - y[a + 1 : b])
        return a + 1 + int(off.argmax()) if off.max() > tolerance else None

    # Douglas and Peucker's splitting finds the corners. It may leave points that are not needed.
    jumps = np.flatnonzero((np.diff(x) == 0) & (abs(np.diff(y)) > tolerance))
    found = {0, len(x) - 1, *jumps.tolist(), *(jumps + 1).tolist()}
    waiting = list(pairwise(sorted(found)))
    while waiting:
        a, b = waiting.pop()
        if (split := worst(a, b)) is not None:
            found.add(split)
            waiting += [(a, split), (split, b)]
    kept: list[int] = []
    for k in sorted(found):
        while len(kept) > 1 and worst(kept[-2], k) is None:
            kept.pop()
        kept.append(k)
    return edge[kept]


def push_edge(edge: Array, start: float, stop: float, level: float, sign: int) -> Array:
    """Move the edge out to at least `level` from `start` to `stop`. `sign` is 1 for upward."""
    x, y = edge.T
    start, stop = max(start, x[0]), min(stop, x[-1])
    first, last = (np.array([[end, np.interp(end, x, y)]]) for end in (start, stop))
    within = np.concatenate([first, edge[(x > start) & (x < stop)], last])
    within[:, 1] = sign * np.maximum(sign * within[:, 1], sign * level)
    before = [edge[x < start], first] if start > x[0] else []
    after = [last, edge[x > stop]] if stop < x[-1] else []
    return np.concatenate([*before, within, *after])


def end_rectangle(
    low: Array, high: Array, far: bool, widest: float = np.inf
) -> tuple[float, float, float, float]:
    """Middle, length and width of a rectangle that lies between two edges, at one end of them."""
    way, end = (-1, low[-1, 0]) if far else (1, low[0, 0])
    sides = [(way * (edge[::way, 0] - end), edge[::way, 1]) for edge in (low, high)]
    full = min(sides[1][1][0] - sides[0][1][0], widest)
    length = min(full, (low[-1, 0] - low[0, 0]) / 4)
    for _ in range(30):
        lows, highs = (np.r_[y[x < length], np.interp(length, x, y)] for x, y in sides)
        if highs.min() - lows.max() >= 0.8 * full:
            break
        length *= 0.7
    width = min(highs.min() - lows.max(), widest)
    return end + way * length / 2, (highs.min() + lows.max()) / 2, length, width
