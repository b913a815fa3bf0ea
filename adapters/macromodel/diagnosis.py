"""Why a fit missed its tolerance, and where its data cannot vouch for it."""

from typing import Literal

import numpy as np

from ..common import Array, Response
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
    from scipy.ndimage import maximum_filter1d

    size = np.maximum(maximum_filter1d(abs(s), 21, axis=0)[1:], 0.05 * abs(s).max())
    return np.asarray((abs(np.diff(s, axis=0)) > 0.9 * size).any(axis=(1, 2)))


def blind_gaps(f: Array, response: Response) -> list[tuple[float, float]]:
    """Intervals far wider than their neighbours, across which the model moves far, or could."""
    widths = np.diff(f)
    padded = np.r_[0, widths, 0]
    gaps = []
    for k in np.flatnonzero(widths > 5 * np.maximum(padded[:-2], padded[2:])):
        moves = abs(np.diff(response(np.linspace(f[k], f[k + 1], 101)), axis=0)).max(axis=(1, 2))
        if max(moves.sum(), 100 * moves[0] * (k > 0), 100 * moves[-1]) > 1.5:
            gaps.append((float(f[k]), float(f[k + 1])))
    return gaps
