"""What a fit leaves over, seen by its delays: noise is spread evenly over them, and echoes are not.

A long echo turns so fast from sample to sample that it looks as rough as noise does.
"""

import numpy as np

from ..common import Array
from .problem import LeastSquares, Problem

_WHITE = 0.5  # the share of the power that must be spread evenly
_FEWEST = 16  # samples; fewer tell nothing of noise
_NEARBY = 10  # samples to either side
_OUTLIER = 7  # medians of its neighbours, which noise does not reach
_CAUSAL = 0.8  # the share of the power at positive delays; noise has half


def is_noise(problem: Problem, fit: LeastSquares) -> bool:
    if problem.resolved or len(problem.w) < _FEWEST:
        return False
    power = _spectrum(problem, fit)
    # Poles take up some of the noise at positive delays, so it is measured at the negative ones.
    even = np.median(power[len(power) // 2 :], axis=0) / np.log(2)
    return bool(even.sum() > _WHITE * power.mean(axis=0).sum())


def peaks_in_noise(problem: Problem, fit: LeastSquares) -> bool:
    """True if even the largest error is noise, and not a glitch or a missed resonance."""
    worst = int(fit.errors.argmax())
    around = fit.errors[max(worst - _NEARBY, 0) : worst + _NEARBY + 1]
    return is_noise(problem, fit) and fit.error < _OUTLIER * float(np.median(around))


def is_echo(problem: Problem, fit: LeastSquares) -> bool:
    """True if the rest is causal, so that more poles could follow it."""
    power = _spectrum(problem, fit)
    return bool(power[2 : len(power) // 2].sum() > _CAUSAL * power.sum())


def _spectrum(problem: Problem, fit: LeastSquares) -> Array:
    miss = problem.flat(fit.model(problem)(problem.w) - problem.s)
    miss = miss if problem.scale is None else miss * problem.flat(problem.scale)
    return abs(np.fft.ifft(miss, axis=0)) ** 2
