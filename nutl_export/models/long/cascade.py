"""A whole line with delays: fit its pieces, put them in cascade, and measure the result."""

from dataclasses import replace

import numpy as np

from ...adapters.common import Array, Response
from ...adapters.macromodel.accuracy import allowed_error, through_paths, worth_a_warning
from ...adapters.macromodel.budget import Attempt, Budget, one_thread
from ...adapters.macromodel.model import CascadeModel
from ...adapters.macromodel.ohms import DESIGN_FLOOR, ohm_aim
from ...adapters.macromodel.problem import Allowance, FitOptions
from ...adapters.macromodel.result import FitResult
from ...adapters.network.samples import Samples, largest_singular_value, local_peaks
from ...design.model import Spec
from ...design.numbering import port_order
from ...errors import InputError
from ...solver.integration.solve import wavelengths
from ...sources.methods import tapered
from ...wording import hertz
from .cutting import plan_pieces
from .pieces import PLACES, PieceFitter, response_of

MAX_WAVELENGTHS, MAX_TAPERED = 1e6, 4000.0  # of the whole line, and of its tapers
_TAPER_WORK = 32_000  # wavelengths x conductors^2
_SHARE = 0.85  # of the tolerance, since the error can peak between the samples seen
_DC_ERROR = 4e-7
_PASSES = 4
_NEAR_MISS = 1.5  # tolerances; so near, a pass that gains little is no reason to stop
_USUAL_ORDER = 12  # of a long piece with loss or a taper


def fit_cascade(
    spec: Spec, options: FitOptions, budget: Budget, short_too: bool
) -> FitResult | None:
    """From DC to the top of the band. Where the whole misses, its pieces are fitted more closely.

    None if no piece gains from a delay, unless a row of rational blocks is wanted `short_too`.
    """
    _check_length(spec)
    f_max, z0, tol = spec.frequency[-1], spec.references(spec.frequency), options.tol
    pieces = plan_pieces(spec.line, f_max, tol)
    if not short_too and not any(piece.long for piece in pieces):
        return None
    ends, whole = port_order(spec.numbering, spec.ports), response_of(spec.line, z0, tol / 50)

    def response(f: Array) -> Array:
        return whole(f)[:, ends[:, None], ends]

    samples = _first_samples(spec, response)
    through, aim = through_paths(samples.s), ohm_aim(samples, DESIGN_FLOOR, tol)

    def allowance(at: Samples) -> Array:
        return allowed_error(at.s, tol, through, _SHARE)

    options = replace(options, passive=True)
    fitter = PieceFitter(
        f_max, z0, options, budget, aim, np.full(len(PLACES), 0.75 / len(pieces) ** 0.5)
    )
    best, least = None, (np.inf, np.inf)
    with one_thread(), budget.interruptible():
        for _ in range(_PASSES):
            pieces = fitter.fit(pieces)
            if not short_too and not any(piece.long for piece in pieces):
                return None
            model = CascadeModel(tuple(p.block for p in pieces if p.block), z0, ends, 0, True, 1)
            budget.progress("measuring the model")
            samples = _sample_worst(model, response, samples, allowance)
            misses, errors = _errors(model, samples, allowance)
            in_ohms = np.fmax(*aim.errors(samples, model.response(samples.f)))
            errors = np.fmax(
                errors, in_ohms / (_SHARE * (worth_a_warning(tol, False).impedance or 1))
            )
            budget.record(Attempt("the whole cascade", model.order, misses.max()), 0)
            dc = misses[0].max() / _DC_ERROR
            score = max(misses.max() / (_SHARE * tol), dc / 2, 1), errors.max()
            stalled = score[0] > least[0] / 1.2 and score[1] > least[1] / 1.2
            if score < least:
                best, least = model, score
            stalled &= not 1 < least[0] * _SHARE < _NEAR_MISS
            hopeless = max(piece.error for piece in pieces) > 5
            if budget.over:
                break
            if dc <= 2 and (errors.max() <= 1 or stalled or hopeless):
                break
            if dc > 2:
                options = replace(options, dc_margin=options.dc_margin / (2 * dc))
                pieces = [replace(piece, block=None) for piece in pieces]
            shares = fitter.shares / _tightening(samples.f / f_max, errors)
            fitter = replace(fitter, options=options, shares=shares)
    assert best
    s = best.response(samples.f)
    error, peak = float(abs(s - samples.s).max()), float(largest_singular_value(s).max())
    best = replace(best, max_error=error, max_singular_value=peak)
    if error <= tol:
        return FitResult(best, samples, through, aim=aim)
    return FitResult(best, samples, through, "order" if options.max_order else "causality", aim=aim)


