"""A passive model, measured at and between the samples, and how it ranks against another."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common import Array
from ..network.samples import Samples
from .passivity.enforce import PassiveFit
from .poles.least_squares import LeastSquares, fit_residues
from .problem import Problem
from .sampling import frequencies_between, is_gap


@dataclass(frozen=True)
class Resonance:
    """One that lies between two samples of data, which do not fix its height."""

    f: float  # Hz
    error: float  # of S, as far as the errors at the samples nearby let it be judged


@dataclass(frozen=True, eq=False)
class Candidate:
    fit: LeastSquares  # before passivity
    model: PassiveFit
    errors: Array  # at each fitted sample, in allowed errors
    judged: Samples
    misses: Array  # (F, P, P): of S, at the judged samples
    false_resonance: Resonance | None
    within_tolerance: bool
    score: float  # 1 if every aim is met, and else more

    @cached_property
    def judged_errors(self) -> Array:
        return (self.misses / self.fit.problem.allowance(self.judged)).max(axis=(1, 2))

    @property
    def meets_all(self) -> bool:
        return self.within_tolerance and self.score == 1

    @property
    def good_enough(self) -> bool:
        """The aims have room in them, so a miss this small is worth few more poles."""
        return self.within_tolerance and self.score < 4

    def beats(self, other: "Candidate", share: float) -> bool:
        """The tolerance comes first. Then its score must be under that share of the other's.

        A larger model must be a little better still.
        """
        if self.within_tolerance != other.within_tolerance:
            return self.within_tolerance
        size = (self.fit.order + 1) / (other.fit.order + 1)
        return self.score == 1 or self.score * size**0.2 < share * other.score


def measure(fit: LeastSquares, model: PassiveFit, asked: Problem, judged: Samples) -> Candidate:
    """A design is sampled anew, between the fitted samples and across each pole."""
    problem, f_max, tol = fit.problem, fit.problem.samples.f[-1], asked.options.tol
    if problem.response:
        fresh = frequencies_between(problem.samples.f, fit.poles * f_max)
        if (fresh := np.setdiff1d(fresh, judged.f)).size:
            judged |= Samples(fresh, problem.response(fresh))
    misses = abs(model.terms.at(judged.f / f_max) - judged.s)
    errors = problem.errors(model.terms)
    resonance = None if problem.resolved else _false_resonance(fit, judged, misses)
    miss = max(misses.max(), resonance.error if resonance else 0) / tol
    over = np.maximum((misses / asked.allowance(judged)).max(axis=(1, 2)), 1)
    if miss <= 1:
        score = over.max()
    elif problem.resolved:
        score = miss * over.max() ** 0.05
    else:  # where data cannot be followed, what counts is how much of it is right
        score = np.exp(np.log(over).mean()) * miss**0.2
    return Candidate(fit, model, errors, judged, misses, resonance, bool(miss <= 1), float(score))


def _false_resonance(fit: LeastSquares, judged: Samples, misses: Array) -> Resonance | None:
    """The worst place between samples, if the model is far less certain there than at them.

    Least squares magnifies the error at the samples by the length of its orthonormal basis, which
    is at most 1 at a sample, and is large on a peak that only its skirts hold in place.
    """
    problem, f_max = fit.problem, fit.problem.samples.f[-1]
    f, width = fit.poles.imag * f_max, -fit.poles.real * f_max
    after = judged.f.searchsorted(f).clip(1, len(judged.f) - 1)
    narrow = (f > judged.f[0]) & (f < f_max) & (2 * width < np.diff(judged.f)[after - 1])
    if not narrow.any() or not (narrow := narrow & ~is_gap(judged.f)[after - 1]).any():
        return None
    f, nearby = f[narrow], (after[narrow, None] + np.arange(-8, 8)).clip(0, len(judged.f) - 1)
    free = fit_residues(problem, fit.poles)
    residual = abs(free.terms().at(judged.f / f_max) - judged.s).max(axis=(1, 2))
    errors = np.sqrt((residual[nearby] ** 2).mean(axis=1)) * free.magnification(f / f_max)
    if errors.max() <= max(problem.options.tol, 2 * misses.max()):
        return None
    return Resonance(float(f[errors.argmax()]), float(min(errors.max(), 2)))
