"""Samples that do not fit their neighbours, and steps between two parts of a sweep.

Fourth differences point to the suspects. Each is then compared with polynomials through its
neighbours, whose own scatter says how close it should be. Data that changes much from one sample
to the next predicts nothing, and so has no bad samples.
"""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from ..common import Array
from .samples import Samples, largest_singular_value, local_peaks

SMALLEST_FAULT = 2e-3  # in S
_ORDER = 4  # of the differences
_BESIDE = (
    0,
    1,
    2,
    3,
    13,
    14,
    15,
    16,
)  # from 8 before a difference: those that share no sample with it
_STANDS_OUT = 4  # a suspect's differences, over those on both sides
_MAX_SUSPECTS = 40
_NEIGHBOURS, _TERMS = 16, 9  # of each polynomial
_CERTAIN = 20  # a fault, over the error of its prediction
_CERTAIN_IF_PLAUSIBLE = 300  # the same, if a passive network could do that
_MAX_DOUBT = 0.5  # in S; beyond it the prediction says nothing
_LONGEST_RUN = 3  # of bad samples in a row
_REMOTE = 3  # a first sample is remote if the next is at this many times its frequency


def bad_samples(data: Samples) -> Array:
    """The rising indices of isolated bad samples, up to three in a row, and of a complex DC row.

    A resonance narrower than a step is not bad if its skirts show in the neighbours. Nor is a row
    at or near 0 Hz that a DC block, a choke or less loss would explain.
    """
    return np.array([*misfits(data)], int)


def misfits(data: Samples) -> dict[int, float]:
    """How far off each of the `bad_samples` is, by its index."""
    found: dict[int, float] = {}
    for around in _suspects(data.s):
        if found.keys().isdisjoint(around):
            sizes = (_misfits_of(data, run) for run in _runs(around, len(data.f)))
            found |= next(filter(None, sizes), {})
    if not data.f[0] and (imaginary := abs(data.s[0].imag).max()) > SMALLEST_FAULT:
        found.setdefault(0, float(imaginary))
    return dict(sorted(found.items()))


def jumps(data: Samples) -> dict[int, float]:
    """The size of each step in S, as at an analyser's band switch, by the first index above it."""
    found = {}
    for around in _suspects(data.s):
        for k in around[(around > _LONGEST_RUN) & (around < len(data.f) - _LONGEST_RUN)]:
            near = _neighbours(range(k, k), len(data.f))
            steps = np.diff(data.f[near])
            if steps.max() > _REMOTE * steps.min():
                continue
            size, error = _excess(data[near], near >= k)
            if (sure := _is_sure(size, 2 * _CERTAIN * error)).any():
                found[int(k)] = float(abs(size[sure]).max())
    return dict(sorted(found.items()))


def _suspects(s: Array) -> list[Array]:
    """The indices of the samples under each difference that stands out, the largest first."""
    if len(s) < _NEIGHBOURS + _LONGEST_RUN:
        return []
    s = s.reshape(len(s), -1)
    rough = abs(np.diff(s, _ORDER, axis=0))
    if rough.max() < SMALLEST_FAULT:
        return []
    turn, rest = np.exp(1j * np.angle(np.einsum("ij,ij->j", s[1:], s[:-1].conj()))), s
    for _ in range(_ORDER):  # the same differences without the mean delay, for long lines
        rest = rest[1:] - turn * rest[:-1]
    rough = np.minimum(rough, abs(rest))
    padded = np.pad(rough, ((2 * _ORDER, 2 * _ORDER), (0, 0)))
    beside = reduce(np.maximum, (padded[k : k + len(rough)] for k in _BESIDE))
    rough[rough < np.maximum(_STANDS_OUT * beside, SMALLEST_FAULT)] = 0
    if not rough.any():
        return []
    rough = rough.max(axis=1)
    peaks = sorted((k for k in local_peaks(rough) if rough[k]), key=lambda k: -rough[k])
    return [k + np.arange(_ORDER + 1) for k in peaks[:_MAX_SUSPECTS]]


