"""First guesses at poles, for relocation to start from."""

import numpy as np

from ...common import Array
from ...network.samples import local_peaks
from ..problem import Problem
from .basis import upper_poles
from .least_squares import LeastSquares


def poles_from_loops(problem: Problem) -> Array:
    """A pair for each clockwise loop of the busiest entry, where it loops, and a few more."""
    moves, w = np.diff(problem.groups[0].values).T, problem.w
    turning = -np.angle(moves[1:] * moves[:-1].conj())
    visible = abs(moves[1:]) > problem.options.tol * abs(turning)
    steady = abs(turning - np.roll(turning, 1, axis=0)) < 0.5  # noise turns at random
    turning = np.pad(np.where(visible & steady & (abs(turning) < 2), turning, 0), ((0, 1), (0, 0)))
    busiest = turning[: len(w) - 1, turning.sum(axis=0).argmax()]
    loops = max(busiest.sum(), 0) / (2 * np.pi)
    pairs = min(int(1.03 * loops) + 2, problem.max_order // 2, len(w) // 3 + 1)
    if not pairs:
        return np.array([-1 + 0j])
    # Half of the pairs follow the turning, and half are spread evenly.
    travel = np.maximum.accumulate(np.r_[0, busiest.cumsum()])
    travel = travel / (travel[-1] + 1e-9) + (w - w[0]) / (1 - w[0] + 1e-30)
    return pairs_between(np.interp(np.linspace(0, travel[-1], pairs + 1), travel, w), 0.5)


def pairs_between(edges: Array, damping: float) -> Array:
    """A pair in the middle of each interval, damped by that share of its width."""
    return upper_poles(-damping * np.diff(edges) - 1e-12 + 0.5j * (edges[1:] + edges[:-1]))


def poles_at_errors(fit: LeastSquares, extra: int) -> Array:
    """The poles of a fit, and `extra` new ones at the highest peaks of its error."""
    w, errors = fit.problem.w, fit.errors
    peaks = local_peaks(errors)
    peaks = peaks[np.argsort(-errors[peaks])]
    spacing = (1 - w[0] + 1e-9) / (fit.order + extra)
    places: list[float] = []
    for peak in np.maximum(w[peaks], w[w > 0][0]):
        if len(places) < extra // 2 and all(abs(peak - p) > min(spacing, p / 2) for p in places):
            places.append(peak)
    places += list(np.linspace(w[0], 1, extra // 2 - len(places) + 2)[1:-1])
    # Near DC two real poles serve better than a pair. An odd one out is real too.
    new = [[-p * 0.6, -p * 1.7] if p < spacing / 2 else [-spacing + 1j * p] for p in places]
    return upper_poles(np.concatenate([fit.poles, *new, [-0.9] * (extra % 2)]))
