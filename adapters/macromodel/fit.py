"""The driver of every fit: the smallest passive model that meets a problem, or the best found.

1. Choose the order and the poles, to a target inside the allowed error (poles/).
2. Make the fit passive on those poles (passivity/), and measure it at and between the samples.
3. If it misses, take one step against the cause (steps.py), and go back to 2.
4. Drop the poles from 3 that the passive model can do without.
5. Prove the best model passive.

Errors are in units of the allowed error, unless they are said to be of S.
"""

from dataclasses import replace

import numpy as np

from . import steps
from .budget import Attempt, Budget
from .candidate import Candidate, measure
from .passivity.assess import assess
from .passivity.enforce import PassiveFit, enforce_passivity
from .poles.least_squares import LeastSquares, fit_residues
from .poles.order import TARGET, choose_order, without_weakest
from .poles.residual import is_noise
from .problem import Problem
from .steps import CLOSE, NEAR_MISS

_BETTER, _HEADWAY = 0.97, 0.9  # shares of the best error: worth keeping, and worth going on for
_MAX_ATTEMPTS = 60


def fit_model(problem: Problem, budget: Budget, start: LeastSquares | None = None) -> Candidate:
    """A proved model. `start` takes the place of step 1."""
    fit, step = start or choose_order(problem, TARGET, budget), "first fit"
    fixed = not problem.order_limit  # the poles are given, so only the weights may change
    if not fixed and (relaxed := steps.relax(fit, budget)) is not fit:
        fit, step = relaxed, "first fit, relaxed where it cannot follow"
    best: Candidate | None = None
    closest: Candidate | None = None  # the best by the largest error of S, until one is within it
    least, last = np.inf, np.inf  # errors
    idle = 0  # steps in a row that have not lowered `least`
    revisions = iter(()) if fixed else steps.revisions(problem)
    for attempt in range(_MAX_ATTEMPTS):
        full = fit.order >= fit.problem.max_order
        # Until there is a model, enforcement may give up only if other poles are likely to help.
        needed = fit.error > 1 or attempt > 5 or full or budget.over
        give_up = least if best else np.inf if needed else NEAR_MISS
        found = _attempt(step, fit, problem, budget, give_up, best)
        error = found.errors.max() if found else np.inf
        best = found if found and (not best or found.beats(best, _BETTER)) else best
        rivals = [one for one in (closest, found) if one]
        closest = min(rivals, key=lambda one: one.misses.max()) if rivals else None
        met = found is not None and found.judged_errors.max() <= 1
        if best and best.within_tolerance:
            closest = best
            if met:
                break
        if best and budget.over:
            break
        idle = 0 if error < _HEADWAY * least or not best else idle
        # Reweighting gains less at each step, and goes on only while it may yet get through.
        improving = step != "reweighted" or error - 4 * (last - error) < 1
        least, last = min(least, error), error
        hurried = fit.error > NEAR_MISS or budget.spent or (best and best.good_enough)
        stalled = met or full or idle >= (1 if hurried else 3)
        stalled |= fit.error > 1 and error < 2 * fit.error and is_noise(fit)

        if found and found.false_resonance and not fit.problem.broad:
            step, fit, least = "broader poles", steps.broaden(fit, budget), np.inf
        elif found and not fixed and found.judged_errors.max() > max(1, 1.1 * error):
            step, fit, least = "more samples", steps.add_samples(found, budget), np.inf
        elif found and improving and 1 < error < NEAR_MISS:
            step, fit = "reweighted", steps.reweight(found)
        elif not (best and stalled):
            # Without headway, the two kinds of pole take turns.
            spare = (
                steps.add_poles_off_band(fit) if error > 2 * fit.error and idle % 2 == 0 else None
            )
            step, idle = "poles off the band" if spare else "more poles", idle + 1
            fit = spare or steps.add_poles_in_band(fit, budget)
        elif closest and (revised := steps.revise(revisions, closest, budget)):
            (step, fit), least, idle = revised, np.inf, 0
        else:
            break
    assert best
    if closest and not best.within_tolerance and closest.misses.max() < CLOSE * problem.options.tol:
        best = closest
    if attempt and best.meets_all and not fixed:
        best = _trim(best, problem, budget)
    if best.model.verdict:
        return best
    # The same model with its verdict, less any gain that hid between the points of the grid.
    proved = _make_passive(best.fit, np.inf, prove_miss=True)
    assert proved
    return measure(best.fit, proved, problem, best.judged)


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
    found = measure(fit, model, asked, (best or asked).judged) if model else None
    error = float(found.misses.max()) if found else np.inf
    budget.record(
        Attempt(step, len(model.terms.poles) if model else fit.order, error), asked.samples.ports
    )
    return found


def _make_passive(fit: LeastSquares, give_up: float, prove_miss: bool) -> PassiveFit | None:
    fit = fit_residues(fit.problem, fit.poles, pinned=True)
    if fit.problem.options.passive:
        return enforce_passivity(fit, give_up, prove_miss)
    verdict = assess(fit.terms()) if prove_miss else None
    return PassiveFit(fit.terms(), verdict, [factors.y for factors in fit.factors])


def _trim(best: Candidate, asked: Problem, budget: Budget) -> Candidate:
    """Poles that were added for passivity's sake may not all be needed."""
    count, work = 1 + len(best.fit.poles) // 12, 0
    while 0 < count < len(best.fit.poles):
        if (
            work := work + best.fit.order * asked.samples.ports
        ) > 800 or budget.over:  # each trial costs a proof
            break
        # Rank the poles in the passive model. The free fit misses none, so rounding would choose.
        pinned = fit_residues(best.fit.problem, best.fit.poles, pinned=True)
        poles = without_weakest(pinned, count, best.model.ys)
        fewer = fit_residues(replace(best.fit.problem, emphasis=1.0), poles)
        found = _attempt("fewer poles", fewer, asked, budget, 1, best) if fewer.error <= 1 else None
        if found and found.meets_all:
            best = found
        else:
            count //= 2
    return best