def _runs(around: Array, count: int) -> Iterator[range]:
    """The runs of samples that could make the difference over `around` the largest, long first."""
    middle = int(around[_ORDER // 2])
    for length in range(_LONGEST_RUN, 0, -1):
        starts = range(middle - length, middle + 2) if length > 1 else [middle]
        if around[0] <= 1:
            starts = [*range(middle + 1)]
        elif around[-1] >= count - 2:
            starts = [*range(middle - length + 1, count)]
        yield from (range(k, k + length) for k in starts if k >= 0 and k + length <= count)


def _neighbours(run: range, count: int) -> Array:
    """The indices of a run and of the samples around it."""
    size = _NEIGHBOURS + len(run)
    return np.arange(size) + min(max(run.start - _NEIGHBOURS // 2, 0), count - size)


def _misfits_of(data: Samples, run: range) -> dict[int, float]:
    """How far off each sample of the run is, or nothing unless all are bad."""
    near = _neighbours(run, len(data.f))
    others, found = near[(near < run.start) | (near >= run.stop)], {}
    for k in run:
        these, good = np.sort(np.r_[others, k]), data[others]
        miss, error = _excess(data[these], these == k)
        sure = _is_sure(miss, _CERTAIN * error)
        if sure.any() and _could_be_real(data.s[k], miss, error, good.s):
            remote = _REMOTE * data.f[k] < good.f[0]
            sure = _is_sure(miss, np.inf if remote else _CERTAIN_IF_PLAUSIBLE * error)
        if not sure.any():
            return {}
        found[k] = float(abs(miss[sure]).max())
        if _has_skirts(good.f, good.s[:, sure], data.f[k], found[k]):
            return {}
    return found


def _is_sure(size: Array, doubt: Array | float) -> Array:
    return (abs(size) > np.maximum(doubt, SMALLEST_FAULT)) & (doubt < _MAX_DOUBT)


def _polynomials(f: Array) -> Array:
    return np.polynomial.chebyshev.chebvander(2 * (f - f[0]) / (f[-1] - f[0]) - 1, _TERMS - 1)


def _excess(data: Samples, where: Array) -> tuple[Array, Array]:
    """By how much (P, P) the samples `where` lie off one smooth curve, and its error.

    Each entry takes the degree that predicts it best, with or without its delay.
    """
    s, f = data.s.reshape(len(data.f), -1), data.f
    delay = np.median(np.angle(s[1:] * s[:-1].conj()) / np.diff(f)[:, None], axis=0)
    turn = np.exp(-1j * (f - f[where][0])[:, None] * delay)
    q, r = np.linalg.qr(np.c_[where, _polynomials(f)])
    if abs(r.diagonal()).min() < 1e-12:  # a gap has crowded the other samples into one place
        return np.zeros(data.s.shape[1:]), np.ones(data.s.shape[1:])
    weights = np.linalg.inv(r)[0]
    both = np.stack([s, s * turn])
    parts = q.T @ both
    left = (abs(both - q @ parts) ** 2).sum(axis=1, keepdims=True)
    # Row n is for the fit with the first n + 1 columns.
    squares = left + np.cumsum(abs(parts[:, :0:-1]) ** 2, axis=1)[:, ::-1]
    spread = np.cumsum(weights**2)[:-1] / (len(f) - 1 - np.arange(_TERMS))
    sizes = np.cumsum(weights[:, None] * parts, axis=1)
    errors = np.maximum(np.sqrt(squares * spread[:, None]), abs(np.diff(sizes, axis=1)))
    errors, sizes = (x[:, 2:_TERMS].reshape(-1, s.shape[1]) for x in (errors, sizes))
    best = errors.argmin(axis=0), np.arange(s.shape[1])
    return sizes[best].reshape(data.s.shape[1:]), errors[best].reshape(data.s.shape[1:])


def _has_skirts(f: Array, s: Array, at: float, miss: float) -> bool:
    """Whether a pole at `at` Hz explains the entries s (F, N) far better than one more power."""
    powers = _polynomials(f)
    with_pole = np.c_[abs(f - at).min() / (f - at), powers[:, :-1]]
    plain, resonant = (np.linalg.lstsq(columns, s)[0] for columns in (powers, with_pole))
    # Near an end of the band, the skin effect looks like a pole too.
    if abs(resonant[0]).max() < (1e-6 if f[2] < at < f[-3] else 3e-2) * miss:
        return False
    return bool(abs(s - powers @ plain).max() > 3 * abs(s - with_pole @ resonant).max())


def _could_be_real(s: Array, change: Array, error: Array, others: Array) -> bool:
    """Whether a passive network could give S (P, P), `change` away from what its neighbours imply.

    A resonance, a DC block or a choke reflects what it no longer passes, and loss falls toward DC.
    """
    size = abs(change).max()
    gain = largest_singular_value(s[None])[0] - max(1, *largest_singular_value(others))
    if gain > max(SMALLEST_FAULT, size / 20):
        return False
    reflects = (abs(change) + error).diagonal().max() > min(size, 1) / 2
    return bool(reflects or (abs(s) - abs(s - change)).max() > size / 2)
