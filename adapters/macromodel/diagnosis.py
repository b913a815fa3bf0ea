"""The likely reason why a fit missed its tolerance."""

from typing import Literal

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..common import Array
from .passivity import gains
from .problem import Problem
from .rational import order
from .search import Candidate

Cause = Literal["gain", "order", "samples", "noise", "causality"]


def likely_cause(problem: Problem, found: Candidate, most: int, passive: bool) -> Cause:
    free, size = found.free, order(found.model.poles)
    rough = free.rms < 1.5 * free.roughness
    excess = gains(problem.s).max() - 1
    if (
        passive
        and excess > problem.tol
        and found.error > 1.5 * free.error
        and excess > found.error / 2
    ):
        return "gain"
    if passive and excess > max(2.5 * free.error, found.error / 2):
        return "gain"
    if size >= most - 1 and most < len(problem.w) - 1 and not rough:
        return "order"
    if not problem.resolved and (is_coarse(problem.s) or size >= 0.7 * len(problem.w) - 4):
        return "samples"
    return "noise" if rough and not problem.resolved else "causality"


def is_coarse(s: Array) -> bool:
    """True if S leaps between neighbouring samples, so that they do not fix what lies between."""
    return bool(np.mean(leaps(s)) > 0.05)


def leaps(s: Array) -> Array:
    """For each interval, whether an entry moves by about its own size, as it is thereabouts."""
    size = np.maximum(maximum_filter1d(abs(s), 21, axis=0)[1:], 0.05 * abs(s).max())
    return np.asarray((abs(np.diff(s, axis=0)) > 0.9 * size).any(axis=(1, 2)))
