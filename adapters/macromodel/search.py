"""The smallest passive model that meets the tolerance.

1. Fit freely, to a target inside the tolerance: estimate the poles, or else grow and prune them.
2. Make that fit passive, on the same poles.
3. If it then misses, add poles and go back to 2: off the band if passivity caused the error,
   and else in the band, toward a lower target.
4. Trim the poles from 3 that the passive model can do without.

The proof of passivity is the dearest step. Of the models that miss, only the best one gets it.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..common import Array, Progress
from . import vectfit
from .enforce import enforce
from .growth import combed, grown, pruned, rearranged
from .hankel import estimated
from .passivity import Assessment, assess, largest_singular_value, local_peaks, survey
from .problem import LeastSquares, Problem, least_squares
from .rational import Rational, arranged, order
from .residual import is_noise

_FIRST_TARGET = 0.6  # tolerances; the rest is left for passivity
_LOWEST_TARGET = 0.1  # tolerances; a closer free fit no longer helps the passive one
_GAIN_SHARE = 0.25  # of the data's gain: an error that a passive model will have anyway
_HOPELESS = 1.5  # tolerances; a free fit this far off will not come within one
_NEAR_MISS = 2  # tolerances; reweighting can mend this much
_PLATEAU = 3  # tolerances; from so near, many more poles often get through
_PASSIVITY_TO_BLAME = 2  # if it multiplies the error by more than this
_BETTER, _HEADWAY = 0.97, 0.9  # shares of the best error: worth keeping, and worth going on for
_ATTEMPTS, _LAST_ATTEMPTS = 10, 3  # the last ones settle for a miss, so that there is a model
_PATIENCE = 3  # attempts without headway: time to try both kinds of pole
_REWEIGHTINGS = 6  # Lawson's iteration gains little after its first steps
_FEW = 40  # poles; under so low a bound, trying other starts costs little
_CHEAP = 70  # poles; past so many, crossing a plateau can take minutes
_DEAR_STATES = 400  # order x ports; above this, chasing the peaks of noise with poles is too slow
_TRIAL_STATES = 800  # order x ports, over all trials of trimming, since each costs a proof


@dataclass(frozen=True)
class Candidate:
    model: Rational
    verdict: Assessment | None  # None until it is proved
    errors: Array
    free: LeastSquares  # the fit before passivity
    weighted: Problem  # with the weights that gave this model

    @property
    def error(self) -> float:
        return float(self.errors.max())


def search(
    problem: Problem, most: int, passive: bool, progress: Progress, start: Array | None = None
) -> Candidate:
    """The smallest model found that meets the tolerance, or else the most accurate one."""
    responses, tol = vectfit.leading_responses(problem), problem.tol
    floor = _GAIN_SHARE * (largest_singular_value(problem.s).max() - 1) if passive else 0
    target = max(_FIRST_TARGET * tol, floor)
    fit = _free_fit(problem, responses, target, most, progress, start)

    best: Candidate | None = None
    idle = 0  # attempts in a row without headway
    for attempt in range(_ATTEMPTS):
        progress(f"making the model passive, order {order(fit.poles)}")
        room = most - order(fit.poles)
        hopeless = fit.error > _HOPELESS * tol or room < 1 or attempt >= _ATTEMPTS - _LAST_ATTEMPTS
        worth_having = np.inf if hopeless else _NEAR_MISS * tol
        found = _finished(problem, fit, passive, give_up=best.error if best else worth_having)
        error = found.error if found else np.inf
        idle = idle + 1 if best and error >= _HEADWAY * best.error else 0
        if best is None or error <= tol or error < _BETTER * best.error:
            best = found
        if best and (best.error <= tol or room < 1 or idle >= (1 if hopeless else _PATIENCE)):
            break
        settle = hopeless or _is_dear(problem, fit)
        if best and settle and best.error < fit.error / _HEADWAY and is_noise(problem, fit):
            break  # neither poles nor passivity are to error_context

        # Without headway, the two kinds of pole take turns.
        off_band = passive and error > _PASSIVITY_TO_BLAME * fit.error and idle % 2 == 0
        if off_band and (spares := _poles_off_band(problem, fit)[: room // 2]).size:
            fit = least_squares(problem, arranged(np.r_[fit.poles, spares]))
        else:
            # Growth that was in vain would be again, but a small model may cross a plateau.
            near = fit.error < _PLATEAU * tol and order(fit.poles) < _CHEAP
            stalled = fit.error > target and (not near or is_noise(problem, fit))
            target = max(min(target, fit.error) / 2, _LOWEST_TARGET * tol, floor)
            fit = _regrown(problem, responses, fit, np.inf if stalled else target, most, progress)
    assert best is not None
    if attempt > 0 and best.error <= tol:
        best = _trimmed(problem, best, passive)
    far_miss = _NEAR_MISS * tol <= best.error < best.free.error / _HEADWAY
    if far_miss and _is_dear(problem, best.free):
        # A small model is reweighted in further trials, at tolerances that are nearly in reach.
        progress(f"lowering the largest error, {best.error:.1e}")
        best = _finished(problem, best.free, passive, best.error, near=np.inf) or best
    return best if best.verdict else _proved(problem, best, passive)


def _is_dear(problem: Problem, fit: LeastSquares) -> bool:
    return bool(order(fit.poles) * problem.s.shape[1] > _DEAR_STATES)


def _free_fit(
    problem: Problem,
    responses: Array,
    target: float,
    most: int,
    progress: Progress,
    start: Array | None,
) -> LeastSquares:
    """The fewest poles found that meet `target`, or else those that the data has a use for."""
    progress("placing poles")
    if start is None and (fit := estimated(problem, responses, target, most)):
        return fit
    poles = vectfit.starting_poles(problem, most) if start is None else start
    fit = vectfit.settled(problem, responses, poles, target, iterations=6)
    fit = grown(problem, responses, fit, target, most, progress)
    fit = combed(problem, responses, fit, target, most, progress)
    if fit.error > target and most <= _FEW:
        fit = rearranged(problem, responses, fit, most)
    progress(f"dropping spare poles, order {order(fit.poles)}")
    return pruned(problem, responses, fit, target)


def _finished(
    problem: Problem, free: LeastSquares, passive: bool, give_up: float, near: float = _NEAR_MISS
) -> Candidate | None:
    """The residues on these poles. Below `near` tolerances, weight moves to the worst samples."""
    best, weighted = None, problem
    for _ in range(_REWEIGHTINGS):
        fit = least_squares(weighted, free.poles, pinned=True)
        done = enforce(weighted, fit, give_up, False) if passive else (fit.model(problem), None)
        if done is None:
            break
        found = Candidate(*done, problem.errors(done[0]), free, weighted)
        stalled = best is not None and found.error > _BETTER * best.error
        best = found if best is None or found.error < best.error else best
        if stalled or not problem.tol < best.error < near * problem.tol:
            break
        weighted = weighted.reweighted(found.errors)
    return best


def _proved(problem: Problem, found: Candidate, passive: bool) -> Candidate:
    """The same model with its verdict, but for any gain that hid between the grid's points."""
    if not passive:
        return replace(found, verdict=assess(found.model))
    fit = least_squares(found.weighted, found.free.poles, pinned=True)
    done = enforce(found.weighted, fit, give_up=np.inf)
    assert done
    return replace(found, model=done[0], verdict=done[1], errors=problem.errors(done[0]))


