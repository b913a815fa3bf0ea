"""Poles laid out from the data's delays, for where vector fitting loses its way.

A comb of equally damped poles, 1 / T apart, spans any response that lasts less than T. So the
latest echo near each frequency says how dense the poles must be there, with no iteration. This
serves long delays in narrow bands, as of acoustic filters, where relocation stalls.
"""

import numpy as np

from ..common import Array
from .problem import Problem
from .rational import arranged

_WINDOWS = 6  # across the band; a narrower one blurs the delays more
_KAISER = 8.0  # its side lobes are below 1e-3
_ABOVE_NOISE = 4.5  # times the median of a noise spectrum, which chance passes once in a million
_LATEST = 0.75  # of the delays that the samples tell apart; the rest stand for negative ones
_DAMPING = 1.1  # spacings; from there, one relocation is usually enough
_FEWEST = 60  # samples


def comb(problem: Problem, responses: Array, faintest: float, most: int) -> Array | None:
    """At most `most` poles, for echoes down to the size `faintest`. None if samples are too few."""
    w = problem.w[problem.w > 0]
    if len(w) < _FEWEST or most < 2:
        return None
    even = np.linspace(w[0], 1, len(w))
    data = np.stack([np.interp(even, problem.w, h) for h in responses.T], axis=1)
    size = len(w) // _WINDOWS
    window = np.kaiser(size, _KAISER)
    frames = np.lib.stride_tricks.sliding_window_view(data, size, axis=0)[:: max(size // 8, 1)]
    echoes = abs(np.fft.ifft(frames * window, axis=2)) / window.mean()  # (frame, response, delay)
    noise = np.median(echoes, axis=(0, 2))[:, None]
    heard = (echoes > np.maximum(faintest, _ABOVE_NOISE * noise)).any(axis=1)
    delays = np.arange(int(_LATEST * size))
    turns = (heard[:, : len(delays)] * delays).max(axis=1) + 1  # in the width of a window
    middles = even[size // 2 + max(size // 8, 1) * np.arange(len(frames))]
    count = np.r_[0, np.interp(even[1:], middles, turns / size).cumsum()]
    pairs = min(int(count[-1]) + 1, most // 2)
    marks = np.interp(np.linspace(0, count[-1], pairs + 1), count, even)
    return arranged(-_DAMPING * np.diff(marks) + 0.5j * (marks[1:] + marks[:-1]))
