"""Integrate at a few frequencies, and interpolate the transfer matrix to the others.

A transfer matrix has no poles, so unlike S it is smooth across resonances. It is interpolated at
Chebyshev nodes in sqrt(f), in which the skin effect is a polynomial. Bands are halved until the
interpolation meets the accuracy. A band with too few frequencies to save time is integrated at each
of them. The number of nodes grows with the line's length, so a long section is split into spans,
each interpolated on its own.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from ..common import Array
from ..sections.section import Section
from . import transfer

_MAX_NODES = 64  # in a band
_MIN_FREQUENCIES = 100  # a band with fewer is not worth interpolating
_BLOCK = 2048  # frequencies that are interpolated at once
_DELAY_MARGIN = 1.15  # allows for a wave that is slower than those sampled
# Times the accuracy: the target for a series that converges slowly, as under dielectric loss.
_MARGIN = 0.03
# A span's phase in radians, over sqrt(number of frequencies). This balances the costs of
# integration and interpolation.
_SPAN = 1.0


class NotSmoothError(ArithmeticError):
    """A transfer matrix could not be interpolated accurately. Integrate at every frequency."""


@cache
def _angles(count: int) -> Array:
    return np.pi * (np.arange(count) + 0.5) / count


@cache
def _to_series(count: int) -> Array:
    """The matrix that turns values at `count` nodes into Chebyshev coefficients."""
    return np.cos(np.outer(np.arange(count), _angles(count))) * 2 / count


@dataclass(frozen=True, eq=False)
class FrequencyBand:
    w: Array  # the frequencies that are wanted, rad/s
    nodes: Array  # those that are integrated; `w` itself if nothing is interpolated

    def interpolate(self, known: Array, accuracy: float) -> Array:
        """Interpolate the transfer matrices from the nodes to w."""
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


@lru_cache(maxsize=8)  # every span and every mesh needs the same matrix
def _barycentric(band: FrequencyBand, first: int) -> Array:
    """The barycentric interpolation matrix for one block of a band's frequencies.

    Berrut and Trefethen, SIAM Review 46(3), 2004. The tiny added term avoids a division by zero.
    """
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
        """Merge one span's transfer matrices at the nodes, then interpolate them in frequency."""
        accuracy = self.accuracy + 1e-17 * steps  # the rounding error of the integration
        for piece in transfer.merge(pieces):
            rows, first = [], 0
            for band in self.bands:
                known, first = piece[first : first + len(band.nodes)], first + len(band.nodes)
                rows.append(band.interpolate(known, accuracy))
            yield np.concatenate(rows)


def choose_bands(section: Section, w: Array, accuracy: float) -> BandInterpolation | None:
    """Choose bands and nodes for rising w (F,) rad/s. None if interpolating would save little."""
    if len(w) <= _MIN_FREQUENCIES:
        return None
    rates = abs(_gamma(*section.zy(section.probes, w[-1:]))).max(axis=(1, 2))
    radians = rates.max() * section.length
    if not radians < 1e9:
        return None
    spans = max(1, round(radians / (_SPAN * np.sqrt(len(w)))))
    x = section.probes[[0, rates.argmax(), -1]]
    done: list[FrequencyBand] = []
    waiting = [w] if w[0] else [w[:1], w[1:]]  # DC is never interpolated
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
    """The approximate propagation constant of each conductor, in 1/m."""
    return np.sqrt((z * y.mT).sum(axis=3) + 0j)


def _nodes(w: Array, count: int) -> Array:
    low, high = w[0] ** 0.5, w[-1] ** 0.5
    return ((high + low) / 2 - (high - low) / 2 * np.cos(_angles(count))) ** 2


def _split_band(w: Array) -> list[Array]:
    """Halve a band. A wide one is split on a log scale, since dielectric loss goes with log f."""
    middle = np.sqrt(w[0] * w[-1]) if w[-1] > 100 * w[0] else (w[0] + w[-1]) / 2
    return np.split(w, [w.searchsorted(middle).clip(1, len(w) - 1)])


def _nodes_needed(
    section: Section, x: Array, length: float, bands: list[Array], accuracy: float
) -> list[int]:
    """Estimate each band's nodes from uniform lines of `length` with the cross-sections at x."""
    if not bands:
        return []
    z, y = section.zy(x, np.concatenate([_nodes(w, _MAX_NODES) for w in bands]))
    gamma_l = _DELAY_MARGIN * length * _gamma(z, y)
    # Smaller terms are rounding noise.
    noise_floor = max(_MARGIN * accuracy, 2e-14) + 1e-16 * abs(gamma_l).max()
    with np.errstate(all="ignore"):  # a band that overflows counts as not smooth
        values = np.concatenate([np.cosh(gamma_l), z[..., 0], y[..., 0]])
        values = values.reshape(3 * len(x), len(bands), _MAX_NODES, -1)
        terms = abs(_to_series(_MAX_NODES) @ values).max(axis=3)
        small = (terms / abs(values).max(axis=(2, 3))[..., None] <= noise_floor).all(axis=0)
    return [max(16, 3 + int(np.flatnonzero(~row).max(initial=0))) for row in small]