def _poles_off_band(problem: Problem, fit: LeastSquares) -> Array:
    """Pairs at the three highest gains off the band, with which those can be undone cheaply."""
    w = survey(fit.poles)
    gain = largest_singular_value(fit.model(problem)(w))
    off = np.maximum(w - 1, problem.w[0] - w)
    peaks = local_peaks(np.where(off > 0, gain, 0))
    peaks = peaks[(off[peaks] > 0) & (gain[peaks] > 1 + problem.tol)]
    peaks = peaks[np.argsort(-gain[peaks])][:3]
    places = np.clip(w[peaks], problem.w[0] / vectfit.REACH, vectfit.REACH)
    # Each is about as wide as it is far from the band, but no two alike, or the basis is singular.
    variety = 0.4 + 0.1 * ((len(fit.poles) + np.arange(len(peaks))) % 7)
    return -np.clip(off[peaks], 1e-4, 2) * variety + 1j * places


def _regrown(
    problem: Problem,
    responses: Array,
    fit: LeastSquares,
    target: float,
    most: int,
    progress: Progress,
) -> LeastSquares:
    """A pair more for each hundred poles, even if the target is met, and then growth toward it."""
    size = order(fit.poles)
    poles = vectfit.with_more(problem, fit, min(2 + 2 * (size // 100), most - size))
    fit = vectfit.settled(problem, responses, poles, target=0, iterations=3)
    bound = order(fit.poles) * 4 // 3 + 8  # further on, poles chase a floor
    return grown(problem, responses, fit, target, min(most, bound), progress)


def _trimmed(problem: Problem, best: Candidate, passive: bool) -> Candidate:
    """Poles added for passivity's sake may not all be needed."""
    count = 1 + len(best.free.poles) // 12
    for _ in range(_TRIAL_STATES // (order(best.free.poles) * problem.s.shape[1])):
        if not 0 < count < len(best.free.poles):
            break
        # Rank the poles in the passive model. The free fit misses none, so rounding would choose.
        ranked = replace(best.free, y=best.free.r @ problem.flat(best.model.coefficients))
        fewer = least_squares(problem, vectfit.with_fewer(ranked, count))
        found = fewer.error <= problem.tol and _finished(problem, fewer, passive, problem.tol)
        if found and found.error <= problem.tol:
            best = found
        else:
            count //= 2
    return best
