"""March at a few frequencies, and interpolate to the others.

A transfer matrix has no poles, so unlike S it is smooth across resonances. It is interpolated at
Chebyshev nodes in sqrt(f), in which the skin effect is a polynomial. Bands are halved until that
holds to the accuracy asked, and frequencies that are too few to gain are marched as they are.
The nodes that a line needs grow with its length, so a long one is interpolated span by span.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from ..common import Array
from ..sections.section import Section
from . import transfer

_MAX_NODES = 64  # in a band
_MIN_FREQUENCIES = 100  # frequencies in a band
_BLOCK = 2048  # frequencies that are filled in at once
_DELAY_MARGIN = 1.15  # the slowest wave, against the one that is tried
_MARGIN = 0.03  # of the accuracy, for a series that falls slowly, as under dielectric loss
_SPAN = 1.0  # radians per root of the frequencies' number: marching then costs as much as filling


class NotSmoothError(ArithmeticError):
    """A transfer matrix was not as smooth as its line promised. Every frequency must be marched."""


@cache
def _angles(count: int) -> Array:
    return np.pi * (np.arange(count) + 0.5) / count


@cache
def _to_series(count: int) -> Array:
    """From values at `count` nodes to the terms of their Chebyshev series."""
    return np.cos(np.outer(np.arange(count), _angles(count))) * 2 / count


@dataclass(frozen=True, eq=False)
class FrequencyBand:
    w: Array  # the frequencies that are wanted, rad/s
    nodes: Array  # those that are marched, which may be the same

    def interpolate(self, known: Array, accuracy: float) -> Array:
        """Transfer matrices at the nodes, to those at w."""
        if self.nodes is self.w:
            return known
        count, n = len(known), known.shape[-1] // 2
        flat = np.ascontiguousarray(known).reshape(count, -1).view(float)
        tail, size = (
            abs(values).max(axis=0).reshape(2, n, 2, 2 * n).max(axis=(1, 3))
            for values in (_to_series(count)[-2:] @ flat, flat)
        )
        if not (tail <= accuracy * size).all():
            raise NotSmoothError
        rows = np.empty((len(self.w), flat.shape[1]))
        for first in range(0, len(rows), _BLOCK):
            np.matmul(_barycentric(self, first), flat, out=rows[first : first + _BLOCK])
        return rows.view(complex).reshape(-1, 2 * n, 2 * n)


@lru_cache(maxsize=8)  # each span and each mesh ask for the same
def _barycentric(band: FrequencyBand, first: int) -> Array:
    """Berrut and Trefethen, SIAM Review 46(3), 2004. The tiny term spares a division by 0."""
    weights = np.sin(_angles(len(band.nodes)))
    weights[::2] *= -1
    matrix = np.sqrt(band.w[first : first + _BLOCK]) - np.sqrt(band.nodes)[:, None]
    matrix += 1e-200
    np.divide(weights[:, None], matrix, out=matrix)
    matrix *= 1 / matrix.sum(axis=0)
    return matrix.T


@dataclass(frozen=True)
class BandInterpolation:
    bands: list[FrequencyBand]
    spans: int  # equal parts of the section, each of which is smooth on these bands
    accuracy: float  # relative

    @property
    def nodes(self) -> Array:
        return np.concatenate([band.nodes for band in self.bands])

    def interpolate(self, pieces: Iterable[Array], steps: int) -> Iterator[Array]:
        """One span's transfer matrices at the nodes, as the fewest at every frequency."""
        accuracy = self.accuracy + 1e-17 * steps  # a march rounds that much
        for piece in transfer.merge(pieces):
            rows, first = [], 0
            for band in self.bands:
                known, first = piece[first : first + len(band.nodes)], first + len(band.nodes)
                rows.append(band.interpolate(known, accuracy))
            yield np.concatenate(rows)


def choose_bands(section: Section, w: Array, accuracy: float) -> BandInterpolation | None:
    """For the rising frequencies w (F,) rad/s. None if all of them are best marched."""
    if len(w) <= _MIN_FREQUENCIES:
        return None
    rates = abs(_gamma(*section.zy(section.probes, w[-1:]))).max(axis=(1, 2))
    radians = rates.max() * section.length
    if not radians < 1e9:
        return None
    spans = max(1, round(radians / (_SPAN * np.sqrt(len(w)))))
    x = section.probes[[0, rates.argmax(), -1]]
    done: list[FrequencyBand] = []
    waiting = [w] if w[0] else [w[:1], w[1:]]  # DC is marched, and so exact
    while waiting:
        done += [FrequencyBand(few, few) for few in waiting if len(few) < _MIN_FREQUENCIES]
        tried, waiting = [many for many in waiting if len(many) >= _MIN_FREQUENCIES], []
        counts = _nodes_needed(section, x, section.length / spans, tried, accuracy)
        for many, count in zip(tried, counts, strict=True):
            if count <= _MAX_NODES:
                done.append(FrequencyBand(many, _nodes(many, count)))
            else:
                waiting += _split_band(many)
    found = BandInterpolation(sorted(done, key=lambda band: band.w[0]), spans, accuracy)
    return found if len(found.nodes) < 0.7 * len(w) else None


def _gamma(z: Array, y: Array) -> Array:
    """About that of each conductor's wave, in 1/m."""
    return np.sqrt((z * y.mT).sum(axis=3) + 0j)


def _nodes(w: Array, count: int) -> Array:
    low, high = w[0] ** 0.5, w[-1] ** 0.5
    return ((high + low) / 2 - (high - low) / 2 * np.cos(_angles(count))) ** 2


def _split_band(w: Array) -> list[Array]:
    """Dielectric loss goes with log f, so a wide band is cut at the middle of its decades."""
    middle = np.sqrt(w[0] * w[-1]) if w[-1] > 100 * w[0] else (w[0] + w[-1]) / 2
    return np.split(w, [w.searchsorted(middle).clip(1, len(w) - 1)])


def _nodes_needed(
    section: Section, x: Array, length: float, bands: list[Array], accuracy: float
) -> list[int]:
    """In each band, by uniform lines of `length` with the cross-sections at x."""
    if not bands:
        return []
    z, y = section.zy(x, np.concatenate([_nodes(w, _MAX_NODES) for w in bands]))
    gamma_l = _DELAY_MARGIN * length * _gamma(z, y)
    noise_floor = (
        max(_MARGIN * accuracy, 2e-14) + 1e-16 * abs(gamma_l).max()
    )  # rounding shows below it
    with np.errstate(all="ignore"):  # what overflows is not smooth
        values = np.concatenate([np.cosh(gamma_l), z[..., 0], y[..., 0]])
        values = values.reshape(3 * len(x), len(bands), _MAX_NODES, -1)
        terms = abs(_to_series(_MAX_NODES) @ values).max(axis=3)
        small = (terms / abs(values).max(axis=(2, 3))[..., None] <= noise_floor).all(axis=0)
    return [max(16, 3 + int(np.flatnonzero(~row).max(initial=0))) for row in small]
