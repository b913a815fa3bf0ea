"""The margin of a design to each of its goals, over the whole of each goal's band."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TypedDict

import numpy as np

from ..adapters.columns import decibels
from ..design.goals import LimitLine
from ..design.model import Spec
from ..design.network import Measured
from ..solver.common import Array, Progress, silent
from ..sources import solution
from ..sources.methods import quickest
from ..sources.parts import network_wavelengths
from .extremes import PANEL_POINTS, Panels, find_extreme, sample_adaptively

MAX_SAMPLES = 2_000_000
MAX_WORK = 2e10  # samples x steps x conductors^3
# Costs are counted in steps of RK4.
_SECTION_COST = 300  # the overhead of each section
_PIN_COST = 20  # of joining a part
_MAGNUS_STEP_COST = 3
_COUPLED_STEP_COST = 0.1  # coupled lines take many steps, but at only a few of the frequencies
_LONG_LINE = 20  # wavelengths, beyond which the samples may cost too much
_MIN_PANELS = 32  # allowed whatever they cost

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
    """Evaluate each goal: its worst level, the frequency of that, and its margin in dB."""
    if not (goals := spec.goals):
        return []
    f_max = max(goal.high for goal in goals)
    electrical_length = network_wavelengths(spec.network, f_max) if f_max else 0.0
    sampler = _GoalSampler(spec, quickest(spec.network.sections, f_max), progress)
    if electrical_length > _LONG_LINE:
        sampler(np.array([f_max]))  # to learn what a sample costs
    span = f_max / max(electrical_length, 1)  # Hz in which the line grows by a wavelength
    knots = [body.f for body in spec.network.bodies if isinstance(body, Measured)]
    first = _initial_panels(goals, span, np.concatenate([[], *knots]), sampler.max_panels() // 2)
    panels = sample_adaptively(sampler, first, sampler.limits, sampler.max_panels)
    return [_goal_figures(sampler, column, panels, span) for column in range(len(goals))]


@dataclass
class _GoalSampler:
    """Solves for the goals' S-parameters (F, goals), and tracks the cost and the error."""

    spec: Spec
    method: str
    progress: Progress
    steps: int = 0
    count: int = 0
    error: float = 0.0

    @property
    def limits(self) -> Array:
        """The lowest limit of each goal, as a magnitude."""
        return np.array(
            [10 ** ((goal.min_db or goal.max_db or 0) / 20) for goal in self.spec.goals]
        )

    def __call__(self, f: Array) -> Array:
        self.progress(f"judging the goals at {self.count + len(f)} frequencies")
        tol = float(np.clip(1e-4 * self.limits.min(), 1e-10, 1e-6))
        done = solution.solve_at(self.spec, f, tol, method=self.method)
        self.steps, self.count = max(self.steps, done.steps), self.count + len(f)
        if not done.ok:
            self.error = max(self.error, done.error_estimate or 0)
        return np.stack([goal.of(done.s) for goal in self.spec.goals], axis=1)

    def max_panels(self) -> int:
        """How many panels the limits on work and on samples allow."""
        spec, network = self.spec, self.spec.network
        conductors = max((section.conductors for section in network.sections), default=1)
        rk4_step = _COUPLED_STEP_COST if conductors > 1 else 1
        step = _MAGNUS_STEP_COST if self.method == "magnus" else rk4_step
        cost = (step * self.steps + _SECTION_COST * len(network.sections)) * conductors**3
        if not network.line:
            cost += _PIN_COST * spec.ports * sum(len(part.nodes) for part in network.parts)
        samples = min(MAX_WORK / cost, MAX_SAMPLES / max(1, len(spec.goals) / 2))
        return max(int(samples / PANEL_POINTS), _MIN_PANELS)


def _initial_panels(
    goals: tuple[LimitLine, ...], span: float, knots: Array, max_panels: int
) -> Array:
    """Panels (N, 2) that cover the goals' bands and break at each band edge.

    They are about `span` Hz wide, or wider if there would be more than about `max_panels`.
    Interpolated data is smooth only between its samples, so they also break at those `knots`.
    """
    edges = sorted({end for goal in goals for end in (goal.low, goal.high)})
    bands = [b for b in pairwise(edges) if any(goal.low <= b[0] < goal.high for goal in goals)]
    span = max(span, sum(high - low for low, high in bands) / max_panels)
    knots = np.unique(knots[(knots > edges[0]) & (knots < edges[-1])])
    knots = knots[:: len(knots) // max_panels + 1]
    ends = [(goal.low, goal.high) for goal in goals if goal.low == goal.high]
    for low, high in bands:
        cuts = np.linspace(low, high, int(np.ceil((high - low) / span)) + 1)
        graded = cuts[1] / 8.0 ** np.arange(1, 9)  # losses are not smooth at DC
        inner = np.r_[graded, knots]
        ends += pairwise(np.union1d(cuts, inner[(inner > low) & (inner < high)]))
    return np.array(sorted(ends))


def _goal_figures(sampler: _GoalSampler, column: int, panels: Panels, span: float) -> GoalFigures:
    goal = sampler.spec.goals[column]
    inside = panels.within(goal.low, goal.high)
    margin, level, f = _worst_margin(goal, panels, inside, column)
    if not (converged := bool(panels.converged[inside, column].all())):
        # The budget ran out. Still resolve the band's edges and the ripple at the worst sample.
        near = np.array([goal.low, f, goal.high])[:, None] + [-span, span]
        local = sample_adaptively(
            sampler, near.clip(goal.low, goal.high), sampler.limits, lambda: _MIN_PANELS
        )
        found = _worst_margin(goal, local, local.within(goal.low, goal.high), column)
        margin, level, f = min((margin, level, f), found)
    return {
        "s": goal.s,
        "from": goal.low,
        "to": goal.high,
        "min_db": goal.min_db,
        "max_db": goal.max_db,
        "worst_db": level,
        "worst_frequency": f,
        "margin_db": margin,
        "met": margin >= 0,
        "whole_band": converged and bool(sampler.error <= 1e-2 * sampler.limits[column]),
    }


def _worst_margin(
    goal: LimitLine, panels: Panels, inside: Array, column: int
) -> tuple[float, float, float]:
    """The smallest margin in dB on the panels `inside`, with its level and its frequency."""
    sides = []
    for sign, limit in ((1, goal.max_db), (-1, goal.min_db)):
        if limit is not None:
            magnitude, f = find_extreme(panels, inside, column, sign)
            level = float(decibels(np.array(magnitude)))
            sides.append((sign * (limit - level), level, f))
    return min(sides)
