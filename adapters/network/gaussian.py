"""The response to a Gaussian pulse that lies within a band, from samples on any grid."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..common import Array
from .delay import usual_step
from .samples import NEAR_DC

_SIGMA = 0.6  # in periods of the band's top, where the spectrum is then 0.1% of its peak
_HALF_HEIGHT = 2.3548  # a Gaussian's width there, in standard deviations
_BINS = 4  # of the even grid, in 1 / the span of time
_PER_PERIOD = 10  # times in each period of the band's top
_MAX_PERIODS = 50_000  # of the band's top, in the span of time
_EARLY = 0.1  # the share of that span before the pulse


@dataclass(frozen=True)
class GaussianPulse:
    """A pulse of height 1. If the band does not reach DC, it is the envelope of a carrier."""

    sigma: float  # seconds
    carrier: float  # Hz, or 0

    @property
    def width(self) -> float:
        """Seconds, at half its height."""
        return _HALF_HEIGHT * self.sigma


def pulse_within(low: float, high: float) -> GaussianPulse:
    """The shortest pulse in the band from `low` to `high` Hz."""
    carrier = 0.0 if low < NEAR_DC * high else (low + high) / 2
    return GaussianPulse(_SIGMA / (high - carrier), carrier)


def pulse_responses(f: Array, s: Array, delay: float) -> Iterator[tuple[Array, Array]]:
    """Times in seconds and the response to the band's pulse, for each column of s (F, K).

    The Fourier integral is summed over the samples f (F,) as they are, since interpolation would
    weaken what comes late. The times cover 1 / the usual step, or the first echo of `delay` seconds
    if that is later. For a carrier the response is its envelope.
    """
    from scipy.fft import ifft, next_fast_len

    pulse, band = pulse_within(f[0], f[-1]), f[-1] - f[0]
    widths = np.convolve(np.diff(f), [0.5, 0.5])
    widths[0] += 0 if pulse.carrier else f[0]  # the first sample stands for all below it
    weights = widths * np.exp(-2 * (np.pi * pulse.sigma * (f - pulse.carrier)) ** 2)
    span = min(max(1 / usual_step(f), 2.5 * delay), _MAX_PERIODS / band)
    middle = (0.5 - _EARLY) * span  # a move to the nearest bin changes the phase least here
    weights = weights / weights.sum() * np.exp(2j * np.pi * f * middle)
    bins = np.rint((f - f[0]) * _BINS * span).astype(int)
    count = next_fast_len(int(_PER_PERIOD / 2 * _BINS * span * band) * 2 + _BINS)
    kept = np.arange(-(count // (2 * _BINS)), count // (2 * _BINS) + 1)
    t = kept * _BINS * span / count
    turns = np.exp(2j * np.pi * f[0] * t)
    for column in s.T:
        spectrum = np.zeros(count, np.complex64)
        np.add.at(spectrum, bins, (weights * column).astype(np.complex64))
        wave = ifft(spectrum, norm="forward", overwrite_x=True)[kept] * turns
        yield t + middle, abs(wave) if pulse.carrier else wave.real


def pulse_peak(f: Array, s: Array, delay: float) -> float:
    """The largest size of any of `pulse_responses`."""
    return max(float(abs(wave).max()) for _, wave in pulse_responses(f, s, delay))
