"""A quick, smooth stand-in for the solver, with derivatives. No figure of its own is reported."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..solver.common import Array, LineError
from ..solver.integration.scattering import characteristic
from ..solver.profiles.shapes import sample
from ..solver.sections.junctions import steepness, strip_widths
from ..solver.sections.section import Section
from . import ladder
from .atlas import Atlas
from .cuts import Candidate, Cut, Cuts, Cutter
from .joints import Joints
from .samples import Samples

_STEP = 1e-6  # of an atlas's coordinates
_NEAR = np.zeros(1)


class Part:
    """One section's atlas, made ready for the frequencies w (F,) rad/s."""

    def __init__(self, atlas: Atlas, cutter: Cutter, w: Array) -> None:
        self.atlas, self.n = atlas, atlas.sections[0].conductors
        tables = np.array([section.zy(_NEAR, w) for section in atlas.sections], complex)
        self.z, self.y = (
            atlas.fitted(tables[:, k].reshape(len(tables), -1).view(float)) for k in (0, 1)
        )
        self.widths = self.slowness = None
        if cutter.varies and strip_widths(atlas.sections[0]):
            self.widths = atlas.fitted(np.log([_widths(section) for section in atlas.sections]))
        if cutter.electrical:
            self.slowness = atlas.fitted(np.log([_slowness(s) for s in atlas.sections]))

    def per_metre(self, basis: Array, series: Array) -> Array:
        """Z where `series`, and else Y, as (X, F, n, n)."""
        found = np.empty((len(basis), self.z.shape[1]))
        found[series], found[~series] = basis[series] @ self.z, basis[~series] @ self.y
        return found.view(complex).reshape(len(basis), -1, self.n, self.n)

    def impedances(self, row: Array) -> Array:
        """The line's own at one cross-section, (F, n)."""
        basis = self.atlas.basis(self.atlas.place(row[None])).repeat(2, axis=0)
        z, y = self.per_metre(basis, np.array([True, False]))
        return np.diagonal(characteristic(z, y), 0, 1, 2)

    def lengths(self, cut: Cut, at: Array) -> Array:
        """A Klopfenstein taper is even in delay, so its slow stretches are short."""
        if self.slowness is None:
            return cut.h
        h = cut.h * np.exp(-self.atlas.basis(at) @ self.slowness)
        return h * (cut.h.sum() / h.sum())

    def steepness(self, cut: Cut, levels: Array) -> Array:
        """The worst in each step, for the logarithms (X, strips) of the widths."""
        order = cut.t.argsort()
        x = cut.t[order] * cut.length
        each = np.array([steepness(x, width) for width in np.exp(levels[order]).T])
        return each.reshape(-1, ladder.STAGES).max(axis=1)


def _widths(section: Section) -> Array:
    return np.hstack([sample(width, _NEAR).ravel() for width in strip_widths(section)])


def _slowness(section: Section) -> float:
    z, y = (m[0, 0] for m in section.lossless().zy(_NEAR, np.ones(1)))
    signs = np.array([1, -1][: len(z)])
    return float(abs(signs @ z @ y @ signs) ** 0.5)


@dataclass(frozen=True, eq=False)
class Sketch:
    cuts: Cuts
    parts: list[Part]
    samples: Samples
    offset: Array = field(default_factory=lambda: np.zeros(1))  # which makes it exact at one point

    def at(self, u: Array) -> "Drawn | None":
        """None where the design cannot be read or solved."""
        if (candidate := self.cuts.at(u)) is None:
            return None
        try:
            drawn = Drawn(self, u, candidate)
        except (LineError, np.linalg.LinAlgError):
            return None
        return drawn if np.isfinite(np.r_[drawn.quantities, drawn.steepness]).all() else None


def sketch_of(cuts: Cuts, atlases: list[Atlas], samples: Samples) -> Sketch:
    w = np.maximum(2 * np.pi * samples.f, 1e-6)  # the line's own impedance has no value at 0 Hz
    return Sketch(
        cuts, [Part(*pair, w) for pair in zip(atlases, cuts.cutters, strict=True)], samples
    )


@dataclass(frozen=True)
class Slopes:
    """Derivatives by u, along the last axis."""

    quantities: Array
    steepness: Array
    room: Array


