"""The least and the greatest size of a response over a band, between its samples too.

The band is cut into panels, and a panel is cut again until a Chebyshev series follows the complex
response on it (Trefethen, Approximation Theory and Approximation Practice, 2013, chapters 8 and
18). A resonance far narrower than the samples' spacing still spoils the series with its skirts,
so the cuts close in on it. The extremes are then those of the series.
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
_NARROWEST = 1e-11  # of a panel, over its frequency


@dataclass(frozen=True)
class Panels:
    ends: Array  # (N, 2) Hz
    values: Array  # (N, POINTS, Q), of Q responses
    settled: Array  # (N,) whether the series hold between the samples


def covered(
    response: Callable[[Array], Array], ends: Array, tol: Array, affordable: Callable[[], int]
) -> Panels:
    """Panels on which `response`, (F,) to (F, Q), is known within `tol` (Q,).

    `ends` (N, 2) are the first panels. `affordable` says how many more samples may be taken.
    """
    kept, floor = [], 1e-3 * ends.max()
    while len(ends):
        f, back = np.unique(_frequencies(ends[:, None], _NODES), return_inverse=True)
        values = response(f)[back.reshape(-1, POINTS)]
        rough = (abs(_TO_SERIES[-4:] @ values).max(axis=1) / tol).max(axis=1)
        narrow = np.ptp(ends, axis=1) <= _NARROWEST * np.maximum(ends[:, 1], floor)
        settled = (rough <= 1) | narrow
        parts = 2 if (~settled).sum() > 8 else 8  # a few samples cost as much as many
        cut = np.argsort(-rough * ~settled)[: (~settled).sum()]
        cut = np.sort(cut[: max(affordable(), 0) // (parts * POINTS)])
        kept.append([np.delete(each, cut, axis=0) for each in (ends, values, settled)])
        edges = _frequencies(ends[cut, None], np.linspace(-1, 1, parts + 1))
        ends = np.stack([edges[:, :-1].ravel(), edges[:, 1:].ravel()], axis=1)
    return Panels(*map(np.concatenate, zip(*kept, strict=True)))


def extreme(panels: Panels, inside: Array, column: int, sign: int) -> tuple[float, float]:
    """The greatest (`sign` = 1) or least (-1) size on the panels `inside`, and its frequency."""
    ends, values = panels.ends[inside], panels.values[inside, :, column]
    series = values[panels.settled[inside]] @ _TO_SERIES.T
    fine = sign * abs(series @ chebyshev.chebvander(_FINE, POINTS - 1).T)
    middle, before, after = fine[:, 1:-1], fine[:, :-2], fine[:, 2:]
    # Between its neighbours, a peak rises by less than it stands above them.
    reach = 3 * middle - before - after
    hopeful = (middle > before) & (middle >= after) & (reach >= fine.max(initial=-np.inf))
    panel, index = np.nonzero(hopeful)
    x, step = _FINE[index + 1], (_FINE[index + 2] - _FINE[index]) / 2
    for _ in range(12):
        near = np.clip(x + step * np.linspace(-1, 1, 9)[:, None], -1, 1)
        sizes = abs(chebyshev.chebval(near, series[panel].T, tensor=False))
        x, step = near[(sign * sizes).argmax(axis=0), np.arange(len(x))], step / 4
    sizes = np.append(abs(values), abs(chebyshev.chebval(x, series[panel].T, tensor=False)))
    peaks = _frequencies(ends[panels.settled[inside]][panel], x)
    best = (sign * sizes).argmax()
    return float(sizes[best]), float(np.append(_frequencies(ends[:, None], _NODES), peaks)[best])


def _frequencies(ends: Array, x: Array) -> Array:
    """From x, which runs from -1 to 1, to Hz."""
    low, high = ends[..., 0], ends[..., 1]
    return np.where(x == 1, high, low + (high - low) * (1 + x) / 2)
