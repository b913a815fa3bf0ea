"""`solve`: the S-parameters of a design, with the margins of its goals."""

from dataclasses import replace

from ..design.model import Design, spec_of
from ..errors import error_context
from ..solver.common import Progress, silent
from ..sources.solution import Solution, solve_at
from ..wording import goal_notes
from .goals import goal_margins


def solve(
    design: Design,
    tol: float = 1e-6,
    *,
    method: str = "rk4",
    steps: int | None = None,
    numbering: str | None = None,
    progress: Progress = silent,
) -> Solution:
    """S at the design's frequencies, with every entry within `tol`, and its goals' margins.

    `steps` fixes the steps of each section and turns error control off. `numbering` is "near-far"
    or "through", in place of the design's.
    """
    spec = spec_of(design).renumbered(numbering)
    with error_context(spec.origin):
        done = solve_at(spec, spec.frequency, tol, progress, method, steps)
        goals = goal_margins(spec, progress)
    ok = done.ok and all(goal["met"] for goal in goals)
    return replace(done, ok=ok, goals=tuple(goals), warnings=(*goal_notes(goals), *done.warnings))
