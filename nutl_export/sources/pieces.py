"""Cut a line into pieces, and fit each: with delays if it is long and smooth, else without."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ..adapters.common import Array, Progress, Response
from ..adapters.delayed.fitting import MOST_ORDER, Outline, Task, Trial, fit_block, frequencies
from ..adapters.delayed.model import Block, joined, plain_waves
from ..adapters.macromodel.accuracy import transmission_allowance, wanted
from ..adapters.macromodel.fitting import fit_line
from ..adapters.macromodel.sampling import Samples
from ..adapters.macromodel.trials import FitOptions
from ..errors import InputError
from ..solver.integration.modes import end_waves
from ..solver.integration.solve import solve, wavelengths
from ..solver.sections.cutting import cut, frozen, halves
from ..solver.sections.section import Line, Section
from .methods import quickest
from .outline import outline_of

MOST_PIECES = 400
MOST_ROUGH = 2000  # wavelengths x ports, of all the pieces that stay rational
_SHORT_UNIFORM, _SHORT = 2.5, 6.0  # wavelengths; a shorter piece takes as few poles without a delay
_NOTHING = 1e-6  # wavelengths: the panel that holds a jump
_JOINED = 20.0  # wavelengths of short pieces that are fitted as one
_MOST_TURNS, _MOST_DETAIL = 6.0, 70.0  # of an `Outline`; beyond them, halves fit sooner
PLACES = np.geomspace(1e-12, 1, 61)  # shares of the band, at which the allowed error is set
_WORTH_A_CUT = 1.5  # allowed errors


@dataclass(frozen=True)
class Piece:
    line: tuple[Section, ...]
    long: bool  # one section, that gets delays
    rough: float = 0  # wavelengths of it that poles must follow
    block: Block | None = None
    error: float = np.inf  # in allowed errors


def allowed_error(s: Array, goal: FitOptions, share: float = 1.0) -> Array:
    """Of each entry of S: that share of the tolerance, or less where the aim in dB asks for it."""
    decibels = transmission_allowance(s, wanted(goal.tol).transmission or np.inf)
    return np.minimum(share * goal.tol, decibels)


def sampler(line: Line, z0: Array, tol: float) -> Response:
    return lambda f: solve(line, f, z0, tol, quickest(line, f[-1])).s


@dataclass
class Cutter:
    """Fits the pieces of one line, and counts them against the limits."""

    top: float  # Hz
    z0: Array
    goal: FitOptions  # for each piece
    progress: Progress
    # A factor on the allowed error, at the frequencies top * PLACES.
    closeness: Array = field(default_factory=lambda: np.ones(len(PLACES)))
    samples: dict[int, tuple[Section, Outline, Samples]] = field(default_factory=dict)

    def planned(self, line: Line) -> list[Piece]:
        """As far as the shape of the line tells."""
        parts = [part for section in line for part in self._around_junctions(section)]
        return self._checked([piece for part in parts for piece in self._smooth(part)])

    def fitted(self, pieces: list[Piece]) -> list[Piece]:
        """Each with its block. A long piece that does not fit is cut in two."""
        done: list[Piece] = []
        todo = pieces[::-1]
        while todo:
            piece = todo.pop()
            if piece.long:
                self.progress(f"fitting piece {len(done) + 1} of {len(done) + len(todo) + 1}")
                if (piece := self._with_delays(piece)).long and not piece.block:
                    todo += [*self._halved(piece.line[0])][::-1]
                    self._checked([*done, *todo])
                    continue
            done.append(piece)
        done = self._joined(done)
        ends = [self._impedances(piece.line) for piece in done]
        near, far = np.split(self.z0, 2)
        outside = zip([near, *(e[1] for e in ends)], [*(e[0] for e in ends[1:]), far], strict=False)
        return [
            piece if piece.long else self._rational(piece, np.concatenate(z0))
            for piece, z0 in zip(done, outside, strict=True)
        ]

    def _length(self, line: Line) -> float:
        return wavelengths(line, self.top)

    def _impedances(self, line: Line) -> list[Array]:
        ends = end_waves(line[0], self.top)[0], end_waves(line[-1], self.top)[1]
        return [(waves**2).sum(axis=1) for waves in ends]

    def _around_junctions(self, section: Section) -> list[Section]:
        """A junction reflects far more than a block's own echoes, so it gets a sliver to itself."""
        if not section.junctions:
            return [section]
        sliver = 1e-3 * section.length / max(self._length([section]), 1)
        places = [j.x + step for j in section.junctions for step in (0, sliver)]
        edges = np.unique(np.clip([0, *places, section.length], 0, section.length))
        return [cut(section, a, b) for a, b in pairwise(edges)]

    def _smooth(self, section: Section) -> Iterator[Piece]:
        if (length := self._length([section])) < (_SHORT_UNIFORM if section.uniform else _SHORT):
            yield Piece((section,), long=False, rough=length)
            return
        outline = outline_of(section, self.top, self.goal.tol)
        if outline.detail > _MOST_DETAIL or outline.turns > _MOST_TURNS:
            yield from self._halved(section)
        else:
            yield Piece((section,), long=True, rough=outline.detail / (2 * np.pi))

    def _halved(self, section: Section) -> Iterator[Piece]:
        for part in halves(section):
            if self._length([part]) > _NOTHING:
                yield from self._smooth(part)

    def _joined(self, pieces: list[Piece]) -> list[Piece]:
        row: list[Piece] = []
        length = 0.0
        for piece in pieces:
            length += (more := self._length(piece.line))
            if row and not piece.long and not row[-1].long and length <= _JOINED:
                row[-1] = Piece(row[-1].line + piece.line, long=False, rough=length)
            else:
                row, length = [*row, piece], more
        return row

    def _checked(self, pieces: list[Piece]) -> list[Piece]:
        rough = sum(piece.rough for piece in pieces)
        long, most = sum(piece.long for piece in pieces), MOST_ROUGH / len(self.z0)
        if rough > most or long > MOST_PIECES:
            raise InputError(
                f"the line has too many features for a model: {long} long smooth pieces, and "
                f"{rough:.4g} wavelengths that change too fast for a delay. The limits are "
                f"{MOST_PIECES} and {most:.4g}. Lower the stop frequency, or export shorter pieces "
                "and join them in the circuit. `nutl solve` still writes the Touchstone file"
            )
        return pieces

    def _with_delays(self, piece: Piece) -> Piece:
        """Without a block, if cutting it should help."""
        section = piece.line[0]
        whole = section.uniform or bool(self.goal.max_order)
        trial = self._trial(section, whole, piece.block)
        if trial.error > _WORTH_A_CUT and not whole:
            # If the uniform line is as hard to fit, then its features are not to blame.
            short = self._length([section]) < _JOINED
            if short or self._trial(frozen(section), settle=False).error < trial.error / 2:
                return Piece(piece.line, long=not short, rough=self._length(piece.line))
            trial = trial if trial.block else self._trial(section, settle=True)
        return replace(piece, block=trial.block, error=trial.error)

    def _trial(self, section: Section, settle: bool, known: Block | None = None) -> Trial:
        """The block that is `known` stays, unless it misses and a closer one is found."""
        goal = self.goal
        if id(section) not in self.samples:
            outline = outline_of(section, self.top, goal.tol)
            z0 = (outline.waves**2).sum(axis=2).ravel()
            response = sampler([section], z0, goal.tol / 100)
            f = frequencies(response, outline, self.top, goal.tol / 5)
            s = joined([(response(f), plain_waves(z0))], outline.waves)
            self.samples[id(section)] = section, outline, Samples(f, s)
        _, outline, data = self.samples[id(section)]
        closeness = np.interp(data.f, self.top * PLACES, self.closeness)
        allowed = closeness[:, None, None] * allowed_error(data.s, goal)
        # A taper that takes more poles than this is better off rational.
        worthwhile = (
            MOST_ORDER if settle else min(25 + int(2 * outline.delays.max() * self.top), 70)
        )
        most = min(goal.max_order or MOST_ORDER, MOST_ORDER, worthwhile)
        task = Task(data, allowed, outline, goal.dc_margin, most)
        if (kept := task.judged(known)).error <= 1:
            return kept
        found = fit_block(task, settle)
        return kept if kept.error < found.error else found

    def _rational(self, piece: Piece, z0: Array) -> Piece:
        goal = replace(self.goal, tol=self.closeness.min() * self.goal.tol)
        response, band = sampler(piece.line, z0, goal.tol / 100), np.array([0, self.top])
        model = fit_line(response, band, self._length(piece.line), goal, self.progress).model
        return replace(piece, block=Block.rational(model, z0), error=model.max_error / goal.tol)
