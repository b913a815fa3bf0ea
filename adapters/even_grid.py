"""Samples at any frequencies, carried onto the even grid from DC that a step needs."""

import numpy as np

from .common import Array, Response
from .tdr import impulses

_MOST_POINTS = 200_000
_FEWEST_POINTS = 64
_ECHO = 0.3  # of the largest; a smaller one does not set the length of a trace
_FAINT = 1e-4  # of a step, in one tick


def spacing_of(f: Array, top: float) -> float:
    """Hz. The samples' own step if they are even, and else one as fine as most of theirs."""
    steps = np.diff(f[: max(int(np.searchsorted(f, top)) + 1, 3)])
    usual = float(np.median(steps))
    if np.quantile(abs(steps / usual - 1), 0.9) < 0.01:
        return max(float(steps[abs(steps / usual - 1) < 0.01].mean()), top / _MOST_POINTS)
    return float(np.clip(usual, top / _MOST_POINTS * 10, top / _FEWEST_POINTS))


def on_grid(f: Array, s: Array, spacing: float, top: float, delay: float = 0.0) -> Array:
    """s (F, K) at 0, 1, 2, ... times `spacing` up to `top` Hz. S at -f is the conjugate of S at f.

    `delay` is the middle of its echoes, about which they turn least from sample to sample. A gap
    above DC is bridged from samples that are far apart too, which keeps their noise small.
    """
    from scipy.interpolate import CubicSpline

    s = s * np.exp(2j * np.pi * f * delay)[:, None]

    def through(f: Array, s: Array) -> Response:
        mirrored = f[::-1] > 0
        both = np.concatenate([s[::-1][mirrored].conj(), s])
        spline: Response = CubicSpline(np.r_[-f[::-1][mirrored], f], both)
        return spline

    grid = spacing * np.arange(int(min(top, f[-1]) / spacing + 1e-6) + 1)
    values, low = through(f, s)(grid), f[f > 0][0]
    knots = np.unique(np.searchsorted(f, low * np.arange(0, 4.1, 0.5)).clip(0, len(f) - 1))
    gap = grid < low - spacing / 2
    values[gap] = through(f[knots], s[knots])(grid[gap])
    return values * np.exp(-2j * np.pi * grid * delay)[:, None]


def arrivals(s: Array, spacing: float, rise: float, low: float) -> Array:
    """Seconds (K,) to the last strong pulse in each column of s, which is on an even grid.

    Nothing below `low` Hz counts. A pulse is known only to within the period, 1 / spacing.
    """
    known = s * (spacing * np.arange(len(s)) >= low - spacing / 2)[:, None]
    (added, tick), (turned, _) = (impulses(k * known, spacing, rise) for k in (1, 1j))
    early = int(4 * rise / tick)
    size = np.roll(np.hypot(added, turned), early, axis=0)
    strong = size >= np.maximum(_ECHO * size.max(axis=0), _FAINT)
    last = np.where(strong, np.arange(len(size))[:, None], 0).max(axis=0)
    return np.maximum((last - early) * tick - rise, 0)