def likely_order(spec: Spec, options: FitOptions, limit: float) -> float:
    """About the order with delays, from the line's shape alone. inf if that is over `limit`."""
    if limit < _USUAL_ORDER:
        return np.inf
    try:
        pieces = plan_pieces(spec.line, spec.frequency[-1], options.tol)
    except InputError:  # out of reach with delays
        return np.inf
    # A coupled piece has a term for each mode, so each of its poles takes more elements.
    return sum(_USUAL_ORDER * spec.conductors if p.long else 4 * p.rough for p in pieces)


def _check_length(spec: Spec) -> None:
    f_max, max_tapered = spec.frequency[-1], min(MAX_TAPERED, _TAPER_WORK / spec.conductors**2)
    limits = {
        "the line is": (wavelengths(spec.line, f_max), MAX_WAVELENGTHS),
        "its tapers are": (tapered(spec.line, f_max), max_tapered),
    }
    for words, (length, limit) in limits.items():
        if not length <= limit:
            raise InputError(
                f"{words} {length:.4g} wavelengths long at {hertz(f_max)}; the limit for a model "
                f"is {limit:,.0f}. Check the units (a bare number is SI), lower the stop "
                "frequency, or export shorter pieces and join them in the circuit"
            )


def _errors(model: CascadeModel, at: Samples, allowance: Allowance) -> tuple[Array, Array]:
    """The error of each entry, and the largest at each sample as a share of what is allowed."""
    misses = abs(model.response(at.f) - at.s)
    return misses, (misses / allowance(at)).max(axis=(1, 2))


def _random_frequencies(f_max: float, count: int, seed: int) -> Array:
    """Half of them spread over the band, and half over its decades."""
    shares = np.random.default_rng(seed).random((2, count // 2))
    return f_max * np.sort(np.r_[shares[0], 10 ** (-12 * shares[1] ** 2)])


def _first_samples(spec: Spec, response: Response) -> Samples:
    written, f_max = spec.frequency[:: 1 + len(spec.frequency) // 2002], spec.frequency[-1]
    f = np.unique(np.r_[0, written, f_max, _random_frequencies(f_max, 600, 1)])
    return Samples(f, response(f))


def _sample_worst(
    model: CascadeModel, response: Response, samples: Samples, allowance: Allowance
) -> Samples:
    """More samples: at notches, at resonances, which magnify errors, and around the worst seen."""
    f_max, blocks = samples.f[-1], model.blocks
    ripple = 1 / (2 * sum(block.terms.delays[-1] for block in blocks) or 1)
    f = _random_frequencies(f_max, 160_000 // (len(model.z0) ** 2 * int(len(blocks) ** 0.5)), 2)
    # A little more loss changes S most where the line stores energy.
    lossier = tuple(replace(block, terms=block.terms.times(1 - 1e-7)) for block in blocks)
    s = model.response(f)
    stored = abs(replace(model, blocks=lossier).response(f) - s).max(axis=(1, 2))
    resonant = stored.max() > 2e-7 * len(blocks)
    # An error counts most in dB at the bottom of a notch.
    weakest = allowance(Samples(f, s)).min(axis=(1, 2))
    notches = np.intersect1d(local_peaks(-weakest), np.flatnonzero(weakest < weakest.max()))
    fresh = f[np.r_[np.argsort(-stored)[:200], notches[np.argsort(weakest[notches])[:200]]]]
    for width in (ripple, ripple / 5, ripple / 25, 0) if resonant else (ripple, 0):
        if (fresh := np.setdiff1d(fresh[(fresh > 0) & (fresh < f_max)], samples.f)).size:
            samples |= Samples(fresh, response(fresh))
        worst = samples.f[np.argsort(-_errors(model, samples, allowance)[1])[:6]]
        fresh = np.add.outer(worst, width * np.linspace(-1, 1, 10)).ravel()
    return samples


def _tightening(places: Array, errors: Array) -> Array:
    """By how much less error the pieces may have at each of PLACES, after these errors."""
    worst, above = np.zeros(len(PLACES)), PLACES.searchsorted(places).clip(1, len(PLACES) - 1)
    for near in (above - 1, above):
        np.maximum.at(worst, near, errors)
    return np.where(worst > 0.8, np.minimum(1.7 * worst, 30), 1)
