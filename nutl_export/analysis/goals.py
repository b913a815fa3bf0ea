"""How far a line is from each of its goals, over the whole of their bands."""

from itertools import pairwise
from typing import TypedDict

import numpy as np

from ..adapters.columns import decibels
from ..design.goals import Mask
from ..design.model import Spec
from ..solver.common import Array, Progress, silent
from ..solver.marching.solve import wavelengths
from ..sources.solution import solve_at
from .extremes import POINTS, Panels, covered, extreme

MOST_SAMPLES = 200_000

GoalFigures = TypedDict(
    "GoalFigures",
    {
        "s": str,
        "from": float,
        "to": float,
        "min_db": float | None,
        "max_db": float | None,
        "worst_db": float,
        "worst_frequency": float,
        "margin_db": float,
        "met": bool,
    },
)


def judged(spec: Spec, progress: Progress = silent) -> list[GoalFigures]:
    """The figures of each goal, in the design's order."""
    if not (masks := spec.goals):
        return []
    levels = np.array([10 ** ((m.min_db or m.max_db or 0) / 20) for m in masks])
    tol, left = float(np.clip(1e-4 * levels.min(), 1e-10, 1e-6)), MOST_SAMPLES

    def response(f: Array) -> Array:
        nonlocal left
        left -= len(f)
        s = solve_at(spec, f, tol, progress).s
        return np.stack([mask.of(s) for mask in masks], axis=1)

    ends: list[tuple[float, float]] = []
    edges = sorted({end for mask in masks for end in (mask.low, mask.high)})
    for low, high in pairwise(edges):
        count = min(int(wavelengths(spec.line, high) * (1 - low / high)) + 1, left // POINTS // 2)
        cuts = np.linspace(low, high, count + 1)
        ends += pairwise(cuts)
    ends += [(m.low, m.high) for m in masks if m.low == m.high]
    panels = covered(response, np.array(ends), np.maximum(1e-6 * levels, 1e-12), lambda: left)
    return [_figures(mask, panels, column) for column, mask in enumerate(masks)]


def _figures(mask: Mask, panels: Panels, column: int) -> GoalFigures:
    inside = (panels.ends[:, 0] >= mask.low) & (panels.ends[:, 1] <= mask.high)
    sides = []
    for sign, limit in ((1, mask.max_db), (-1, mask.min_db)):
        if limit is not None:
            size, f = extreme(panels, inside, column, sign)
            level = float(decibels(np.array(size)))
            sides.append((sign * (limit - level), level, f))
    margin, level, f = min(sides)
    return {
        "s": mask.s,
        "from": mask.low,
        "to": mask.high,
        "min_db": mask.min_db,
        "max_db": mask.max_db,
        "worst_db": level,
        "worst_frequency": f,
        "margin_db": margin,
        "met": margin >= 0,
    }
