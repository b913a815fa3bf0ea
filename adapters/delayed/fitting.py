"""Fit one passive block with delays to a piece of line."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..common import Array, Response
from ..macromodel.passivity import clipped, largest_singular_value
from ..macromodel.rational import arranged, order
from ..macromodel.sampling import Samples
from .enforce import passive
from .model import Block
from .paths import paths_of
from .poles import Fit, Target, least_squares, settled, with_more

MOST_ORDER = 120
_FREE = 0.6  # of the allowed error; the rest is left for passivity
_ROOM = 0.1  # of the tolerance
_SLACKS = (0.5, 1.0, 2.0, 4.0, 8.0, 24.0, 64.0)  # of the outline's; the first is usual
_MOST_SLACK = 10.0  # turns, at the highest frequency that gets through
_HOPELESS = 0.03  # an error of S that shows features which the first poles know nothing of
_WORTH = 1.15  # the factor of error that one pole buys, about
_ABSORBED = 40.0  # radians of delay; below them a few poles follow any echo
_RADIANS = 0.7  # of the delay between samples, where each ripple is followed


@dataclass(frozen=True)
class Outline:
    """What is known of a piece before it is solved."""

    waves: Array  # as `Block.waves`
    delays: Array  # (n,) seconds: the least group delay of each mode
    slack: Array  # (n,) seconds: about how much sooner than that a wave begins to arrive
    reach: float  # Hz; above it nothing gets through
    turns: float  # by which dispersion winds its phase up to there
    detail: float  # radians of delay, up to which the features inside it reflect


@dataclass(frozen=True)
class Trial:
    block: Block | None  # None if no passive one was found
    error: float  # in allowed errors


def frequencies(response: Response, outline: Outline, top: float, tol: float) -> Array:
    """Uneven, so that no echo aliases, and close enough that no band of reflection hides."""
    ripple = min(_RADIANS / (2 * np.pi * outline.delays.max()), top / 100)
    toward_dc = np.r_[0, ripple * 10 ** np.arange(-12, 0.1, 0.5)]
    moved = np.maximum.accumulate(abs((s := response(toward_dc)) - s[0]).max(axis=(1, 2)))
    f = [max(toward_dc[moved <= 0.1 * tol][-1], toward_dc[1])]
    widest = top / (120 + 25 * outline.turns)
    while f[-1] < top:
        f.append(f[-1] + min(f[-1] / 8, widest, max(ripple, f[-1] / max(2 * outline.detail, 40))))
    jitter = np.random.default_rng(0).uniform(-0.35, 0.35, len(f)) * np.gradient(f)
    return np.r_[0, (jittered := f + jitter)[jittered < top - widest / 4], top]


@dataclass(frozen=True)
class Task:
    data: Samples  # S on the outline's waves, from 0 Hz
    allowed: Array  # (F, P, P): its error
    outline: Outline
    dc_margin: float
    most: int  # poles

    @cached_property
    def tol(self) -> float:
        """How much gain a margin may take from the strongest wave."""
        return float(
            (
                self.allowed.max(axis=(1, 2))
                / np.maximum(largest_singular_value(self.data.s), 1e-3)
            ).min()
        )

    def room(self, f: Array) -> Array:
        """How far below 1 the gain should be: almost nothing at DC, and most above the band."""
        top = self.data.f[-1]
        knee, above = min(0.5 / self.outline.delays.max(), top), np.clip(f / top - 1, 0, 1)
        shape = f**2 / (f**2 + knee**2) + 10 * above**2
        return self.dc_margin + _ROOM * min(self.tol, 0.03) * shape

    def target(self, slack: float, mixing: bool = False) -> Target:
        f, outline, allowed = self.data.f, self.outline, self.allowed
        s = np.concatenate([[clipped(self.data.s[0].real, 1 - self.dc_margin)], self.data.s[1:]])
        echoing = 2 * np.pi * f * outline.delays.max() > max(_ABSORBED, 1.5 * outline.detail)
        present = (abs(s) > 0.03 * allowed).any(axis=0) | (abs(s[0]) > 1e-10)
        seconds = _shared(np.maximum(outline.delays - slack * outline.slack, 0), f[-1])
        paths = paths_of(seconds, s[echoing], allowed[echoing], present, mixing)
        return Target(f, s, _FREE * allowed, outline.waves, paths)

    def judged(self, block: Block | None) -> Trial:
        if block is None:
            return Trial(None, np.inf)
        return Trial(block, (abs(block.response(self.data.f) - self.data.s) / self.allowed).max())


def fit_block(task: Task, settle: bool) -> Trial:
    """Unless it must `settle` for what it gets, a fit that is far off is not made passive."""
    bare = least_squares(task.target(0), np.zeros(0, complex), pinned=True)
    if bare.error <= 1 and (best := task.judged(passive(bare, task.room, 1))).error <= 1:
        return best
    starts = _starts(task)
    first = _FREE * min(fit.error for fit in starts.values())
    if first * task.tol > _HOPELESS and not settle:
        return Trial(None, first)
    best, nearest = Trial(None, np.inf), None
    for fit in _free_fits(task, starts):
        nearest = fit if nearest is None or fit.error < nearest.error else nearest
        if fit.error <= 1.3 and (best := _finished(task, fit, best, last=False)).error <= 1:
            return best
    assert nearest
    if _FREE * nearest.error > 2 and not settle:
        return Trial(None, _FREE * nearest.error)
    return _finished(task, nearest, best, last=True)


def _starts(task: Task) -> dict[float, Fit]:
    """A first fit for each slack. The poles must hold a wave back by as much as it comes early."""
    outline, f, starts = task.outline, task.data.f, {}
    for slack in _SLACKS:
        early = slack * outline.slack.max() * outline.reach
        if slack > 2 and early > _MOST_SLACK:
            break
        poles = _starting_poles(f / f[-1], outline.reach / f[-1], outline.turns + early, task.most)
        starts[slack] = settled(least_squares(task.target(slack), poles), 3)
        if starts[slack].rms <= 1:
            break
    return starts


def _free_fits(task: Task, starts: dict[float, Fit]) -> Iterator[Fit]:
    """The smallest first. If the likeliest start took few poles more, the others can wait."""

    def grown(slack: float) -> Fit:
        fit = _grown(starts[slack], task.most)
        if fit.error <= 1 or len(set(fit.target.paths.own)) == 1:
            return fit
        mixed = least_squares(task.target(slack, mixing=True), starts[slack].poles)
        mixed = _grown(settled(mixed, 3), task.most)
        return mixed if mixed.error < max(1, 0.8 * fit.error) else fit

    first = min(starts, key=lambda k: max(starts[k].rms, 0.3) * _WORTH ** order(starts[k].poles))
    fits = [grown(first)]
    if fits[0].error <= 1 and order(fits[0].poles) <= order(starts[first].poles) + 10:
        yield fits.pop()
    # Little loss and some dispersion take much slack, though a first fit may not show it.
    others = sorted(set(starts) - {first}, key=lambda k: (k < first, starts[k].rms))
    fits += map(grown, others[:3])
    yield from sorted(fits, key=lambda fit: (max(fit.error, 1), order(fit.poles)))[:3]


def _finished(task: Task, fit: Fit, best: Trial, last: bool) -> Trial:
    """Made passive. After a miss it gets more poles, above the band too, to undo gain with."""
    target = fit.target
    lowered = target.s * np.r_[1, 1 - task.room(target.f[1:])][:, None, None]
    for attempt in range(4 if last else 2):
        give_up = min(3 * max(fit.error, 1), best.error / _FREE)
        pinned = least_squares(replace(target, s=lowered), fit.poles, pinned=True)
        found = task.judged(
            passive(pinned, task.room, np.inf if last and not best.block else give_up)
        )
        best = found if found.error < best.error else best
        if best.error <= max(1, 1.3 * _FREE * fit.error) or order(fit.poles) + 4 > task.most:
            break
        poles = settled(with_more(fit, 1), 2).poles if attempt else fit.poles
        fit = least_squares(target, arranged(np.r_[poles, (-0.5 + 1.3j) * (1 + 0.4 * attempt)]))
    return best


def _shared(seconds: Array, top: float) -> Array:
    """Modes that stay within half a turn of one another share the least delay among them."""
    shared, least = np.zeros(len(seconds)), 0.0
    for k in np.argsort(seconds):
        shared[k] = least = seconds[k] if (seconds[k] - least) * top > 0.5 else least
    return shared


def _starting_poles(w: Array, reach: float, turns: float, most: int) -> Array:
    """Real ones, spread over the decades, and a pair for each turn of the phase."""
    pairs = min(int(turns + 0.5), most // 4)
    count = min(int(1.2 * np.log10(0.1 / w[1])) + 3, most - 2 * pairs)
    places = np.linspace(0, reach, pairs + 1)[1:]
    return arranged(
        np.r_[-np.geomspace(1, 10 * w[1], count), 1j * places - 0.5 * reach / max(pairs, 1)]
    )


def _grown(fit: Fit, most: int) -> Fit:
    """Add poles until the error is allowed, or until they no longer help."""
    best, idle = fit, 0
    while best.error > 1 and idle < 3 and (room := (most - order(fit.poles)) // 2):
        pairs = min(room, 1 + int(np.log10(max(fit.error, 1)) * 1.5) + idle)
        fit = settled(with_more(fit, pairs), 4)
        idle = 0 if fit.rms < 0.75 * best.rms or fit.error < 0.75 * best.error else idle + 1
        best = fit if fit.error <= 1 or fit.rms < 0.9 * best.rms else best
    return best
