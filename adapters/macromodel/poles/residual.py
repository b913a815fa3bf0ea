"""What a fit leaves over, seen by its delays: noise is spread evenly over them, and echoes are not.

From sample to sample the two cannot be told apart, since a late echo looks as rough as noise does.
"""

import numpy as np

from ...common import Array
from .least_squares import LeastSquares

_WHITE = 0.5  # the share of the power that must be spread evenly
_MIN_SAMPLES = 16  # fewer tell nothing of noise
_CAUSAL = 0.8  # the share of the power at positive delays; noise has half


def is_noise(fit: LeastSquares) -> bool:
    if fit.problem.resolved or len(fit.errors) < _MIN_SAMPLES:
        return False
    power = _power_by_delay(fit)
    # Poles take up some of the noise at positive delays, so it is measured at the negative ones.
    even = np.median(power[len(power) // 2 :], axis=0) / np.log(2)
    return bool(even.sum() > _WHITE * power.mean(axis=0).sum())


def is_echo(fit: LeastSquares) -> bool:
    """True if the residual is causal, so that more poles could follow it."""
    power = _power_by_delay(fit)
    return bool(power[2 : len(power) // 2].sum() > _CAUSAL * power.sum())


def _power_by_delay(fit: LeastSquares) -> Array:
    problem = fit.problem
    miss = problem.symmetrised(fit.terms().at(problem.w) - problem.samples.s) / problem.allowed
    return abs(np.fft.ifft(miss.reshape(len(miss), -1), axis=0)) ** 2
