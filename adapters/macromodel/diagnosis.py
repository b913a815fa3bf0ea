"""Why a fit missed its tolerance, and where its data cannot vouch for it."""

from typing import Literal

import numpy as np

from ..common import Array, Response
from .passivity import largest_singular_value
from .problem import Problem
from .rational import order
from .residual import is_echo, is_noise, peaks_in_noise
from .search import Candidate

Cause = Literal["gain", "order", "samples", "noise", "echoes", "causality"]

_LEAP = 0.9  # of an entry's size: a turn of about a radian
_COARSE = 0.05  # the share of intervals that leap; fewer are single resonances
_WIDE = 5  # times its neighbours' width; a change of step is less
_FAR = 1.5  # the path of an entry across a gap: a quarter turn at full size


def likely_cause(problem: Problem, found: Candidate, most: int, passive: bool) -> Cause:
    free, size = found.free, order(found.model.poles)
    rough = is_noise(problem, free)
    excess = largest_singular_value(problem.s).max() - 1
    passivity_costs = excess > problem.tol and found.error > 1.5 * free.error
    beyond_noise = excess > 2.5 * free.error
    if passive and excess > found.error / 2 and (passivity_costs or beyond_noise):
        return "gain"
    if size >= most - 1 and most < len(problem.w) - 1 and not rough:
        return "order"
    if not problem.resolved and (is_coarse(problem.s) or size >= 0.7 * len(problem.w) - 4):
        return "samples"
    if peaks_in_noise(problem, free) and found.error < 2 * free.error:
        return "noise"
    return "echoes" if not problem.resolved and is_echo(problem, free) else "causality"


def is_coarse(s: Array) -> bool:
    """True if S leaps between neighbouring samples, so that they do not fix what lies between."""
    return bool(np.mean(leaps(s)) > _COARSE)


def leaps(s: Array) -> Array:
    """For each interval, whether an entry moves by about its own size, as it is thereabouts."""
    from scipy.ndimage import maximum_filter1d

    size = np.maximum(maximum_filter1d(abs(s), 21, axis=0)[1:], 0.05 * abs(s).max())
    return (abs(np.diff(s, axis=0)) > _LEAP * size).any(axis=(1, 2))


def blind_gaps(f: Array, response: Response) -> list[tuple[float, float]]:
    """Intervals far wider than their neighbours, across which the model moves far, or could."""
    widths = np.diff(f)
    padded = np.r_[0, widths, 0]
    gaps = []
    for k in np.flatnonzero(widths > _WIDE * np.maximum(padded[:-2], padded[2:])):
        moves = abs(np.diff(response(np.linspace(f[k], f[k + 1], 101)), axis=0)).max(axis=(1, 2))
        at_edges = max(moves[0], moves[-1]) if k > 0 else moves[-1]
        if max(moves.sum(), len(moves) * at_edges) > _FAR:
            gaps.append((float(f[k]), float(f[k + 1])))
    return gaps
