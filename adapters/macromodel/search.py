"""Choose the order: grow until the passive model meets the tolerance, then drop what is spare."""

from dataclasses import dataclass, replace

import numpy as np

from ..common import Array, Progress
from . import vectfit
from .enforce import enforce
from .passivity import Assessment, assess, gains, local_peaks, survey
from .problem import LeastSquares, Problem, least_squares
from .rational import Rational, arranged, order

_ATTEMPTS = 10
_TRIAL_STATES = 800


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
    # No passive model comes nearer to data with gain than a share of that gain.
    floor = 0.25 * (gains(problem.s).max() - 1) * passive
    target = max(0.6 * tol, floor)
    poles = vectfit.starting_poles(problem, most) if start is None else start
    fit = vectfit.settled(problem, responses, poles, target, 6)
    fit = _pruned(
        problem, responses, _grown(problem, responses, fit, target, most, progress), target
    )
    best: Candidate | None = None
    idle = 0
    for attempt in range(_ATTEMPTS):
        progress(f"making the model passive, order {order(fit.poles)}")
        room = most - order(fit.poles)
        hopeless = fit.error > 1.5 * tol or room < 1 or attempt >= _ATTEMPTS - 3
        found = _finished(
            problem, fit, passive, best.error if best else np.inf if hopeless else 2 * tol
        )
        idle = idle + 1 if best and not (found and found.error < 0.9 * best.error) else 0
        if found and (
            best is None or found.error < best.error * (1 if found.error <= tol else 0.97)
        ):
            best = found
        if best and (best.error <= tol or room < 1 or idle >= (1 if hopeless else 3)):
            break
        spares = _spares(problem, fit)[: room // 2] if passive else np.zeros(0)
        if spares.size and idle % 2 == 0 and (found is None or found.error > 2 * fit.error):
            fit = least_squares(problem, arranged(np.r_[fit.poles, spares]))
        else:
            target = max(min(target, fit.error) / 2, tol / 10, floor)
            more = vectfit.with_more(problem, fit, min(2 + 2 * (order(fit.poles) // 100), room))
            fit = vectfit.settled(problem, responses, more, 0, 3)
            bound = min(most, order(fit.poles) * 4 // 3 + 8)  # further on, poles chase a floor
            fit = _grown(problem, responses, fit, target, bound, progress)
    assert best is not None
    return _trimmed(problem, best, passive) if attempt and best.error <= tol else best


def _trimmed(problem: Problem, best: Candidate, passive: bool) -> Candidate:
    """Poles added for passivity's sake may not all be needed. Each trial costs a proof."""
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


def _spares(problem: Problem, fit: LeastSquares) -> Array:
    """Poles at the highest gains off the band, with which enforcement can undo those cheaply."""
    w = survey(fit.poles)
    gain = gains(fit.model(problem)(w))
    off = np.maximum(w - 1, problem.w[0] - w)
    peaks = local_peaks(np.where(off > 0, gain, 0))
    peaks = peaks[(off[peaks] > 0) & (gain[peaks] > 1 + problem.tol)]
    peaks = peaks[np.argsort(-gain[peaks])][:3]
    places = np.clip(w[peaks], problem.w[0] / 3, 3)
    # Each new pole differs from those before it, so that the basis stays independent.
    widths = np.clip(off[peaks], 1e-4, 2) * (
        0.4 + 0.1 * ((len(fit.poles) + np.arange(len(peaks))) % 7)
    )
    return np.asarray(-widths + 1j * places)


def _grown(
    problem: Problem,
    responses: Array,
    fit: LeastSquares,
    target: float,
    most: int,
    progress: Progress,
) -> LeastSquares:
    """Add poles until the error is below `target`, or until more of them only follow noise."""
    best, idle = fit, 0
    while best.error > target and (size := order(fit.poles)) < most:
        progress(f"fitting, order {size}, error {fit.error:.1e}")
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
    """Drop poles while the target holds or, if it never did, while the fit gets no worse."""
    most_rms = np.inf if fit.error <= target else 1.03 * fit.rms
    target, count = max(target, fit.error), 1 + len(fit.poles) // 20
    while count and len(fit.poles) > count:
        fewer = vectfit.settled(problem, responses, vectfit.with_fewer(fit, count), target, 2)
        if fewer.error <= target and fewer.rms <= most_rms:
            fit = fewer
        else:
            count //= 4
    return fit


def _finished(
    problem: Problem, free: LeastSquares, passive: bool, give_up: float
) -> Candidate | None:
    """The residues on these poles. After a near miss, weight is moved to the worst samples."""
    best, weighted = None, problem
    for _ in range(6):
        fit = least_squares(weighted, free.poles, pinned=True)
        model = fit.model(problem)
        done = enforce(weighted, fit, give_up) if passive else (model, assess(model))
        if done is None:
            break
        found = Candidate(*done, problem.errors(done[0]), free)
        slow = best is not None and found.error > 0.97 * best.error
        best = found if best is None or found.error < best.error else best
        if slow or not problem.tol < best.error < 2 * problem.tol:
            break
        weighted = weighted.reweighted(found.errors)
    return best
