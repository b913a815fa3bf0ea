"""Which samples to fit: of a line that can be sampled anywhere, and of a large file."""

import numpy as np

from ..common import Array, Response
from ..network.samples import Samples

_MAX_SAMPLES = 20_000  # of a line; every step of the fit costs in proportion
_ENOUGH, _PLENTY = 120, 2000  # evenly spread samples of smooth data, and of noisy data
_FOR_DELAYS = 7000  # samples: ten real equations for each unknown of the largest fit
_PER_WAVELENGTH = 13  # an echo turns twice for each, so about a radian from sample to sample
_AT_DC = 2e-5  # a response this near to its DC value needs no lower samples
_WIDE = 5  # times its neighbours' width: a gap. A change of step is less
_SHARP_LOG, _SHARP_S = 0.6, 0.5  # steps in a mode's log transmission, and in S, that hide detail
_WEAK, _LOST = -25, -30.0  # nepers; transmission too weak to follow, and lost in rounding


def thin_out(data: Samples, allowed: Array) -> Samples:
    """An even share of the samples, with more where S moves fast. Noise keeps more, to average."""
    count = len(data.f)
    if count <= 1.5 * _ENOUGH:
        return data
    rough = np.median(abs(np.diff(data.s, 6, axis=0)).max(axis=(1, 2)) / allowed[3:-3]) > 1 / 3
    even = _PLENTY if rough else _ENOUGH
    if count <= 1.5 * even:
        return data
    moves = abs(np.diff(data.s, axis=0)).max(axis=(1, 2))
    travel = np.r_[0, moves.cumsum()] / max(0.4, moves.sum() / (2 * _PLENTY))
    marks = np.floor(travel + np.arange(count) * (even / count))
    ends = np.geomspace(1, count, 25).round().astype(int) - 1
    return data[
        np.unique(np.r_[np.unique(marks, return_index=True)[1], ends, count - 1 - ends[:8]])
    ]


def scatter_thinly(data: Samples) -> Samples:
    """For a fit with known delays: the samples at both ends, and an uneven share of the rest.

    On an uneven grid no two delays look alike, however far apart its samples are.
    """
    count = len(data.f)
    if (stride := count / _FOR_DELAYS) < 1.5:
        return data
    places = (
        np.arange(_FOR_DELAYS) + np.random.default_rng(0).uniform(0, 0.7, _FOR_DELAYS)
    ) * stride
    ends = np.geomspace(1, count, 1000).astype(int) - 1
    return data[np.unique(np.r_[places.astype(int), ends, count - 1 - ends[:300]])]


def sample_line(
    response: Response,
    low: float,
    high: float,
    wavelengths: float,
    tol: float,
    resonances: Array | None = None,
) -> Samples:
    """Samples from `low` to `high` Hz that show the delay, the way to DC and every resonance.

    For anything but a line, `resonances` are frequencies across its narrow ones.
    """
    even = np.linspace(low, high, 100 + int(_PER_WAVELENGTH * wavelengths))
    toward_dc = even[4] * 10 ** np.arange(-11, 0, 0.2)
    f = np.union1d(even, toward_dc[toward_dc > low])
    f = f if resonances is None else np.union1d(f, resonances)
    s = response(f)
    if low == 0:  # the run ends where the response has reached its DC value
        keep = np.maximum.accumulate(abs(s - s[0]).max(axis=(1, 2))) > min(_AT_DC, 0.05 * tol)
        keep[0] = True
        keep |= f >= even[1] / 3
        f, s = f[keep], s[keep]
    for _ in range(30):
        sharp = abs(np.diff(s, axis=0)).max(axis=(1, 2)) > _SHARP_S
        if resonances is None:
            sharp |= _sharp_transmission(s)
        sharp &= (np.diff(f) > 1e-10 * f[1:]) & (f[1:] < 1.3 * f[:-1])
        if not sharp.any() or len(f) + sharp.sum() > _MAX_SAMPLES:
            break
        middles = (f[1:] + f[:-1])[sharp] / 2
        more = Samples(f, s) | Samples(middles, response(middles))
        f, s = more.f, more.s
    return Samples(f, s)


def _sharp_transmission(s: Array) -> Array:
    """For each interval between the samples of a line, whether it may hide a resonance.

    The transmission of a line has poles and no zeros, so its logarithm gives away a resonance even
    when that is too narrow to move S itself at any sample.
    """
    n = s.shape[1] // 2
    sign, size = np.linalg.slogdet(s[:, n:, :n])
    size = np.maximum(size, _LOST * n)
    turn = np.angle(sign[1:] * sign[:-1].conj())
    return (np.hypot(turn, np.diff(size)) > _SHARP_LOG * n) & (size[1:] + size[:-1] > 2 * _WEAK * n)


def is_gap(f: Array) -> Array:
    """For each interval of f, whether it is far wider than its neighbours."""
    padded = np.r_[0, np.diff(f), 0]
    return padded[1:-1] > _WIDE * np.maximum(padded[:-2], padded[2:])


def frequencies_between(f: Array, poles: Array) -> Array:
    """Frequencies that test a model where it was not fitted: between f, and across its poles.

    The poles are in Hz too.
    """
    thirds = f[:-1, None] + np.diff(f)[:, None] * [0.15, 0.5, 0.85]
    across = poles.imag[:, None] + poles.real[:, None] * [-1, -0.4, 0, 0.4, 1]
    lowest = f[1] * np.geomspace(1e-4, 0.1, 7)
    every = np.concatenate([thirds.ravel(), across.ravel(), lowest])
    return np.unique(every[(every > f[0]) & (every < f[-1])])
