"""Fit one passive block with delays to a piece of line."""

from dataclasses import dataclass, replace

import numpy as np

from ..common import Array, Response
from ..macromodel.passivity import clipped
from ..macromodel.rational import arranged, order
from ..macromodel.sampling import Samples
from .enforce import Room, passive
from .model import Block
from .paths import paths_of
from .poles import Fit, Target, least_squares, settled, with_more

MOST_ORDER = 120
_FREE = 0.6  # of the allowed error; the rest is left for passivity
_ROOM = 0.1  # of the tolerance
_SLACKS = (0.5, 2.0, 8.0, 24.0, 64.0)  # of the outline's; the first is usual
_MOST_SLACK = 5.0  # turns at the top of the band
_ABSORBED = 40.0  # radians of delay; below them a few poles follow any echo
_RADIANS = 0.7  # of the delay between samples, where each ripple is followed


@dataclass(frozen=True)
class Outline:
    """What is known of a piece before it is solved."""

    waves: Array  # as `Block.waves`
    delays: Array  # (n,) seconds: the least group delay of each mode
    slack: Array  # (n,) seconds: about how much sooner than that a wave begins to arrive
    turns: float  # by which dispersion winds its phase over the band
    detail: int  # the terms of the polynomials that follow its profiles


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
        f.append(f[-1] + min(f[-1] / 8, widest, max(ripple, f[-1] / max(outline.detail, 40))))
    jitter = np.random.default_rng(0).uniform(-0.35, 0.35, len(f)) * np.gradient(f)
    return np.r_[0, (jittered := f + jitter)[jittered < top - widest / 4], top]


def fit_block(
    data: Samples, allowed: Array, outline: Outline, dc_margin: float, most: int, settle: bool
) -> Trial:
    """`data` is S on the outline's waves, from 0 Hz, and `allowed` its error (F, P, P).

    Unless it must `settle` for what it gets, a fit that is far off is not made passive.
    """
    tol, knee = allowed.max(), min(0.5 / outline.delays.max(), data.f[-1])

    echoing = 2 * np.pi * data.f * outline.delays.max() > max(_ABSORBED, 1.5 * outline.detail)
    present = (abs(data.s) > 0.03 * allowed).any(axis=0) | (abs(data.s[0]) > 1e-10)

    def room(f: Array) -> Array:
        above = np.clip(f / data.f[-1] - 1, 0, 1) ** 2
        return dc_margin + _ROOM * min(tol, 0.03) * (f**2 / (f**2 + knee**2) + 10 * above)

    def target(slack: float, mixing: bool = False) -> Target:
        seconds = _shared(np.maximum(outline.delays - slack * outline.slack, 0), data.f[-1])
        s = np.concatenate([[clipped(data.s[0].real, 1 - dc_margin)], data.s[1:]])
        paths = paths_of(seconds, s[echoing], allowed[echoing], present, mixing)
        return Target(data.f, s, _FREE * allowed, outline.waves, paths)

    def judged(block: Block | None) -> Trial:
        miss = np.inf if block is None else (abs(block.response(data.f) - data.s) / allowed).max()
        return Trial(block, float(miss))

    bare = least_squares(target(0), np.zeros(0, complex), pinned=True)
    if bare.error <= 1 and (best := judged(passive(bare, room, 1))).error <= 1:
        return best

    def started(slack: float) -> Fit:
        # The poles must hold a wave back by as much as its delay lets it come too soon.
        turns = outline.turns + (slack * outline.slack).max() * data.f[-1] * (slack > 2)
        start = _starting_poles(data.f / data.f[-1], turns, most)
        return settled(least_squares(target(slack), start), 3)

    def free(slack: float) -> Fit:
        fit = _grown(starts[slack], most)
        if fit.error > 1 and len(set(fit.target.paths.own)) > 1:
            mixed = _grown(settled(least_squares(target(slack, True), fit.poles), 3), most)
            return mixed if mixed.error < max(1, 0.8 * fit.error) else fit
        return fit

    def finished(fit: Fit, best: Trial, attempts: int) -> Trial:
        for attempt in range(attempts):
            give_up = min(3 * max(fit.error, 1), best.error / _FREE) if attempts < 3 else np.inf
            found = judged(_made_passive(fit, room, give_up))
            best = found if found.error < best.error else best
            if best.error <= max(1, 1.3 * _FREE * fit.error) or order(fit.poles) + 4 > most:
                break
            fit = _loosened(fit, attempt)
        return best

    best, fits = Trial(None, np.inf), []
    starts = {_SLACKS[0]: started(_SLACKS[0])}
    for slack in _SLACKS[1:]:
        if slack <= 2 or slack * outline.slack.min() * data.f[-1] <= _MOST_SLACK:
            starts[slack] = started(slack)
    # Each pole buys about this factor of error.
    promise = {k: max(fit.rms, 0.3) * 1.25 ** order(fit.poles) for k, fit in starts.items()}
    for slack in sorted(starts, key=promise.__getitem__)[:3]:
        fits.append(free(slack))
        if fits[-1].error <= 1.3 and (best := finished(fits[-1], best, 2)).error <= 1:
            return best
    nearest = min(fits, key=lambda fit: fit.error)
    if _FREE * nearest.error > 2 and not settle:
        return Trial(None, _FREE * nearest.error)
    return finished(nearest, best, 4)


def _made_passive(fit: Fit, room: Room, give_up: float) -> Block | None:
    target = fit.target
    lowered = np.concatenate([target.s[:1], target.s[1:] * (1 - room(target.f[1:]))[:, None, None]])
    return passive(least_squares(replace(target, s=lowered), fit.poles, pinned=True), room, give_up)


def _loosened(fit: Fit, attempt: int) -> Fit:
    """With more poles in the band, and a pair above it with which to undo gain there."""
    poles = settled(with_more(fit, 1), 2).poles if attempt else fit.poles
    spare = (-0.5 + 1.3j) * (1 + 0.4 * attempt)
    return least_squares(fit.target, arranged(np.r_[poles, spare]))


def _shared(seconds: Array, top: float) -> Array:
    """Modes that stay within half a turn of one another share the least delay among them."""
    shared, least = np.zeros(len(seconds)), 0.0
    for k in np.argsort(seconds):
        shared[k] = least = seconds[k] if (seconds[k] - least) * top > 0.5 else least
    return shared


def _starting_poles(w: Array, turns: float, most: int) -> Array:
    """Real ones, spread over the decades, and a pair for each turn of the phase."""
    pairs = min(int(turns + 0.5), most // 4)
    count = min(int(1.2 * np.log10(0.1 / w[1])) + 3, most - 2 * pairs)
    places = np.linspace(0, 1, pairs + 1)[1:]
    return arranged(np.r_[-np.geomspace(1, 10 * w[1], count), 1j * places - 0.5 / max(pairs, 1)])


def _grown(fit: Fit, most: int) -> Fit:
    """Add poles until the error is allowed, or until they no longer help."""
    best, idle = fit, 0
    while best.error > 1 and idle < 3 and (room := (most - order(fit.poles)) // 2):
        pairs = min(room, 1 + int(np.log10(max(fit.error, 1)) * 1.5) + idle)
        fit = settled(with_more(fit, pairs), 4)
        idle = 0 if fit.rms < 0.75 * best.rms or fit.error < 0.75 * best.error else idle + 1
        best = fit if fit.error <= 1 or fit.rms < 0.9 * best.rms else best
    return best
