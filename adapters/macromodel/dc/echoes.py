"""A through path below its first sample: it carries on to DC along its delay.

A line is a few echoes, each a real number at a delay. Sparse Bayesian learning (Tipping, JMLR 1,
2001) finds few that explain the lowest samples. They are used only if they pass a cross-validation
on samples left out of the fit, and conduct at DC as a line does.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ...common import Array
from ...network.samples import Samples, largest_singular_value

EXTRAPOLATION_ERROR = 0.01  # of S; extrapolated samples are no better than that
_STILL = 0.3  # radians; a path that turns less below the data is carried by the poles alone
_WEAKEST = 0.03  # a weaker path is a stop band, or crosstalk
_MIN_SAMPLES, _MAX_SAMPLES = 20, 160  # samples
_SPAN = 5  # first frequencies: higher samples say little of DC
_NARROWEST = 1.3  # top over bottom; in a narrower band a filter looks like a line
_FINE = 6  # delays in a period of the highest sample
_SMEAR = 0.5  # steps of delay: a loss of half a neper at the highest sample
_ROUNDS = 30
_VALIDATED = 0.1  # of the path's size: the rms by which other samples may be missed
_DC_SHARE = 0.8  # of the path's size at the first samples, which it must keep at DC
_LOSS_AT_DC = 0.03  # a line loses least at DC, while half a DC block would lose much


def phase_below(data: Samples) -> float:
    """Radians by which the strongest path turns below the first sample, at its pace there."""
    above = data[data.f > 0]
    first = above[np.arange(min(len(above.f), _MIN_SAMPLES))]
    if len(first.f) < 2 or (size := _paths(first.s)).max() < _WEAKEST:
        return 0.0
    path = first.s.reshape(len(first.f), -1)[:, size.argmax()]
    phase, x = np.r_[0, np.angle(path[1:] * path[:-1].conj()).cumsum()], first.f - first.f.mean()
    return float(-first.f[0] * (x @ phase) / (x @ x))


def extrapolate_to_dc(data: Samples) -> Samples | None:
    """S from 0 Hz to below the first sample above it. None unless that is plainly a through."""
    above = data[data.f > 0]
    if len(above.f) < _MIN_SAMPLES or phase_below(data) < _STILL:
        return None
    low = above.f[0]
    near = above[np.arange(max(_MIN_SAMPLES, int((above.f <= _SPAN * low).sum())))]
    if near.f[-1] < _NARROWEST * low or low < 1.5 * (near.f[1] - low):
        return None
    used = near[np.unique(np.linspace(0, len(near.f) - 1, _MAX_SAMPLES).round().astype(int))]
    held = used.f < low + min(low / 2, (used.f[-1] - low) / 4)
    if (~held).sum() < _MIN_SAMPLES / 2:
        return None
    edge = near.s[near.f <= used.f[held][-1]]
    size = _paths(edge)
    for known, others in ((used[~held], used[held]), (used, near)):
        delays, sizes = _fit_echoes(known)
        miss = abs(_response(others.f, delays, sizes) - others.s)
        if np.sqrt(np.mean(miss**2, axis=0)).max() > _VALIDATED * size.max():
            return None
    dc = _response(np.zeros(1), delays, sizes)[0].real
    if not data.f[0]:
        if abs(dc - data.s[0]).max() > 2 * _VALIDATED * size.max():
            return None
        delays, sizes = _fit_echoes(data[np.arange(1)] | used)
    elif not _conducts(dc, edge):
        return None
    count = int(np.clip(low / np.median(np.diff(used.f)), 12, 4 * _MAX_SAMPLES))
    f = np.linspace(0, low, count, endpoint=False)
    s = _response(f, delays, sizes)
    excess = np.maximum(largest_singular_value(s) / max(1, largest_singular_value(edge).max()), 1)
    return Samples(f, s / excess[:, None, None])


def _paths(s: Array) -> Array:
    """The rms (P, P) of each transmission."""
    return np.sqrt(np.mean(abs(s) ** 2, axis=0)) * (1 - np.eye(s.shape[1]))


def _conducts(dc: Array, edge: Array) -> bool:
    """Some path keeps its size and sign, and no port has more loss or gain than it should."""
    size = _paths(edge)
    kept = (dc > _DC_SHARE * size) & (size > size.max() / 2)
    out = np.linalg.norm(edge, axis=1).mean(axis=0)
    lossier = np.linalg.norm(dc, axis=0) < (1 - _LOSS_AT_DC) * out
    most = (1 + _VALIDATED) * max(1, largest_singular_value(edge).max())
    return bool(kept.any() and not lossier.any() and np.linalg.norm(dc, 2) < most)


def _response(f: Array, delays: Array, sizes: Array) -> Array:
    return np.tensordot(_shapes(f, delays), sizes, 1)


def _shapes(f: Array, delays: Array) -> Array:
    """(F, K). A delay's imaginary part is the time over which the skin effect smears its echo."""
    s = 2j * np.pi * f[:, None]
    return np.exp(-s * delays.real - np.sqrt(s * delays.imag))


def _fit_echoes(data: Samples) -> tuple[Array, Array]:
    """Delays (K,) in seconds and real sizes (K, P, P). All entries share the delays."""
    step = 1 / (_FINE * data.f[-1])
    delays = np.arange(0, 0.7 / np.median(np.diff(data.f)), step)
    delays = np.r_[delays, delays + 1j * _SMEAR * step]
    columns = _stack(_shapes(data.f, delays))
    values = _stack(data.s.reshape(len(data.f), -1))
    power = float(np.mean(values**2))
    prior, noise = np.full(len(delays), power / len(delays)), 1e-3 * power
    for _ in range(_ROUNDS):
        alive = prior > 1e-10 * prior.max()
        delays, columns, prior = delays[alive], columns[:, alive], prior[alive]
        one = np.eye(len(values))
        inverse = cho_solve(cho_factor(columns * prior @ columns.T + noise * one), one)
        pull = inverse @ values
        sizes = prior[:, None] * (columns.T @ pull)
        prior = np.mean(sizes**2, axis=1) / (prior * (columns * (inverse @ columns)).sum(axis=0))
        noise = max(noise * (pull**2).mean(axis=1).sum() / inverse.trace(), 1e-8 * power)
    return delays, sizes.reshape(len(delays), *data.s.shape[1:])


def _stack(a: Array) -> Array:
    return np.concatenate([a.real, a.imag])
