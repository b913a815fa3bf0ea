"""A model with delays of a whole line: fit its pieces, join them, and measure what came of it."""

from dataclasses import replace

import numpy as np

from ..adapters.common import Array, Progress, Response, silent
from ..adapters.delayed.model import DelayedModel
from ..adapters.macromodel.model import Macromodel
from ..adapters.macromodel.passivity import largest_singular_value, local_peaks
from ..adapters.macromodel.sampling import Samples
from ..adapters.macromodel.trials import FitOptions, Fitted, one_thread
from ..adapters.spice.writer import elements
from ..design.model import Spec
from ..design.numbering import port_order
from ..errors import InputError
from ..solver.integration.solve import wavelengths
from ..wording import hertz
from .methods import tapered
from .pieces import PLACES, Cutter, Piece, allowed_error, sampler

MOST_WAVELENGTHS, MOST_TAPERED = 1e6, 4000.0  # of the whole line, and of its tapers
_TAPER_WORK = 32_000  # wavelengths x conductors^2
_SHARE = 0.85  # of the tolerance, since the error can peak between the samples seen
_DC_ERROR = 4e-7
_PASSES = 4
_NEAR_MISS = 1.5  # tolerances; so near, a pass that gains little is no reason to stop
_FEWEST_POLES = 12  # of a long piece with loss or a taper


def fit_delays(spec: Spec, goal: FitOptions, progress: Progress, short_too: bool) -> Fitted | None:
    """From DC to the top of the band. None if no piece of the line gains from a delay,
    unless a row of rational blocks is wanted `short_too`.
    """
    return _fitted(spec, goal, *_planned(spec, goal, progress), short_too)


def _planned(spec: Spec, goal: FitOptions, progress: Progress) -> tuple[Cutter, list[Piece]]:
    _check_length(spec)
    z0 = spec.references(spec.frequency)
    cutter = Cutter(spec.frequency[-1], z0, replace(goal, passive=True), progress)
    return cutter, cutter.planned(spec.line)


