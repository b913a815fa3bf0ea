"""First guesses at poles, for relocation to start from."""

import numpy as np

from ...common import Array
from ...network.samples import local_peaks
from ..problem import Problem
from .basis import upper_poles
from .least_squares import LeastSquares

_WINDOWS = 6  # across the band; a narrower one blurs the delays more
_KAISER = 8.0  # its side lobes are below 1e-3
_ABOVE_NOISE = 4.5  # times the median of a noise spectrum, which chance passes once in a million
_LATEST = 0.75  # of the delays that the samples tell apart; the rest stand for negative ones
_COMB_DAMPING = 1.1  # spacings; from there, one relocation is usually enough
_MIN_SAMPLES = 60  # for a comb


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


def poles_from_echoes(problem: Problem, faintest: float) -> Array | None:
    """A comb for echoes down to the size `faintest`. None if the samples are too few.

    Equally damped poles, 1 / T apart, span any response that lasts less than T. So the latest echo
    near each frequency says how dense they must be there. This serves long delays in narrow bands,
    as of acoustic filters, where relocation stalls.
    """
    w = problem.w[problem.w > 0]
    if len(w) < _MIN_SAMPLES or problem.max_order < 2:
        return None
    even, size = np.linspace(w[0], 1, len(w)), len(w) // _WINDOWS
    data = np.stack([np.interp(even, problem.w, h) for h in problem.groups[0].mixtures], axis=1)
    window = np.kaiser(size, _KAISER)
    frames = np.lib.stride_tricks.sliding_window_view(data, size, axis=0)[:: size // 8]
    echoes = abs(np.fft.ifft(frames * window, axis=2)) / window.mean()  # (frame, response, delay)
    noise = np.median(echoes, axis=(0, 2))[:, None]
    heard = (echoes > np.maximum(faintest, _ABOVE_NOISE * noise)).any(axis=1)
    delays = np.arange(int(_LATEST * size))
    turns = (heard[:, : len(delays)] * delays).max(axis=1) + 1  # in the width of a window
    middles = even[size // 2 + size // 8 * np.arange(len(frames))]
    count = np.r_[0, np.interp(even[1:], middles, turns / size).cumsum()]
    pairs = min(int(count[-1]) + 1, problem.max_order // 2)
    edges = np.interp(np.linspace(0, count[-1], pairs + 1), count, even)
    return pairs_between(edges, _COMB_DAMPING)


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
