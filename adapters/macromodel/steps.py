"""The steps that the driver can take after a miss. Each gives the next fit to make passive."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..common import Array
from ..network.samples import Samples, envelope, largest_singular_value, local_peaks
from .budget import Budget
from .candidate import Candidate
from .passivity.assess import passivity_grid
from .poles.basis import upper_poles
from .poles.least_squares import LeastSquares, fit_residues
from .poles.order import TARGET, add_poles, choose_order, drop_poles
from .poles.relocation import REACH, confine, fit_poles
from .poles.residual import is_noise
from .poles.starts import pairs_between, poles_at_errors
from .problem import Problem

CLOSE, _SPARE_PAIRS = 1.5, 10  # tolerances: a miss so close is worth so many more pairs of poles
NEAR_MISS = 3  # from nearer than this, reweighting or many more poles often get through
ROOM = 1.6  # times its error: what a sample is allowed where the model cannot follow it

Revision = Callable[[Candidate, Budget], LeastSquares | None]


def reweight(found: Candidate) -> LeastSquares:
    return replace(found.fit, problem=found.fit.problem.reweighted(found.errors))


def add_samples(found: Candidate, budget: Budget) -> LeastSquares:
    """Take in the samples that miss or nearly do, and an even share of six for each pole."""
    problem, errors = found.fit.problem, found.judged_errors
    worst = np.flatnonzero(errors > max(0.8, 0.9 * found.errors.max()))
    worst = np.union1d(worst[:: 1 + len(worst) // len(problem.w)], [errors.argmax()])
    even = np.linspace(0, len(errors) - 1, 6 * found.fit.order).astype(int)
    samples = problem.samples | found.judged[np.union1d(worst, even)]
    return _refit(replace(problem, samples=samples), found.fit.poles, budget)


def broaden(fit: LeastSquares, budget: Budget) -> LeastSquares:
    """With no pole so narrow that it could hide between two samples."""
    problem = replace(fit.problem, broad=True)
    return drop_poles(_refit(problem, confine(problem, fit.poles), budget), TARGET)


def add_poles_in_band(fit: LeastSquares, budget: Budget) -> LeastSquares:
    """A pair for each hundred poles at least, and then more toward half of the error."""
    problem = replace(fit.problem, emphasis=1.0)
    poles = poles_at_errors(fit, min(2 + 2 * (fit.order // 100), problem.max_order - fit.order))
    more = fit_poles(problem, poles, target=0, iterations=3)
    if fit.error > NEAR_MISS:  # adding poles has failed before, and would again
        return more
    target = max(min(TARGET, fit.error) / 2, 0.1)
    max_order = more.order * 4 // 3 + 8
    if len(problem.w) < min(6 * max_order, len(problem.judged.f)) and not problem.resolved:
        even = np.linspace(0, len(problem.judged.f) - 1, 12 * max_order).astype(int)
        more = fit_residues(
            replace(problem, samples=problem.samples | problem.judged[even]), more.poles
        )
    return add_poles(more, target, budget, max_order)


def add_poles_off_band(fit: LeastSquares) -> LeastSquares | None:
    """Pairs at the three highest gains off the band, where they can undo that gain cheaply."""
    problem, w = replace(fit.problem, emphasis=1.0), passivity_grid(fit.poles)
    low = problem.w[1] if problem.slow and not problem.w[0] else problem.w[0]
    gain, off = largest_singular_value(fit.terms().at(w)), np.maximum(w - 1, low - w)
    peaks = local_peaks(np.where(off > 0, gain, 0))
    peaks = peaks[(off[peaks] > 0) & (gain[peaks] > 1 + problem.options.tol / 10)]
    peaks = peaks[np.argsort(-gain[peaks])][: min(3, (problem.max_order - fit.order) // 2)]
    if not (problem.options.passive and peaks.size):
        return None
    # Each is about as wide as it is far from the band, but no two alike, or the basis is singular.
    variety = 0.4 + 0.1 * ((len(fit.poles) + np.arange(len(peaks))) % 7)
    places = np.clip(w[peaks], low / 30, REACH)
    spare = (
        -np.minimum(off[peaks], np.minimum(2, 3 * places)).clip(1e-4 * places) * variety
        + 1j * places
    )
    return fit_residues(problem, upper_poles(np.r_[fit.poles, spare]))


def relax(fit: LeastSquares, budget: Budget) -> LeastSquares:
    """Allow more error only where the fit cannot follow, so that the rest need not pay for it.

    The aims give way first, up to the tolerance. For data that is still far off, so does that.
    """
    asked, first = fit.problem, fit
    if budget.over:
        return fit
    if (
        fit.error > NEAR_MISS
        and asked.allowed.min() < 0.9 * asked.options.tol
        and not is_noise(fit)
    ):
        fit = _reweight_robustly(fit, True, budget)
        if fit.error > NEAR_MISS and (plain := _without_ohms(asked, budget)):
            fit = plain if plain.error <= NEAR_MISS else fit
    if fit.error > NEAR_MISS and not asked.resolved:
        return _reweight_robustly(first, False, budget)
    return fit


def _reweight_robustly(fit: LeastSquares, capped: bool, budget: Budget) -> LeastSquares:
    """Iteratively reweighted least squares. Noise needs one round of it, and no more poles."""
    asked, at = fit.problem, fit.problem.judged
    for round_ in range(1 if is_noise(fit, 0.25) else 3):
        misses = abs(fit.terms().at(at.f / asked.samples.f[-1]) - at.s)
        fit = fit_poles(_allow(asked, at, misses, capped), fit.poles, TARGET, 2)
        fit = add_poles(fit, TARGET, budget) if round_ == 1 else fit
    return fit


def _without_ohms(problem: Problem, budget: Budget) -> LeastSquares | None:
    plain = problem.without_ohms()
    return choose_order(plain, TARGET, budget) if plain else None


def revisions(asked: Problem) -> Iterator[tuple[str, Revision]]:
    """How the problem gives way once poles no longer help, in the order in which it does."""
    tol = asked.options.tol

    def in_reach(found: Candidate) -> bool:
        near = asked.resolved or found.misses.max() < NEAR_MISS * tol
        return near and not found.within_tolerance

    def where_missed(found: Candidate, capped: bool) -> LeastSquares | None:
        problem = _allow(found.fit.problem, found.judged, found.misses, capped)
        if (problem.allowed <= 1.01 * found.fit.problem.allowed).all():
            return None
        return fit_residues(problem, found.fit.poles)

    def aims(found: Candidate, budget: Budget) -> LeastSquares | None:
        return where_missed(found, True) if found.within_tolerance or in_reach(found) else None

    def to_tolerance(found: Candidate, budget: Budget) -> LeastSquares | None:
        problem = found.fit.problem
        if not in_reach(found) or problem.allowed.max() <= tol:
            return None
        capped = replace(problem, allowance=lambda at: np.minimum(problem.allowance(at), tol))
        return _refit(capped, found.fit.poles, budget)

    def without_ohms(found: Candidate, budget: Budget) -> LeastSquares | None:
        return _without_ohms(found.fit.problem, budget) if in_reach(found) else None

    def spare_poles(found: Candidate, budget: Budget) -> LeastSquares | None:
        """Broad ones, about the top of the band, where a response that is not causal needs them."""
        problem, poles = found.fit.problem, found.fit.poles
        pairs = min(_SPARE_PAIRS, (problem.max_order - found.fit.order) // 2)
        if not in_reach(found) or found.misses.max() > CLOSE * tol or pairs < 3:
            return None
        spare = pairs_between(np.geomspace(0.7, 3, pairs + 1), 1.0)
        return fit_residues(problem, upper_poles(np.r_[poles, spare]))

    def tolerance(found: Candidate, budget: Budget) -> LeastSquares | None:
        done = found.within_tolerance or asked.resolved or is_noise(found.fit)
        return None if done else where_missed(found, False)

    yield from [("aims relaxed where they are missed", aims)] * 2
    yield "the tolerance everywhere", to_tolerance
    yield "no aim in ohms", without_ohms
    yield "spare poles", spare_poles
    yield "the tolerance relaxed where it is missed", tolerance


def revise(
    left: Iterator[tuple[str, Revision]], found: Candidate, budget: Budget
) -> tuple[str, LeastSquares] | None:
    """The next of the `revisions` that applies."""
    return next(((name, fit) for name, step in left if (fit := step(found, budget))), None)


def _allow(problem: Problem, at: Samples, misses: Array, capped: bool) -> Problem:
    """With room for these misses of S. If `capped`, no more than the tolerance is added."""
    ease = np.maximum(ROOM * envelope((misses / problem.allowance(at)).max(axis=(1, 2))), 1)
    cap = problem.options.tol if capped else np.inf

    def allowance(samples: Samples) -> Array:
        before = problem.allowance(samples)
        eased = np.reshape(np.interp(samples.f, at.f, ease), (-1, 1, 1)) * before
        return np.maximum(before, np.minimum(eased, 0.98 * cap))

    return replace(problem, allowance=allowance, emphasis=1.0)


def _refit(problem: Problem, poles: Array, budget: Budget) -> LeastSquares:
    return add_poles(fit_poles(replace(problem, emphasis=1.0), poles, TARGET, 4), TARGET, budget)