def _fitted(
    spec: Spec, goal: FitOptions, cutter: Cutter, pieces: list[Piece], short_too: bool
) -> Fitted | None:
    top, z0 = cutter.top, cutter.z0
    if not short_too and not any(piece.long for piece in pieces):
        return None
    ends, whole = port_order(spec.numbering, spec.ports), sampler(spec.line, z0, goal.tol / 50)

    def response(f: Array) -> Array:
        return whole(f)[:, ends[:, None], ends]

    seen: Samples | None = None
    best, least = None, (np.inf, np.inf)
    cutter.closeness *= 0.75 / np.sqrt(len(pieces))
    margin = _DC_ERROR / 4 / len(pieces)
    with one_thread():
        for _ in range(_PASSES):
            most = goal.max_order and max(goal.max_order // len(pieces), 1)
            cutter.goal = replace(cutter.goal, dc_margin=margin, max_order=most)
            pieces = cutter.fitted(pieces)
            if not short_too and not any(piece.long for piece in pieces):
                return None
            model = _model(pieces, z0, ends)
            cutter.progress("measuring the model")
            seen = _tested(model, response, seen or _first_samples(spec, response), goal)
            misses, overs = _misses(model, seen, goal)
            dc = misses[0].max() / _DC_ERROR
            model = replace(model, max_error=float(misses.max()))
            score = max(model.max_error / (_SHARE * goal.tol), dc / 2, 1), overs.max()
            stalled = score[0] > least[0] / 1.2 and score[1] > least[1] / 1.2
            if score < least:
                best, least = model, score
            stalled &= not 1 < least[0] * _SHARE < _NEAR_MISS
            hopeless = max(piece.error for piece in pieces) > 5
            if dc <= 2 and (overs.max() <= 1 or stalled or hopeless):
                break
            if dc > 2:
                margin /= 2 * dc
                pieces = [replace(piece, block=None) for piece in pieces]
            cutter.closeness /= _tightening(seen.f / top, overs)
    assert best and seen
    error, peak = (
        seen.errors(best.response).max(),
        largest_singular_value(best.response(seen.f)).max(),
    )
    best = replace(best, max_error=float(error), max_singular_value=float(peak))
    return Fitted(
        best, seen, None if error <= goal.tol else "order" if goal.max_order else "causality"
    )


def saving(spec: Spec, rational: Macromodel, goal: FitOptions) -> float:
    """How many times fewer elements a model with delays has. 1 where it cannot have far fewer."""
    if rational.order < 3 * _FEWEST_POLES:
        return 1
    goal = replace(goal, max_order=None)
    try:
        cutter, pieces = _planned(spec, goal, silent)
        rough = sum(piece.rough for piece in pieces if not piece.long)
        if rational.order < 3 * (_FEWEST_POLES * sum(piece.long for piece in pieces) + 4 * rough):
            return 1
        found = _fitted(spec, goal, cutter, pieces, short_too=False)
    except InputError:  # out of reach with delays
        return 1
    if not found or found.cause:
        return 1
    without, with_delays = (
        sum(line[0] != "*" for line in elements(model, cutter.z0))
        for model in (rational, found.model)
    )
    return without / with_delays


def _check_length(spec: Spec) -> None:
    top, n = spec.frequency[-1], spec.ports // 2
    limits = {
        "the line is": (wavelengths(spec.line, top), MOST_WAVELENGTHS),
        "its tapers are": (tapered(spec.line, top), min(MOST_TAPERED, _TAPER_WORK / n**2)),
    }
    for words, (length, most) in limits.items():
        if not length <= most:
            raise InputError(
                f"{words} {length:.4g} wavelengths long at {hertz(top)}; the limit for a model is "
                f"{most:,.0f}. Check the units (a bare number is SI), lower the stop frequency, or "
                "export shorter pieces and join them in the circuit"
            )


def _model(pieces: list[Piece], z0: Array, ends: Array) -> DelayedModel:
    blocks = tuple(piece.block for piece in pieces if piece.block)
    return DelayedModel(np.inf, True, 1.0, blocks=blocks, z0=z0, ends=ends)


def _misses(model: DelayedModel, seen: Samples, goal: FitOptions) -> tuple[Array, Array]:
    """The error of each entry, and the largest at each sample as a share of what is allowed."""
    misses = abs(model.response(seen.f) - seen.s)
    return misses, (misses / allowed_error(seen.s, goal, _SHARE)).max(axis=(1, 2))


def _scattered(top: float, count: int, seed: int) -> Array:
    """Half of them spread over the band, and half over its decades."""
    shares = np.random.default_rng(seed).random((2, count // 2))
    return top * np.sort(np.r_[shares[0], 10 ** (-12 * shares[1] ** 2)])


def _first_samples(spec: Spec, response: Response) -> Samples:
    written = spec.frequency[:: 1 + len(spec.frequency) // 2002]
    f = np.unique(np.r_[0, written, spec.frequency[-1], _scattered(spec.frequency[-1], 600, 1)])
    return Samples(f, response(f))


def _tested(model: DelayedModel, response: Response, seen: Samples, goal: FitOptions) -> Samples:
    """More samples: at notches, at resonances, which magnify errors, and around the worst seen."""
    top, ripple = seen.f[-1], 1 / (2 * sum(block.delays[-1] for block in model.blocks) or 1)
    f = _scattered(top, 160_000 // (len(model.z0) ** 2 * int(np.sqrt(len(model.blocks)))), 2)
    lossier = [
        replace(block, residues=block.residues * (1 - 1e-7), constant=block.constant * (1 - 1e-7))
        for block in model.blocks
    ]
    s = model.response(f)
    stored = abs(replace(model, blocks=tuple(lossier)).response(f) - s).max(axis=(1, 2))
    resonant = stored.max() > 2e-7 * len(model.blocks)
    # An error counts most in dB at the bottom of a notch.
    weakest = allowed_error(s, goal, _SHARE).min(axis=(1, 2))
    notches = np.intersect1d(local_peaks(-weakest), np.flatnonzero(weakest < weakest.max()))
    fresh = f[np.r_[np.argsort(-stored)[:200], notches[np.argsort(weakest[notches])[:200]]]]
    for width in (ripple, ripple / 5, ripple / 25, 0) if resonant else (ripple, 0):
        fresh = np.setdiff1d(fresh[(fresh > 0) & (fresh < top)], seen.f)
        seen |= Samples(fresh, response(fresh)) if fresh.size else seen
        worst = seen.f[np.argsort(-_misses(model, seen, goal)[1])[:6]]
        fresh = np.add.outer(worst, width * np.linspace(-1, 1, 10)).ravel()
    return seen


def _tightening(shares: Array, overs: Array) -> Array:
    """By how much less error the pieces may have at each of PLACES, after these misses."""
    worst, above = np.zeros(len(PLACES)), PLACES.searchsorted(shares).clip(1, len(PLACES) - 1)
    for near in (above - 1, above):
        np.maximum.at(worst, near, overs)
    return np.where(worst > 0.8, np.minimum(1.7 * worst, 30), 1)
