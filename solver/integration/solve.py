"""S-parameters of a line."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ..common import Array, LineError, Progress, silent
from ..sections.section import Line
from . import control, paper
from .bands import NotSmoothError
from .mesh import Mesh
from .methods import METHODS
from .scattering import scatter
from .separable import gamma_squared


@dataclass(frozen=True)
class Solved:
    s: Array  # (F, 2n, 2n); ports 1..n are the near ends
    steps: int
    error_estimate: float | None  # of any entry; None if the steps were given
    condition_number: float | None  # of the paper's linear system, at its worst frequency
    longest_step: float  # in wavelengths


def solve(
    line: Line,
    f: Array,
    z0: Array,
    tol: float = 1e-6,
    method: str = "rk4",
    steps: int | None = None,
    progress: Progress = silent,
) -> Solved:
    """Solve at rising frequencies f (F,) Hz, on references z0 (2n,) or (F, 2n) ohms."""
    rule, printed = METHODS[method], method == "paper"
    if printed and line[0].conductors > 1:
        raise LineError('the method "paper" is for one conductor. Use "rk4"')
    if printed and any(section.junctions for section in line):
        raise LineError('the method "paper" has no lumped junctions. Use "rk4"')

    def marched(sparse: bool) -> tuple[list[control.Run], control.Converged]:
        runs = control.prepare(line, f, 0 if steps else tol, not printed, sparse)

        def compute(meshes: Sequence[Mesh]) -> Array:
            if printed:
                return paper.scatter(runs, meshes, z0)
            pairs = zip(runs, meshes, strict=True)
            return scatter(chain.from_iterable(r.pieces(m, rule, progress) for r, m in pairs), z0)

        limit = control.step_limit(runs, paper.MOST_WORK if printed else control.MOST_WORK)
        if steps is not None:
            return runs, control.with_steps(compute, runs, steps, limit)
        first = control.first_meshes(runs, rule, tol)
        return runs, control.converge(
            compute, runs, first, rule.order, tol, limit, _transmits_alike
        )

    try:
        runs, done = marched(sparse=steps is None and not printed)
    except NotSmoothError:
        runs, done = marched(sparse=False)
    s = done.value
    if not np.isfinite(s).all():
        raise LineError(
            "the solution is not finite. Check the units (a bare number is SI) and the steps"
        )
    if f[0] == 0 and z0.ndim == 1:
        s[0] = s[0].real
    condition = paper.condition_number(runs, done.meshes, z0) if printed else None
    pairs = zip(runs, done.meshes, strict=True)
    radians = max((r.separated.rate * m.longest for r, m in pairs if r.separated), default=0)
    taken = control.count_steps(runs, done.meshes)
    return Solved(s, taken, done.error, condition, radians / (2 * np.pi))


def _transmits_alike(coarse: Array, fine: Array) -> bool:
    """False if two meshes put a sharp resonance in different places, and so may both miss it."""
    n = fine.shape[1] // 2
    through = abs(fine[:, n:, :n]).max(axis=(1, 2))
    return bool((abs((fine - coarse)[:, n:, :n]).max(axis=(1, 2)) <= 0.3 * through + 1e-12).all())


def wavelengths(line: Line, f: float) -> float:
    """The electrical length at f Hz, for the slowest mode."""
    total = 0.0
    for section in line:
        x = (np.arange(64) + 0.5) / 64 * section.length
        gamma = np.sqrt(gamma_squared(*section.zy(x, np.array([2 * np.pi * f]))) + 0j)
        total += abs(gamma.imag).reshape(len(x), -1).max(axis=1).mean() * section.length
    return total / (2 * np.pi)
