"""The surrogate: a fast, smooth approximation of the solver, with derivatives.

It only guides the search. Every figure that is reported comes from the solver.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..solver.common import Array, LineError
from ..solver.integration.scattering import characteristic_impedance
from ..solver.profiles.shapes import sample
from ..solver.sections.junctions import steepness, strip_widths
from ..solver.sections.section import Section
from . import ladder
from .constraints import GoalConstraints
from .discretise import CandidateDesign, Discretiser, SectionGrid, SectionSampler
from .interpolant import CrossSectionInterpolant
from .junctions import LumpedJunctions

_STEP = 1e-6  # of an interpolant's coordinates, for finite differences
_NEAR = np.zeros(1)


class SectionModel:
    """One section's Z and Y as functions of its cross-section, at frequencies w (F,) rad/s."""

    def __init__(
        self, interpolant: CrossSectionInterpolant, sampler: SectionSampler, w: Array
    ) -> None:
        self.interpolant, self.n = interpolant, interpolant.sections[0].conductors
        tables = np.array([section.zy(_NEAR, w) for section in interpolant.sections], complex)
        self.z, self.y = (
            interpolant.fit(tables[:, k].reshape(len(tables), -1).view(float)) for k in (0, 1)
        )
        self.widths = self.slowness = None
        if sampler.varies and strip_widths(interpolant.sections[0]):
            self.widths = interpolant.fit(
                np.log([_widths(section) for section in interpolant.sections])
            )
        if sampler.electrical:
            self.slowness = interpolant.fit(np.log([_slowness(s) for s in interpolant.sections]))

    def per_metre(self, basis: Array, series: Array) -> Array:
        """Z where `series`, and else Y, as (X, F, n, n)."""
        found = np.empty((len(basis), self.z.shape[1]))
        found[series], found[~series] = basis[series] @ self.z, basis[~series] @ self.y
        return found.view(complex).reshape(len(basis), -1, self.n, self.n)

    def impedances(self, row: Array) -> Array:
        """The characteristic impedances (F, n) of one cross-section."""
        basis = self.interpolant.basis(self.interpolant.coordinates(row[None])).repeat(2, axis=0)
        z, y = self.per_metre(basis, np.array([True, False]))
        return np.diagonal(characteristic_impedance(z, y), 0, 1, 2)

    def lengths(self, grid: SectionGrid, at: Array) -> Array:
        """The elements' lengths. A Klopfenstein taper is defined in delay, so slow parts shrink."""
        if self.slowness is None:
            return grid.h
        h = grid.h * np.exp(-self.interpolant.basis(at) @ self.slowness)
        return h * (grid.h.sum() / h.sum())

    def steepness(self, grid: SectionGrid, levels: Array) -> Array:
        """The largest steepness in each step, from the logarithms (X, strips) of the widths."""
        order = grid.t.argsort()
        x = grid.t[order] * grid.length
        each = np.array([steepness(x, width) for width in np.exp(levels[order]).T])
        return each.reshape(-1, ladder.STAGES).max(axis=1)


def _widths(section: Section) -> Array:
    return np.hstack([sample(width, _NEAR).ravel() for width in strip_widths(section)])


def _slowness(section: Section) -> float:
    z, y = (m[0, 0] for m in section.lossless().zy(_NEAR, np.ones(1)))
    signs = np.array([1, -1][: len(z)])
    return float(abs(signs @ z @ y @ signs) ** 0.5)


@dataclass(frozen=True, eq=False)
class Surrogate:
    discretiser: Discretiser
    models: list[SectionModel]
    constraints: GoalConstraints
    # Added to the quantities, to match the solver at one design.
    offset: Array = field(default_factory=lambda: np.zeros(1))

    def at(self, u: Array) -> "Evaluation | None":
        """Evaluate the design u. None if it is invalid or cannot be solved."""
        if (candidate := self.discretiser.at(u)) is None:
            return None
        try:
            evaluation = Evaluation(self, u, candidate)
        except (LineError, np.linalg.LinAlgError):
            return None
        return (
            evaluation
            if np.isfinite(np.r_[evaluation.quantities, evaluation.steepness]).all()
            else None
        )


def build_surrogate(
    discretiser: Discretiser,
    interpolants: list[CrossSectionInterpolant],
    constraints: GoalConstraints,
) -> Surrogate:
    w = np.maximum(2 * np.pi * constraints.f, 1e-6)  # the line's own impedance has no value at 0 Hz
    return Surrogate(
        discretiser,
        [SectionModel(*pair, w) for pair in zip(interpolants, discretiser.samplers, strict=True)],
        constraints,
    )


@dataclass(frozen=True)
class Jacobians:
    """Derivatives by u, along the last axis."""

    quantities: Array
    steepness: Array
    feasibility: Array


