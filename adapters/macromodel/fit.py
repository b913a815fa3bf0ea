"""The driver of every fit: the smallest passive model that meets a problem, or the best found.

1. Choose the order and the poles, to a target inside the allowed error (poles/).
2. Make the fit passive on those poles (passivity/), and measure it at every known sample.
3. If it misses, take one step against the cause, and go back to 2.
4. Drop the poles from 3 that the passive model can do without.
5. Prove the best model passive.

Errors are in units of the allowed error, unless they are said to be of S.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..common import Array, Progress
from ..network.samples import Samples, largest_singular_value, local_peaks
from .budget import Attempt, Budget
from .passivity.assess import assess, passivity_grid
from .passivity.enforce import PassiveFit, enforce_passivity
from .poles.basis import upper_poles
from .poles.least_squares import LeastSquares, fit_residues
from .poles.order import add_poles, choose_order, without_weakest
from .poles.relocation import REACH, fit_poles
from .poles.residual import is_noise
from .poles.starts import poles_at_errors
from .problem import Problem
from .sampling import frequencies_between

TARGET = 0.6  # of the fit before passivity; the rest of the allowed error is left for that
_NEAR_MISS = 3  # from nearer than this, reweighting or many more poles often get through
_BETTER, _HEADWAY = 0.97, 0.9  # shares of the best error: worth keeping, and worth going on for
_MAX_ATTEMPTS = 40


@dataclass(frozen=True, eq=False)
class Candidate:
    fit: LeastSquares  # before passivity
    model: PassiveFit
    errors: Array  # at each fitted sample
    judged: Samples
    misses: Array  # (F, P, P): of S, at the judged samples
    rank: tuple[bool, float]  # the lower, the better

    @property
    def judged_errors(self) -> Array:
        return (self.misses / self.fit.problem.allowance(self.judged)).max(axis=(1, 2))


def fit_model(problem: Problem, budget: Budget, start: LeastSquares | None = None) -> Candidate:
    """A proved model. `start` takes the place of step 1."""
    fit = start or choose_order(problem, _target(problem), budget.progress)
    step, best = "first fit", None
    least, idle, last, final = np.inf, 0, np.inf, False  # `idle` steps have not lowered `least`
    for attempt in range(_MAX_ATTEMPTS):
        hopeless, full = fit.error > _NEAR_MISS, fit.order >= fit.problem.max_order
        # Until there is a model, enforcement may give up only if other poles are likely to help.
        give_up = least if best else np.inf if fit.error > 1 or attempt > 5 or full else _NEAR_MISS
        found = _attempt(step, fit, problem, budget, give_up, best)
        error = found.errors.max() if found else np.inf
        if found and (
            not best or found.rank < (best.rank[0], max(_BETTER * best.rank[1], 1 + 1e-9))
        ):
            best = found
        if best and found and found.judged_errors.max() <= 1:
            break
        idle = 0 if error < _HEADWAY * least or not best else idle
        improving = step != "reweighted" or error < _BETTER * last
        least, last = min(least, error), error
        stalled = full or idle >= (1 if hopeless or budget.spent else 3)
        stalled |= fit.error > 1 and error < fit.error / _HEADWAY and is_noise(fit)

        if found and found.judged_errors.max() > max(1, 1.1 * error):
            step, fit, least = "more samples", _add_samples(found, budget.progress), np.inf
        elif found and improving and (error < _NEAR_MISS or final):
            step, fit = "reweighted", _reweight(found)
        elif not best or not (stalled or final):
            # Without headway, the two kinds of pole take turns.
            spare = _poles_off_band(fit) if error > 2 * fit.error and idle % 2 == 0 else None
            step, idle = "poles off the band" if spare else "more poles", idle + 1
            fit = spare or _add_poles(fit, budget.progress)
        elif not final and (relaxed := _relax(found or best, budget.progress)):
            step, fit, least, idle = "aims relaxed", relaxed, np.inf, 0
        elif not final and best.errors.max() >= _NEAR_MISS:
            step, fit, last, final = "reweighted", _reweight(best), best.errors.max(), True
        else:
            break
    assert best
    if attempt and best.rank == (False, 1):
        best = _trim(best, problem, budget)
    return best if best.model.verdict else _prove(best, problem)


def _target(problem: Problem) -> float:
    """A passive model is off by a share of the data's gain anyway."""
    excess = largest_singular_value(problem.samples.s).max() - 1 if problem.options.passive else 0
    return float(max(TARGET, 0.25 * excess / problem.options.tol))


def _attempt(
    step: str,
    fit: LeastSquares,
    asked: Problem,
    budget: Budget,
    give_up: float,
    best: Candidate | None,
) -> Candidate | None:
    """Make a fit passive, measure it and record that. None if its error would pass `give_up`."""
    budget.progress(f"making the model passive, order {fit.order}")
    model = _make_passive(fit, give_up, prove_miss=False)
    found = _measure(fit, model, asked, (best or asked).judged) if model else None
    error = float(found.misses.max()) if found else np.inf
    budget.record(Attempt(step, fit.order, error), asked.samples.ports)
    return found


def _make_passive(fit: LeastSquares, give_up: float, prove_miss: bool) -> PassiveFit | None:
    fit = fit_residues(fit.problem, fit.poles, pinned=True)
    if fit.problem.options.passive:
        return enforce_passivity(fit, give_up, prove_miss)
    verdict = assess(fit.terms()) if prove_miss else None
    return PassiveFit(fit.terms(), verdict, [factors.y for factors in fit.factors])


