"""How long a wave spends inside a network."""

import numpy as np

from ..common import Array

_SHARES = 1, 1 / 4, 1 / 16, 1 / 64  # of the band, from its low end: each makes a slower pulse
_PERIODS = 3  # of a slower pulse's band. An earlier peak may be a time constant, and no delay
_PADDING = 4  # times in each period of a pulse's band
_MIN_SAMPLES = 8
# The least height of a pulse that counts:
_FLOOR = 1e-4  # of the incident one
_OVER_NOISE = 5  # medians of its own entry
_OF_LARGEST_PATH = 0.01
_STRONG, _FAINT = 0.3, 0.1  # of the highest in its entry, with and without a through path
THROUGH = 0.5  # the |S| that a through path reaches somewhere in the band


def delay_of(f: Array, s: Array) -> float:
    """Roughly the seconds from end to end, of s (F, P, P) at the rising frequencies f (F,) in Hz.

    It is the latest arrival at another port, or half the time of the last strong echo, whatever
    the loss. Slower pulses find the echoes that loss hides from a fast one, and the delays that
    only the fine end of an uneven grid resolves. A delay over 3/4 of 1 / the frequency step cannot
    be told from a shorter one. Resonances make no separate pulses, and count by their turns.
    """
    seconds = _turning_time(f, s)
    for share in _SHARES:
        count = int(np.searchsorted(f - f[0], share * (f[-1] - f[0]), "right"))
        if count >= _MIN_SAMPLES:
            least = 0 if share == 1 else _PERIODS / (f[count - 1] - f[0])
            seconds = max(seconds, _pulse_time(f[:count], s[:count], least))
    return seconds


def _turning_time(f: Array, s: Array) -> float:
    """The delay that would take S as far over the band. It is too short for a weak path."""
    s = s[:: 1 + len(s) // 5000]  # noise lengthens the path with every sample
    path = abs(np.diff(s, axis=0)).sum(axis=0) / np.maximum(abs(s).mean(axis=0), 0.3)
    return float(path.max() / (2 * np.pi * max(f[-1] - f[0], 1e-9 * f[-1])))


def _pulse_time(f: Array, s: Array, least: float) -> float:
    """The delay that a pulse of this band shows, from its peaks after `least` seconds."""
    paths = abs(s).max(axis=0) * (1 - np.eye(s.shape[1]))
    seconds = 0.0
    for port in range(s.shape[1]):
        t, heights = envelopes(f, s[:, :, port])
        share = _STRONG if paths[:, port].max() > THROUGH else _FAINT
        floor = np.maximum(share * heights.max(axis=0), _OVER_NOISE * np.median(heights, axis=0))
        peaks = heights > floor.clip(max(_FLOOR, _OF_LARGEST_PATH * paths.max()))
        peaks &= (heights > np.roll(heights, 1, 0)) & (heights >= np.roll(heights, -1, 0))
        for other in np.flatnonzero(peaks.any(axis=0)):
            times = t[peaks[:, other]]
            if other != port and times.min() > least:
                seconds = max(seconds, times.min())
            if times.max() > least:
                seconds = max(seconds, times.max() / 2)
    return float(seconds)


def usual_step(f: Array) -> float:
    """Hz: half of the band has no wider step."""
    steps = np.sort(np.diff(f))
    return float(steps[np.searchsorted(np.cumsum(steps), (f[-1] - f[0]) / 2)])


def envelopes(f: Array, s: Array) -> tuple[Array, Array]:
    """Times (T,), and the envelope (T, K) of a pulse of height 1 after each column of s (F, K).

    The pulse is strongest at the low end of the band, where a lossy path passes most. Times repeat
    with 1 / the frequency step, and the last quarter of that stands for those before 0.
    """
    from scipy.fft import ifft, next_fast_len

    grid, step = np.linspace(f[0], f[-1], round(np.ptp(f) / usual_step(f)) + 1, retstep=True)
    taper = np.cos(np.linspace(0, np.pi / 2, len(grid))) ** 2
    spectra = np.array([np.interp(grid, f, column) for column in s.T]) * taper / taper.sum()
    count = next_fast_len(_PADDING * len(grid))
    turns = (np.arange(count) / count + 0.25) % 1 - 0.25
    return turns / step, abs(ifft(spectra, count, norm="forward")).T
