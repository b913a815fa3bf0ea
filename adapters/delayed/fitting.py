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
_SLACKS = (0.5, 1.0, 2.0, 0.0)
_ATTEMPTS = 4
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

    def room(f: Array) -> Array:
        above = np.clip(f / data.f[-1] - 1, 0, 1) ** 2
        return dc_margin + _ROOM * min(tol, 0.03) * (f**2 / (f**2 + knee**2) + 10 * above)

    def target(slack: float, mixing: bool = False) -> Target:
        seconds = _shared(np.maximum(outline.delays - slack * outline.slack, 0), data.f[-1])
        s = np.concatenate([[clipped(data.s[0].real, 1 - dc_margin)], data.s[1:]])
        paths = paths_of(seconds, data.f, s, allowed, mixing)
        return Target(data.f, s, _FREE * allowed, outline.waves, paths)

    def judged(block: Block | None) -> Trial:
        miss = np.inf if block is None else (abs(block.response(data.f) - data.s) / allowed).max()
        return Trial(block, float(miss))

    bare = least_squares(target(0), np.zeros(0, complex), pinned=True)
    if bare.error <= 1 and (best := judged(passive(bare, room, 1))).error <= 1:
        return best
    start = _starting_poles(data.f / data.f[-1], outline.turns, most)
    fits = {slack: settled(least_squares(target(slack), start), 3) for slack in _SLACKS}
    least = min(max(fit.rms, 0.3) for fit in fits.values())
    slack = next(slack for slack, fit in fits.items() if fit.rms <= 1.3 * least)
    fit = _grown(fits[slack], most)
    if fit.error > 1 and len(set(fit.target.paths.own)) > 1:
        mixed = _grown(settled(least_squares(target(slack, True), fits[slack].poles), 3), most)
        fit = mixed if mixed.error < max(1, 0.8 * fit.error) else fit
    if fit.error * _FREE > 2 and not settle:
        return Trial(None, fit.error * _FREE)

    best = Trial(None, np.inf)
    for attempt in range(_ATTEMPTS):
        last = attempt == _ATTEMPTS - 1 or order(fit.poles) + 3 > most
        give_up = np.inf if last and not best.block else 3 * max(fit.error, 1)
        found = judged(_made_passive(fit, room, give_up))
        best = found if found.error < best.error else best
        if last or best.error <= max(1, 1.3 * _FREE * fit.error):
            break
        fit = _loosened(fit, attempt)
    return best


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
