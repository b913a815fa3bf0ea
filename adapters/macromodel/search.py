"""Choose the order: grow until the passive model meets the tolerance, then drop what is spare."""

from dataclasses import dataclass

import numpy as np

from ..common import Array, Progress
from . import vectfit
from .enforce import enforce
from .passivity import Assessment, assess
from .problem import LeastSquares, Problem, least_squares
from .rational import Rational, order


@dataclass(frozen=True)
class Candidate:
    model: Rational
    verdict: Assessment
    errors: Array
    free: LeastSquares  # the fit before passivity

    @property
    def error(self) -> float:
        return float(self.errors.max())


def search(
    problem: Problem, most: int, passive: bool, progress: Progress, start: Array | None = None
) -> Candidate:
    """The smallest model found that meets the tolerance, or else the most accurate one."""
    responses, tol = vectfit.leading_responses(problem), problem.tol
    poles = vectfit.starting_poles(problem, most) if start is None else start
    target = 0.6 * tol
    fit = vectfit.settled(problem, responses, poles, target, 6)
    best: Candidate | None = None
    for attempt in range(8):
        fit = _grown(problem, responses, fit, target, most, progress)
        if attempt == 0 and start is None:
            fit = _pruned(problem, responses, fit, target)
        stuck = fit.error > target or order(fit.poles) >= most or attempt == 7
        progress(f"making the model passive, order {order(fit.poles)}")
        give_up = np.inf if stuck and best is None else best.error if stuck and best else 2 * tol
        found = _finished(problem, fit, passive, give_up)
        progress(f"   free {fit.error:.2g} -> {found and found.error}")
        if found and (best is None or found.error < best.error):
            best = found
        if best and (best.error <= tol or stuck):
            break
        target = min(target, fit.error) / 2
        extra = min(2 + 2 * (order(fit.poles) // 100), most - order(fit.poles))
        fit = vectfit.settled(problem, responses, vectfit.with_more(problem, fit, extra), 0, 3)
    assert best is not None
    return best


def _grown(
    problem: Problem, responses: Array, fit: LeastSquares, target: float, most: int, progress: Progress
) -> LeastSquares:
    """Add poles until the error is below `target`, or until more of them only follow noise."""
    best, idle = fit, 0
    while best.error > target and (size := order(fit.poles)) < most:
        progress(f"fitting, order {size}, error {fit.error:.1e} rms {fit.rms:.2e} rough {fit.roughness:.2e}")
        far = np.log10(fit.error / target)
        share = 0.25 if fit.rms > 0.02 else 0.015 * far + 0.08 * idle
        extra = min(2 * int(max(1, far / 1.2 + idle, share * size / 2)), most - size)
        fit = vectfit.settled(problem, responses, vectfit.with_more(problem, fit, extra), target, 4)
        # Each pole takes about this share out of pure noise; real structure gives far more.
        chance = 1.5 * (order(fit.poles) - order(best.poles)) / (len(problem.w) + 1)
        if fit.error <= target or fit.rms < best.rms * (0.93 - min(chance, 0.3)):
            best, idle = fit, 0
        else:
            idle += 1
            noisy = best.rms < 1.3 * best.roughness
            if idle >= (2 if noisy else 4) + 3 * (best.rms > 0.05):
                break
    return best


def _pruned(problem: Problem, responses: Array, fit: LeastSquares, target: float) -> LeastSquares:
    count = 1 + len(fit.poles) // 20
    while count and fit.error <= target and len(fit.poles) > count:
        fewer = vectfit.settled(problem, responses, vectfit.with_fewer(fit, count), target, 2)
        if fewer.error <= target:
            fit = fewer
        else:
            count //= 4
    return fit


def _finished(problem: Problem, free: LeastSquares, passive: bool, give_up: float) -> Candidate | None:
    """The residues on these poles. If the tolerance is missed, weight is moved to the worst samples."""
    best, weighted = None, problem
    for _ in range(6):
        fit = least_squares(weighted, free.poles, pinned=True)
        done = enforce(weighted, fit, give_up) if passive else (fit.model(problem), assess(fit.model(problem)))
        if done is None:
            break
        found = Candidate(*done, problem.errors(done[0]), free)
        slow = best is not None and found.error > 0.97 * best.error
        best = found if best is None or found.error < best.error else best
        if best.error <= problem.tol or slow or best.error > 2 * give_up:
            break
        weighted = weighted.reweighted(found.errors)
    return best
