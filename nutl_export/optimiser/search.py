"""Climb a sketch from several starts, and correct it by the solver until the two agree."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..analysis.goals import GoalFigures, goal_margins
from ..design.model import Spec
from ..design.numbering import port_order
from ..design.reader import from_keys
from ..errors import InputError
from ..solver.common import Array, LineError, Progress
from ..solver.integration.separable import rate
from ..solver.integration.solve import wavelengths
from ..solver.sections.junctions import STEEPEST, TOO_STEEP
from ..sources.solution import solve_at
from . import ladder
from .atlas import chart
from .climb import AMPLE, SPARE, Aim, climb
from .cuts import Cuts
from .samples import Samples, samples_at, spread
from .sketch import Drawn, Sketch, sketch_of
from .space import Space
from .starts import starts, strewn

MOST_WORK = 2_000_000  # elements x samples x conductors^2 of a sketch
FEWEST_STARTS, MOST_STARTS = 3, 10
_NEAR_MISS, _MORE_TURNS = 3.0, 2  # dB; a miss this small earns more starts
_UNDERCUT, _MOST_UNDERCUTS = 0.01, 6  # of the range of the parameter to minimise
_MOST_ROUNDS = 10
_RADIANS = 1.2  # of a step of the ladder
_PER_RIPPLE = 8  # frequencies
_AGREED = 2e-3  # dB


@dataclass(frozen=True, eq=False)
class Confirmed:
    """A design that was built and judged as any other is."""

    u: Array
    spec: Spec
    goals: list[GoalFigures]

    @property
    def margin(self) -> float:
        return min(goal["margin_db"] for goal in self.goals)

    @property
    def smooth(self) -> bool:
        return not any(TOO_STEEP in warning for warning in self.spec.warnings)


@dataclass(eq=False)
class _End:
    """Where one start led."""

    u: Array
    merit: float
    steepness: float
    polished: bool = False


def _settled(ends: list[_End]) -> bool:
    """So many starts led to the best design that more would hardly beat it."""
    return sum(end.merit > ends[0].merit - 0.01 for end in ends) >= 4


class Search:
    """Holds the best so far, so that it can be stopped at any moment."""

    def __init__(self, space: Space, least: int | None, seed: int, progress: Progress) -> None:
        self.space, self.aim, self.progress = space, Aim(least, 0.95 * STEEPEST), progress
        self.rng, self.starts = np.random.default_rng(seed), 0
        self.best = self.first = self._first()
        self.hope: tuple[float, Array] = -np.inf, self.best.u  # the best that is not confirmed
        self.note = ""

    def _first(self) -> Confirmed:
        """The design as it is given, or else any that can exist."""
        refusals: list[InputError] = []
        for u in [self.space.as_given(), *self.rng.random((40, self.space.size))]:
            if refusals:  # level profiles are the likeliest to fit
                for slot in self.space.slots:
                    u[slot] = u[slot][0]
            try:
                spec = from_keys(self.space.design(u))
            except InputError as error:
                refusals.append(error)
                continue
            self.space.check(spec)
            radians = 2 * np.pi * wavelengths(spec.line, max(mask.high for mask in spec.goals))
            _check_size(spec, radians, radians / _RADIANS)
            return Confirmed(u, spec, goal_margins(spec, self.progress))
        raise refusals[0]

    def confirm(self, u: Array) -> Confirmed | None:
        with suppress(InputError, LineError):
            spec = from_keys(self.space.design(u))
            found = Confirmed(u, spec, goal_margins(spec))
            self.best = max(self.best, found, key=self._rank)
            return found
        return None

    def _rank(self, found: Confirmed) -> tuple[bool, bool, float]:
        """Among designs that miss, a steep one has to be clearly the better."""
        met = found.margin >= 0
        return met, met and found.smooth, self.aim.merit(found.margin, found.u) + found.smooth / 20

    def run(self) -> None:
        self.prepare()
        pool = self._pool({})
        # With no shape to choose, the user's own values may be the best start.
        pool.insert(FEWEST_STARTS if self.space.profiles else 0, self.first.u)
        ends = self._explore(pool)
        if self.best.margin < 0 and any(e.steepness > 0.9 * STEEPEST for e in ends):
            self.aim = replace(self.aim, steepest=None)
            ends = self._explore([end.u for end in ends[:2]] + pool)
        for turn in range(1, 1 + _MORE_TURNS):
            if not -_NEAR_MISS < self.best.margin < 0 or _settled(ends):
                break
            hops = self.best.u + self.rng.normal(0, 0.25, (MOST_STARTS // 2, self.space.size))
            ends = self._explore([*hops.clip(0, 1), *pool[MOST_STARTS + 5 * (turn - 1) :]])
        if self.aim.least is not None and self.best.margin >= 0:
            self._undercut(self.aim.least)

    def _undercut(self, least: int) -> None:
        """A shorter filter has another number of ripples, which no climb leads to. Start there."""
        for _ in range(_MOST_UNDERCUTS):
            if (ceiling := self.best.u[least] - _UNDERCUT) < 0:
                return
            self.aim, before = replace(self.aim, ceiling=ceiling), self.best
            self._explore(self._pool({least: ceiling}))
            if self.best is before:
                return

    def _pool(self, held: dict[int, float]) -> list[Array]:
        """Starts, the most promising first."""

        def delay(u: Array) -> float:
            found, length = self.cuts.at(u), self.first.spec.length
            return self.delay * (sum(cut.length for cut in found.cuts) / length if found else 1)

        pool = np.unique([*starts(self.space, self.first.spec, delay, self.rng, held)], axis=0)
        promise = [_shortfall(self.sketch.at(u)) for u in pool]
        return [pool[k] for k in np.argsort(promise, kind="stable") if promise[k] < np.inf]

    def prepare(self) -> None:
        """Chart the cross-sections, and choose steps and frequencies for the longest candidate."""
        self.progress("charting the cross-sections")
        space, spec, u = self.space, self.first.spec, self.first.u
        cuts, top = Cuts(space, u, spec.ports, None), max(mask.high for mask in spec.goals)
        cloud = [found.cuts for v in (u, *strewn(space, self.rng, 40)) if (found := cuts.at(v))]
        self.atlases, steps, radians = [], [], 0.0
        for cutter, own in zip(cuts.cutters, zip(*cloud, strict=True), strict=True):
            self.atlases.append(atlas := chart(cutter.build, np.vstack([cut.rows for cut in own])))
            w = 2 * np.pi * np.array([min(mask.low for mask in spec.goals), top])
            fastest = max(rate(*section.zy(np.zeros(1), w)) for section in atlas.sections)
            phase = fastest * max(cut.length for cut in own)
            spans = np.max([cut.spans for cut in own], axis=0)
            count = np.ceil(spans * max(phase / _RADIANS, 12 if cutter.varies else 1) - 1e-6)
            if any(columns.size for columns in cutter.columns):
                count = count.clip(2)  # a free profile may cross its whole range between two knots
            steps.append(np.where(spans > 1e-12, count.clip(1, 1e9), 0).astype(int))
            radians += phase
        self.delay = wavelengths(spec.line, top) / top if top else 0.0
        self.longest = radians / (2 * np.pi * top) if top else 0.0
        _check_size(spec, radians, sum(int(count.sum()) for count in steps))
        self.cuts = Cuts(space, u, spec.ports, steps)
        samples = samples_at(spec, spread(spec, self.longest, _PER_RIPPLE))
        self.sketch = sketch_of(self.cuts, self.atlases, samples)

    def _explore(self, pool: list[Array]) -> list[_End]:
        """Where the starts led, the best first. It takes no more of them than the goals need."""
        ends: list[_End] = []
        pool = pool[:MOST_STARTS]
        for count, u in enumerate(pool, 1):
            self.starts += 1
            if start := self.sketch.at(u):
                top = climb(self.sketch, start, self.aim, self._seen)
                ends.append(_End(top.u, self.aim.of(top), top.steepness.max(initial=0)))
                ends.sort(key=lambda end: -end.merit)
            last = count == len(pool) or _settled(ends)
            repeated = len(ends) > 1 and ends[1].merit > 0.98 * ends[0].merit - 0.01
            if count < FEWEST_STARTS * (1 if repeated else 2) and not last:
                continue
            # A sketch can flatter a design, so the next one has its turn if that fails.
            for end in ends[:2]:
                nearest = last and end is ends[0] and self.best.margin < 0
                if not end.polished and (end.merit > 0 or nearest):
                    end.polished = True
                    self._polish(end.u)
                    if self.best.margin >= 0 and (self.best.smooth or not self.aim.steepest):
                        return ends
            if last:
                break
        return ends

    def _seen(self, drawn: Drawn) -> None:
        if (merit := self.aim.of(drawn)) > self.hope[0]:
            self.hope = merit, drawn.u
            self.note = f"the best margin so far is {drawn.margins.min():.2f} dB"
            if self.aim.least is not None and merit > 0:
                name, bounds = list(self.space.parameters.items())[self.aim.least]
                self.note = f"the least {name} so far is {bounds.written(drawn.u[self.aim.least])}"
        self.progress(f"start {self.starts}: {self.note}")

    def _polish(self, u: Array) -> None:
        """Confirm the design, correct the sketch by it and climb on, until nothing changes."""
        sketch, aim, safe = self.sketch, self.aim, self.best.u
        for turn in range(_MOST_ROUNDS):
            self.progress(f"confirming with the solver, round {turn + 1}")
            drawn, found = sketch.at(u), self.confirm(u)
            if drawn is None:
                return
            if found and _agree(drawn, found) and (found.smooth or not aim.steepest):
                return
            nearest = 0.03 if found else 0.002
            pairs = zip(self.atlases, drawn.candidate.cuts, strict=True)
            self.atlases = [atlas.with_rows(cut.rows, nearest=nearest) for atlas, cut in pairs]
            if found is None:
                sketch = self.sketch = sketch_of(self.cuts, self.atlases, sketch.samples)
                u = (u + safe) / 2 if aim.of(sketch.at(u)) >= aim.of(drawn) - 1e-3 else u
            else:
                safe, sketch = u, self.corrected(sketch.samples, found)
                if aim.steepest and not found.smooth:
                    unseen = drawn.steepness.max(initial=0) <= STEEPEST
                    aim = replace(aim, steepest=0.95 * aim.steepest if unseen else None)
            if (start := sketch.at(u)) is None:
                return
            u = climb(sketch, start, aim, lambda drawn: None).u

    def corrected(self, samples: Samples, found: Confirmed) -> Sketch:
        """A sketch that is exact for this design, and has the frequencies where that is worst."""
        spec, each = found.spec, range(len(found.goals))
        known = [np.r_[samples.of_goal(k), found.goals[k]["worst_frequency"]] for k in each]
        fine = spread(spec, self.longest, 12 * _PER_RIPPLE)
        dense = samples_at(spec, [np.r_[pair] for pair in zip(known, fine, strict=True)])
        back = np.argsort(port_order(spec.numbering, spec.ports))
        s = solve_at(spec, dense.f, 1e-6).s[:, back[:, None], back]
        margins = dense.margins(dense.of(s))
        dips = (margins < np.roll(margins, 1)) & (margins <= np.roll(margins, -1))
        dips &= margins < margins.min() + 1
        samples = samples_at(spec, [np.r_[known[k], dense.of_goal(k, dips)] for k in each])
        self.sketch = sketch_of(self.cuts, self.atlases, samples)
        if (drawn := self.sketch.at(found.u)) is None:
            return self.sketch
        true = samples.of(s[dense.f.searchsorted(samples.f)])
        return replace(self.sketch, offset=true - drawn.quantities)


def _check_size(spec: Spec, radians: float, steps: float) -> None:
    top = max(mask.high for mask in spec.goals) or 1
    ripples = sum(radians / np.pi * (mask.high - mask.low) / top + 1 for mask in spec.goals)
    if ladder.STAGES * steps * ripples * _PER_RIPPLE * (spec.ports // 2) ** 2 > MOST_WORK:
        raise InputError(
            f"a line of up to {radians / (2 * np.pi):.3g} wavelengths is too long to search, with "
            f"{spec.ports} ports and goals this wide. Narrow the bounds of its length or the "
            "goals' bands, use fewer knots, or optimise a part of it"
        )


def _agree(drawn: Drawn, found: Confirmed) -> bool:
    promised = min(float(drawn.margins.min()), AMPLE)
    close = abs(promised - min(found.margin, AMPLE)) < _AGREED + 0.01 * abs(promised)
    return close and (found.margin >= 0 or promised < SPARE / 2)


def _shortfall(drawn: Drawn | None) -> float:
    """How far a start is from the goals on the whole. Its worst sample says little."""
    if drawn is None:
        return np.inf
    return float(np.mean(drawn.margins.clip(None, 0) ** 2) - 1e4 * drawn.room.min(initial=0))
