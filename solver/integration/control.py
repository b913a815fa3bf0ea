"""Choose the steps that meet a tolerance, and say how well it was met."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..common import Array, LineError, Progress
from ..sections.section import Line, Section
from .bands import Bands, bands_for
from .march import marched_pieces, uniform_pieces
from .mesh import Mesh, fixed_mesh, graded_mesh
from .methods import Method
from .separable import Separated, accuracy_for, separate
from .transfer import tee

MOST_STEPS = 4_000_000
MOST_WORK = 3e11  # steps x frequencies x conductors^3: a few minutes
_LONGEST_STEP = 0.6  # radians; with longer steps the error does not yet follow its order
_SAFETY = 1.5


@dataclass(frozen=True)
class Run:
    """One section, made ready for one set of frequencies."""

    section: Section
    w: Array
    separated: Separated | None  # None where the section is solved in closed form
    bands: Bands | None = None  # None where every frequency is marched

    def pieces(
        self, mesh: Mesh, method: Method, progress: Progress, start: int = 0, stop: int = -1
    ) -> Iterator[Array]:
        """Transfer matrices from edge `start` of the mesh to edge `stop`.

        A junction counts as lying just beyond its edge.
        """
        stop %= len(mesh.edges)
        for junction in self.section.junctions:
            if start <= (edge := int(mesh.edges.searchsorted(junction.x))) < stop:
                if start < edge:
                    yield from self._between(mesh, method, progress, start, edge)
                yield tee(junction.before, junction.shunt, junction.after, self.w)
                start = edge
        yield from self._between(mesh, method, progress, start, stop)

    def _between(
        self, mesh: Mesh, method: Method, progress: Progress, start: int, stop: int
    ) -> Iterator[Array]:
        if self.separated is None:
            yield from uniform_pieces(self.section, self.w, mesh.edges[stop] - mesh.edges[start])
            return
        for first, last in mesh.runs(start, stop, self.bands.spans if self.bands else 1):
            pieces = marched_pieces(self.separated, mesh, method, first, last, progress)
            yield from self.bands.filled(pieces, last - first) if self.bands else pieces


@dataclass(frozen=True)
class Converged:
    value: Array
    meshes: Sequence[Mesh]
    error: float | None  # None if error control was off


def prepare(
    line: Line, f: Array, tol: float, closed_form: bool = True, sparse: bool = False
) -> list[Run]:
    """With `sparse`, a march may leave out frequencies, and may raise `NotSmoothError`."""
    w, fine = 2 * np.pi * f, accuracy_for(tol)

    def run(section: Section) -> Run:
        if closed_form and section.uniform:
            return Run(section, w, None)
        bands = bands_for(section, w, fine) if sparse else None
        return Run(
            section,
            w,
            separate(section, bands.nodes if bands else w, fine, tol > 0 and closed_form),
            bands,
        )

    return [run(section) for section in line]


def count_steps(runs: Sequence[Run], meshes: Sequence[Mesh]) -> int:
    """A section in closed form counts as one step."""
    return sum(m.steps if r.separated else 1 for r, m in zip(runs, meshes, strict=True))


def first_meshes(runs: Sequence[Run], method: Method, tol: float) -> list[Mesh]:
    """The coarse meshes of the first error estimate."""
    radians = _LONGEST_STEP
    if method.order == 4 and not method.exponential:
        # RK4 loses h^5 / 120 of phase in a step of h radians; the fine mesh has half the step.
        radians = min(radians, 2 * (120 * tol / (1.1 * _SAFETY * (_phase(runs) + 1))) ** 0.25)
    return [graded_mesh(r.section, r.separated.rate if r.separated else 0, radians) for r in runs]


def _phase(runs: Sequence[Run]) -> float:
    return sum(r.separated.rate * r.section.length for r in runs if r.separated)


def step_limit(runs: Sequence[Run], work: float = MOST_WORK) -> int:
    marched = max((run.separated.spectra[0].shape[1] for run in runs if run.separated), default=1)
    return int(min(MOST_STEPS, work / (marched * runs[0].section.conductors ** 3)))


def with_steps(
    compute: Callable[[Sequence[Mesh]], Array], runs: Sequence[Run], steps: int, limit: int
) -> Converged:
    meshes = [fixed_mesh(run.section, min(steps, MOST_STEPS + 1)) for run in runs]
    if steps < 1 or count_steps(runs, meshes) > limit:
        raise LineError(f"steps = {steps} is out of range: this line takes 1 to {limit} in all")
    return Converged(compute(meshes), meshes, None)


def converge(
    compute: Callable[[Sequence[Mesh]], Array],
    runs: Sequence[Run],
    meshes: Sequence[Mesh],
    order: int,
    tol: float,
    limit: int,
    settled: Callable[[Array, Array], bool] = lambda coarse, fine: True,
) -> Converged:
    """Compare each mesh with its half (Richardson) until the finer one is within `tol`.

    Stops early, with the estimate that it reached, at `limit` steps or when rounding takes over.
    """
    if not any(run.separated for run in runs):
        return Converged(compute(meshes), meshes, _rounding(runs))

    def room(meshes: Sequence[Mesh]) -> float:
        return limit / (2 * count_steps(runs, meshes))

    if 2 * _phase(runs) / _LONGEST_STEP > limit:
        raise LineError(
            f"the line is {_phase(runs) / (2 * np.pi):.3g} wavelengths long, which takes over the "
            f"limit of {limit} steps at {len(runs[0].w)} frequencies. Check the units (a bare "
            "number is SI), or ask for fewer points or a lower band"
        )
    if room(meshes) < 1:
        meshes = [mesh.times(room(meshes)) for mesh in meshes]
    previous = np.inf
    coarse = compute(meshes)
    while True:
        halved = [mesh.times(2) for mesh in meshes]
        fine = compute(halved)
        change = float(abs(fine - coarse).max())
        floor = _rounding(runs) + 5e-17 * count_steps(runs, halved)
        trusted = settled(coarse, fine)
        error = floor + (_SAFETY * change / (2**order - 1) if trusted else max(change, 4 * tol))
        factor = min(room(meshes), 16, (1.3 * error / max(tol, floor)) ** (1 / order))
        stalled = error < 2 * floor or previous / 1.2 < error < 1e-9
        if error <= tol or stalled or room(meshes) < 1.2:
            return Converged(fine, halved, error)
        previous = error
        if factor <= 2 <= room(meshes):
            meshes, coarse = halved, fine
        else:
            meshes = [mesh.times(factor) for mesh in meshes]
            coarse = compute(meshes)


def _rounding(runs: Sequence[Run]) -> float:
    """The error that no number of steps removes."""
    accuracy = max((r.separated.accuracy for r in runs if r.separated), default=0)
    return 1e-14 * len(runs) + accuracy * _phase(runs)