def _measure(fit: LeastSquares, model: PassiveFit, asked: Problem, judged: Samples) -> Candidate:
    """A design is sampled anew, between the fitted samples and across each pole."""
    problem, f_max = fit.problem, fit.problem.samples.f[-1]
    if problem.response:
        fresh = frequencies_between(problem.samples.f, fit.poles * f_max)
        if (fresh := np.setdiff1d(fresh, judged.f)).size:
            judged |= Samples(fresh, problem.response(fresh))
    misses = abs(model.terms.at(judged.f / f_max) - judged.s)
    # The tolerance comes first. Where it is missed anyway, a little of it is given for the aims.
    miss, over = misses.max() / asked.options.tol, (misses / asked.allowance(judged)).max()
    rank = bool(miss > 1), float(miss * max(over, 1) ** 0.05 if miss > 1 else max(over, 1))
    return Candidate(fit, model, problem.errors(model.terms), judged, misses, rank)


def _refit(problem: Problem, poles: Array, progress: Progress) -> LeastSquares:
    target = _target(problem)
    return add_poles(fit_poles(problem, poles, target, 4), target, progress)


def _add_samples(found: Candidate, progress: Progress) -> LeastSquares:
    """Take in the samples that miss or nearly do, and an even share of six for each pole."""
    problem, errors = found.fit.problem, found.judged_errors
    worst = np.flatnonzero(errors > max(0.8, 0.9 * found.errors.max()))
    worst = np.union1d(worst[:: 1 + len(worst) // len(problem.w)], [errors.argmax()])
    even = np.linspace(0, len(errors) - 1, 6 * found.fit.order).astype(int)
    samples = problem.samples | found.judged[np.union1d(worst, even)]
    return _refit(replace(problem, samples=samples, emphasis=1.0), found.fit.poles, progress)


def _reweight(found: Candidate) -> LeastSquares:
    return replace(found.fit, problem=found.fit.problem.reweighted(found.errors))


def _add_poles(fit: LeastSquares, progress: Progress) -> LeastSquares:
    """A pair for each hundred poles at least, and then more toward half of the error."""
    problem = replace(fit.problem, emphasis=1.0)
    poles = poles_at_errors(fit, min(2 + 2 * (fit.order // 100), problem.max_order - fit.order))
    more = fit_poles(problem, poles, target=0, iterations=3)
    target = max(min(TARGET, fit.error) / 2, 0.1, _target(problem) * (_target(problem) > TARGET))
    if fit.error > _NEAR_MISS:  # adding poles has failed before, and would again
        return more
    return add_poles(more, target, progress, max_order=more.order * 4 // 3 + 8)


def _poles_off_band(fit: LeastSquares) -> LeastSquares | None:
    """With pairs at the three highest gains off the band, where they can undo that gain cheaply."""
    problem, w = replace(fit.problem, emphasis=1.0), passivity_grid(fit.poles)
    gain, off = largest_singular_value(fit.terms().at(w)), np.maximum(w - 1, problem.w[0] - w)
    peaks = local_peaks(np.where(off > 0, gain, 0))
    peaks = peaks[(off[peaks] > 0) & (gain[peaks] > 1 + problem.options.tol)]
    peaks = peaks[np.argsort(-gain[peaks])][: min(3, (problem.max_order - fit.order) // 2)]
    if not (problem.options.passive and peaks.size):
        return None
    # Each is about as wide as it is far from the band, but no two alike, or the basis is singular.
    variety = 0.4 + 0.1 * ((len(fit.poles) + np.arange(len(peaks))) % 7)
    places = np.clip(w[peaks], problem.w[0] / REACH, REACH)
    spare = -np.clip(off[peaks], 1e-4, 2) * variety + 1j * places
    return fit_residues(problem, upper_poles(np.r_[fit.poles, spare]))


def _relax(found: Candidate, progress: Progress) -> LeastSquares | None:
    """Let the aims in dB and ohms give way to the tolerance. None if they ask for nothing more."""
    problem, tol = found.fit.problem, found.fit.problem.options.tol
    if problem.allowed.min() > _HEADWAY * tol:
        return None
    ease = max(4, 1.5 * found.errors.max())

    def allowance(at: Samples) -> Array:
        before = problem.allowance(at)
        return np.maximum(before, np.minimum(ease * before, tol))

    return _refit(replace(problem, allowance=allowance, emphasis=1.0), found.fit.poles, progress)


def _trim(best: Candidate, asked: Problem, budget: Budget) -> Candidate:
    """Poles that were added for passivity's sake may not all be needed."""
    count, work = 1 + len(best.fit.poles) // 12, 0
    while 0 < count < len(best.fit.poles):
        if (work := work + best.fit.order * asked.samples.ports) > 800:  # each trial costs a proof
            break
        # Rank the poles in the passive model. The free fit misses none, so rounding would choose.
        problem = replace(best.fit.problem, emphasis=1.0)
        pinned = fit_residues(best.fit.problem, best.fit.poles, pinned=True)
        fewer = fit_residues(problem, without_weakest(pinned, count, best.model.ys))
        found = _attempt("fewer poles", fewer, asked, budget, 1, best) if fewer.error <= 1 else None
        if found and found.rank == (False, 1):
            best = found
        else:
            count //= 2
    return best


def _prove(best: Candidate, asked: Problem) -> Candidate:
    """The same model with its verdict, less any gain that hid between the points of the grid."""
    model = _make_passive(best.fit, np.inf, prove_miss=True)
    assert model
    return _measure(best.fit, model, asked, best.judged)
