"""What a fit leaves over, seen by its delays.

A device answers only after it is driven. So what lies at negative delays is the data's own error,
and noise, drift and rounding put as much at positive delays. More poles could follow that half, but
would only take the model further from the device.
"""

from typing import NamedTuple

import numpy as np

from .least_squares import LeastSquares

_MIN_SAMPLES = 16  # fewer tell nothing of noise
_OUTLIER = 5  # medians of the errors nearby; noise does not reach that, but a missed peak does
_NEAR = 0.04  # of the delays that the samples tell apart: a smooth error lies within this


class Shares(NamedTuple):
    """Of the residual's power. What lies near zero delay is left out of the first two."""

    late: float
    early: float
    causal: float  # at any positive delay


def shares_by_delay(fit: LeastSquares) -> Shares:
    problem, count = fit.problem, len(fit.errors)
    if problem.resolved or count < _MIN_SAMPLES:
        return Shares(0, 0, 0)
    miss = problem.symmetrised(fit.terms().at(problem.w) - problem.samples.s) / problem.allowed
    power = (abs(np.fft.ifft(miss.reshape(count, -1), axis=0)) ** 2).sum(axis=1)
    power, near, half = power / (power.sum() + 1e-300), 2 + int(_NEAR * count), count // 2
    return Shares(power[near:half].sum(), power[half:-near].sum(), power[2:half].sum())


def is_noise(fit: LeastSquares, share: float = 0.55) -> bool:
    """True if the residual has that share of rough power, as much after the drive as before."""
    worst, reach = int(fit.errors.argmax()), 10 + len(fit.errors) // 20
    if fit.error > _OUTLIER * np.median(fit.errors[max(worst - reach, 0) : worst + reach + 1]):
        return False
    late, early, _ = shares_by_delay(fit)
    return bool(late + early > share and 0.15 * early < late < 1.3 * early)
