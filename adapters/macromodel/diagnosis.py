"""Why a fit missed its tolerance, and where its data cannot vouch for it."""

from dataclasses import replace
from typing import Literal

import numpy as np

from ..common import Array, Response
from ..network.samples import largest_singular_value
from .budget import Budget
from .poles.least_squares import LeastSquares
from .poles.order import choose_order
from .poles.residual import is_noise, shares_by_delay
from .problem import MAX_STATES
from .sampling import is_gap

Cause = Literal[
    "gain", "order", "samples", "noise", "echoes", "causality", "outliers", "reciprocity", "unknown"
]

_LEAP = 0.9  # of an entry's size: a turn of about a radian
_COARSE = 0.05  # the share of intervals that leap; fewer are single resonances
_FAR = 1.5  # the path of an entry across a gap: a quarter turn at full size


def likely_cause(fit: LeastSquares, error: float) -> Cause:
    """Why a model is off by `error` in S, where `fit` is what it was before passivity."""
    problem, options = fit.problem, fit.problem.options
    if problem.delays[-1]:  # its limit is that on the elements
        problem = replace(problem, order_limit=MAX_STATES)
        fit = replace(fit, problem=problem)
    elif options.max_order and options.max_order < len(problem.w):
        # Too few poles look like any other cause, so see what more of them would do.
        fit = choose_order(replace(problem, options=replace(options, max_order=None)), 1, Budget())
        if fit.error <= max(1, error / options.tol / 2) and fit.order > options.max_order:
            return "order"
    free = fit.miss
    excess = largest_singular_value(problem.judged.s).max() - 1
    passivity_costs = excess > options.tol and error > 1.3 * free
    forced = excess / problem.judged.ports > error / 2  # no passive model can be nearer than that
    explains = excess > error / 2 and (passivity_costs or excess > 1.5 * free)
    if options.passive and (forced or explains):
        return "gain"
    noisy, samples = is_noise(fit), len(problem.w)
    if fit.problem.max_order - 1 <= fit.order and fit.problem.max_order < samples - 1 and not noisy:
        return "order"
    if not problem.resolved and (
        is_coarse(problem.judged.s) or fit.order >= 0.7 * len(problem.judged.f) - 4
    ):
        return "samples"
    if noisy and error < 2 * free:
        return "noise"
    if problem.resolved or (causal := shares_by_delay(fit).causal) < 0.6:
        return "causality"
    return "echoes" if causal > 0.8 else "unknown"


def is_coarse(s: Array) -> bool:
    """True if S leaps between neighbouring samples, so that they do not fix what lies between."""
    return bool(np.mean(leaps(s)) > _COARSE)


def leaps(s: Array) -> Array:
    """For each interval, whether an entry moves by about its own size, as it is thereabouts."""
    from scipy.ndimage import maximum_filter1d

    size = np.maximum(maximum_filter1d(abs(s), 21, axis=0)[1:], 0.05 * abs(s).max())
    return (abs(np.diff(s, axis=0)) > _LEAP * size).any(axis=(1, 2))


def unsampled_gaps(f: Array, response: Response) -> list[tuple[float, float]]:
    """Intervals far wider than their neighbours, across which the model moves far, or could."""
    gaps = []
    for k in np.flatnonzero(is_gap(f)):
        moves = abs(np.diff(response(np.linspace(f[k], f[k + 1], 101)), axis=0)).max(axis=(1, 2))
        at_edges = max(moves[0], moves[-1]) if k > 0 else moves[-1]
        if max(moves.sum(), len(moves) * at_edges) > _FAR:
            gaps.append((float(f[k]), float(f[k + 1])))
    return gaps
