"""How far a line is from each of its goals, over the whole of their bands."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TypedDict

import numpy as np

from ..adapters.columns import decibels
from ..design.goals import LimitLine
from ..design.model import Spec
from ..solver.common import Array, Progress, silent
from ..solver.integration.solve import wavelengths
from ..sources import solution
from ..sources.methods import quickest
from .extremes import POINTS, Panels, covered, extreme

MOST_SAMPLES = 2_000_000
MOST_WORK = 2e10  # samples x steps x conductors^3
_SECTION_STEPS = 300  # what a section costs besides its steps
_MAGNUS_STEP = 3  # in steps of RK4
_COUPLED_STEP = 0.1  # the same: they are very many, but marched at few of the samples
_LONG = 20  # wavelengths, beyond which the samples may cost too much
_FEWEST = 32  # panels, whatever they cost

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
        "whole_band": bool,
    },
)


def goal_margins(spec: Spec, progress: Progress = silent) -> list[GoalFigures]:
    """The figures of each goal, in the design's order."""
    if not (masks := spec.goals):
        return []
    top = max(mask.high for mask in masks)
    turns = wavelengths(spec.line, top) if top else 0.0
    line = _Sampler(spec, quickest(spec.line, top), progress)
    if turns > _LONG:
        line(np.array([top]))  # to learn what a sample costs
    span = top / max(turns, 1)  # Hz in which the line grows by a wavelength
    first = _first_panels(masks, span, line.affordable() // 2)
    panels = covered(line, first, line.sizes, line.affordable)
    return [_figures(line, column, panels, span) for column in range(len(masks))]


@dataclass
class _Sampler:
    """The goals' quantities (F, Q) at any frequencies, with what they cost and how far they err."""

    spec: Spec
    method: str
    progress: Progress
    steps: int = 0
    count: int = 0
    error: float = 0.0

    @property
    def sizes(self) -> Array:
        """Of the lowest limit of each goal."""
        return np.array([10 ** ((m.min_db or m.max_db or 0) / 20) for m in self.spec.goals])

    def __call__(self, f: Array) -> Array:
        self.progress(f"judging the goals at {self.count + len(f)} frequencies")
        tol = float(np.clip(1e-4 * self.sizes.min(), 1e-10, 1e-6))
        done = solution.solve_at(self.spec, f, tol, method=self.method)
        self.steps, self.count = max(self.steps, done.steps), self.count + len(f)
        if not done.ok:
            self.error = max(self.error, done.error_estimate or 0)
        return np.stack([mask.of(done.s) for mask in self.spec.goals], axis=1)

    def affordable(self) -> int:
        """Panels."""
        spec, conductors = self.spec, self.spec.conductors
        step = _MAGNUS_STEP if self.method == "magnus" else _COUPLED_STEP if conductors > 1 else 1
        cost = (step * self.steps + _SECTION_STEPS * len(spec.line)) * conductors**3
        samples = min(MOST_WORK / cost, MOST_SAMPLES / max(1, len(spec.goals) / 2))
        return max(int(samples / POINTS), _FEWEST)


def _first_panels(masks: tuple[LimitLine, ...], span: float, most: int) -> Array:
    """Panels (N, 2) about `span` Hz wide, but not many more than `most`, that end at each edge."""
    edges = sorted({end for mask in masks for end in (mask.low, mask.high)})
    bands = [b for b in pairwise(edges) if any(m.low <= b[0] < m.high for m in masks)]
    span = max(span, sum(high - low for low, high in bands) / most)
    ends = [(mask.low, mask.high) for mask in masks if mask.low == mask.high]
    for low, high in bands:
        cuts = np.linspace(low, high, int(np.ceil((high - low) / span)) + 1)
        graded = cuts[1] / 8.0 ** np.arange(1, 9)  # losses are not smooth at DC
        ends += pairwise(np.union1d(cuts, graded[graded > low]))
    return np.array(sorted(ends))


def _figures(line: _Sampler, column: int, panels: Panels, span: float) -> GoalFigures:
    mask = line.spec.goals[column]
    inside = panels.within(mask.low, mask.high)
    margin, level, f = _worst(mask, panels, inside, column)
    if not (settled := bool(panels.settled[inside, column].all())):
        # The samples skip over ripples. Those most likely to be the worst can still be followed.
        near = np.array([mask.low, f, mask.high])[:, None] + [-span, span]
        closer = covered(line, near.clip(mask.low, mask.high), line.sizes, lambda: _FEWEST)
        found = _worst(mask, closer, closer.within(mask.low, mask.high), column)
        margin, level, f = min((margin, level, f), found)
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
        "whole_band": settled and bool(line.error <= 1e-2 * line.sizes[column]),
    }


def _worst(
    mask: LimitLine, panels: Panels, inside: Array, column: int
) -> tuple[float, float, float]:
    """The least margin, with its level and its frequency."""
    sides = []
    for sign, limit in ((1, mask.max_db), (-1, mask.min_db)):
        if limit is not None:
            size, f = extreme(panels, inside, column, sign)
            level = float(decibels(np.array(size)))
            sides.append((sign * (limit - level), level, f))
    return min(sides)