class Evaluation:
    """The surrogate's result for one design: its goal quantities, margins and constraints."""

    def __init__(self, surrogate: Surrogate, u: Array, candidate: CandidateDesign) -> None:
        self.surrogate, self.u, self.candidate = surrogate, u.copy(), candidate
        self.pieces = [
            _SectionEvaluation(*pair)
            for pair in zip(surrogate.models, candidate.grids, strict=True)
        ]
        elements = np.concatenate([p.per_metre * p.h[:, None, None, None] for p in self.pieces])
        self.junctions = junctions = LumpedJunctions(
            surrogate.discretiser.samplers, candidate.grids
        )
        if junctions.sides:
            self.tees = junctions.values(candidate.grids)
            tees = np.outer(self.tees, 2j * np.pi * surrogate.constraints.f)[..., None, None]
            elements = np.insert(elements, junctions.before, tees, axis=0)
        self.z0 = self._references(candidate)
        self.s, self.fields = ladder.solve(elements, self.z0)
        self.quantities = surrogate.constraints.evaluate(self.s) + surrogate.offset
        self.margins = surrogate.constraints.margins(self.quantities)
        self.steepness = np.concatenate([piece.steepness for piece in self.pieces])
        self.feasibility = np.concatenate([piece.feasibility for piece in self.pieces])

    def _references(self, candidate: CandidateDesign) -> Array:
        if candidate.z0 is not None:
            return candidate.z0
        models, grids = self.surrogate.models, candidate.grids
        return np.hstack([models[end].impedances(grids[end].rows[end]) for end in (0, -1)])

    @cached_property
    def jacobians(self) -> Jacobians:
        constraints = self.surrogate.constraints
        steps, perturbed = zip(
            *self.surrogate.discretiser.perturb(self.u, self.candidate), strict=True
        )
        weights = ladder.sensitivities(
            self.fields[:, constraints.at], constraints.out, constraints.into
        )
        if self.junctions.sides:
            at_tees = weights[self.junctions.added, :, 0, 0] * (
                2j * np.pi * constraints.f[constraints.at]
            )
            weights = np.delete(weights, self.junctions.added, axis=0)
        ends = np.cumsum([len(piece.h) for piece in self.pieces])
        each = [
            piece.changes([other.grids[k] for other in perturbed], own, constraints.at)
            for k, (piece, own) in enumerate(
                zip(self.pieces, np.split(weights, ends), strict=False)
            )
        ]
        quantities = sum((model.quantities for model in each[1:]), each[0].quantities)
        for k, other in enumerate(perturbed):
            if self.junctions.sides:
                with suppress(LineError):
                    quantities[:, k] += (self.junctions.values(other.grids) - self.tees) @ at_tees
            if other.z0 is None or (other.z0 != self.z0).any():
                # New references reflect g at each port, which changes S by S g S - g.
                reflections = (self._references(other) / self.z0 - 1) / 2
                g = reflections[..., None] * np.eye(len(self.s[0]))
                quantities[:, k] += constraints.evaluate(self.s @ g @ self.s - g)
        steep = np.vstack([p.steepness for p in each])
        feasibility = np.vstack([p.feasibility for p in each])
        return Jacobians(quantities / steps, steep / steps, feasibility / steps)


class _SectionEvaluation:
    """One section's share of an `Evaluation`."""

    def __init__(self, model: SectionModel, grid: SectionGrid) -> None:
        self.model, self.grid, self.at = model, grid, model.interpolant.coordinates(grid.rows)
        self.basis, self.series = model.interpolant.basis(self.at), ladder.is_series(len(grid.h))
        self.per_metre = model.per_metre(self.basis, self.series)
        self.h = model.lengths(grid, self.at)
        self.levels = self.steepness = np.empty(0)
        if model.widths is not None:
            self.levels = self.basis @ model.widths
            self.steepness = model.steepness(grid, self.levels)
        self.feasibility = self._feasibility(self.at)

    def _feasibility(self, at: Array) -> Array:
        if not len(self.model.interpolant.infeasible):
            return np.empty(0)
        return self.model.interpolant.feasibility(at).reshape(-1, ladder.STAGES).min(axis=1)

    def changes(self, others: list[SectionGrid], weights: Array, frequencies: Array) -> Jacobians:
        """The first-order change in the results for each of the perturbed grids `others`."""
        model, count = self.model, len(others)
        sizes = len(frequencies), len(self.steepness), len(self.feasibility)
        found = Jacobians(
            np.zeros((sizes[0], count), complex), *(np.zeros((n, count)) for n in sizes[1:])
        )
        moved = {k: grid for k, grid in enumerate(others) if grid is not self.grid}
        if not moved:
            return found
        places = np.array([model.interpolant.coordinates(grid.rows) for grid in moved.values()])

        def effect(per_metre: Array) -> Array:
            return np.einsum("xmij,xmij->xm", weights, per_metre[:, frequencies])

        longer = np.array(list(map(model.lengths, moved.values(), places))) - self.h
        change = longer @ effect(self.per_metre) if longer.any() else 0j
        levels = np.repeat(self.levels[None], len(moved), axis=0)
        for axis, step in enumerate(_STEP * np.eye(self.at.shape[1])):
            slope = (model.interpolant.basis(self.at + step) - self.basis) / _STEP
            shift = places[..., axis] - self.at[:, axis]
            change = change + (shift * self.h) @ effect(model.per_metre(slope, self.series))
            if model.widths is not None:
                levels += shift[..., None] * (slope @ model.widths)
        found.quantities[:, list(moved)] = np.transpose(change)
        for (k, grid), at, level in zip(moved.items(), places, levels, strict=True):
            found.feasibility[:, k] = self._feasibility(at) - self.feasibility
            if model.widths is not None:
                found.steepness[:, k] = model.steepness(grid, level) - self.steepness
        return found