class Drawn:
    """The sketch of one candidate."""

    def __init__(self, sketch: Sketch, u: Array, candidate: Candidate) -> None:
        self.sketch, self.u, self.candidate = sketch, u.copy(), candidate
        self.pieces = [_Piece(*pair) for pair in zip(sketch.parts, candidate.cuts, strict=True)]
        elements = np.concatenate([p.per_metre * p.h[:, None, None, None] for p in self.pieces])
        self.joints = joints = Joints(sketch.cuts.cutters, candidate.cuts)
        if joints.sides:
            self.tees = joints.values(candidate.cuts)
            tees = np.outer(self.tees, 2j * np.pi * sketch.samples.f)[..., None, None]
            elements = np.insert(elements, joints.before, tees, axis=0)
        self.z0 = self._references(candidate)
        self.s, self.fields = ladder.solve(elements, self.z0)
        self.quantities = sketch.samples.of(self.s) + sketch.offset
        self.margins = sketch.samples.margins(self.quantities)
        self.steepness = np.concatenate([piece.steepness for piece in self.pieces])
        self.room = np.concatenate([piece.room for piece in self.pieces])

    def _references(self, candidate: Candidate) -> Array:
        if candidate.z0 is not None:
            return candidate.z0
        parts, cuts = self.sketch.parts, candidate.cuts
        return np.hstack([parts[end].impedances(cuts[end].rows[end]) for end in (0, -1)])

    @cached_property
    def slopes(self) -> Slopes:
        samples = self.sketch.samples
        steps, nudged = zip(*self.sketch.cuts.nudged(self.u, self.candidate), strict=True)
        weights = ladder.sensitivities(self.fields[:, samples.at], samples.out, samples.into)
        if self.joints.sides:
            at_tees = weights[self.joints.added, :, 0, 0] * (2j * np.pi * samples.f[samples.at])
            weights = np.delete(weights, self.joints.added, axis=0)
        ends = np.cumsum([len(piece.h) for piece in self.pieces])
        each = [
            piece.changes([other.cuts[k] for other in nudged], own, samples.at)
            for k, (piece, own) in enumerate(
                zip(self.pieces, np.split(weights, ends), strict=False)
            )
        ]
        quantities = sum((part.quantities for part in each[1:]), each[0].quantities)
        for k, other in enumerate(nudged):
            if self.joints.sides:
                with suppress(LineError):
                    quantities[:, k] += (self.joints.values(other.cuts) - self.tees) @ at_tees
            if other.z0 is None or (other.z0 != self.z0).any():
                # New references reflect g at each port, which changes S by S g S - g.
                reflections = (self._references(other) / self.z0 - 1) / 2
                g = reflections[..., None] * np.eye(len(self.s[0]))
                quantities[:, k] += samples.of(self.s @ g @ self.s - g)
        steep, room = np.vstack([p.steepness for p in each]), np.vstack([p.room for p in each])
        return Slopes(quantities / steps, steep / steps, room / steps)


class _Piece:
    """One section of a sketch."""

    def __init__(self, part: Part, cut: Cut) -> None:
        self.part, self.cut, self.at = part, cut, part.atlas.place(cut.rows)
        self.basis, self.series = part.atlas.basis(self.at), ladder.is_series(len(cut.h))
        self.per_metre, self.h = part.per_metre(self.basis, self.series), part.lengths(cut, self.at)
        self.levels = self.steepness = np.empty(0)
        if part.widths is not None:
            self.levels = self.basis @ part.widths
            self.steepness = part.steepness(cut, self.levels)
        self.room = self._room(self.at)

    def _room(self, at: Array) -> Array:
        if not len(self.part.atlas.walls):
            return np.empty(0)
        return self.part.atlas.room(at).reshape(-1, ladder.STAGES).min(axis=1)

    def changes(self, others: list[Cut], weights: Array, frequencies: Array) -> Slopes:
        """What each of the slightly different `others` changes, to first order."""
        part, count = self.part, len(others)
        sizes = len(frequencies), len(self.steepness), len(self.room)
        found = Slopes(
            np.zeros((sizes[0], count), complex), *(np.zeros((n, count)) for n in sizes[1:])
        )
        moved = {k: cut for k, cut in enumerate(others) if cut is not self.cut}
        if not moved:
            return found
        places = np.array([part.atlas.place(cut.rows) for cut in moved.values()])

        def effect(per_metre: Array) -> Array:
            return np.einsum("xmij,xmij->xm", weights, per_metre[:, frequencies])

        longer = np.array(list(map(part.lengths, moved.values(), places))) - self.h
        change = longer @ effect(self.per_metre) if longer.any() else 0j
        levels = np.repeat(self.levels[None], len(moved), axis=0)
        for axis, step in enumerate(_STEP * np.eye(self.at.shape[1])):
            slope = (part.atlas.basis(self.at + step) - self.basis) / _STEP
            shift = places[..., axis] - self.at[:, axis]
            change = change + (shift * self.h) @ effect(part.per_metre(slope, self.series))
            if part.widths is not None:
                levels += shift[..., None] * (slope @ part.widths)
        found.quantities[:, list(moved)] = np.transpose(change)
        for (k, cut), at, level in zip(moved.items(), places, levels, strict=True):
            found.room[:, k] = self._room(at) - self.room
            if part.widths is not None:
                found.steepness[:, k] = part.steepness(cut, level) - self.steepness
        return found
