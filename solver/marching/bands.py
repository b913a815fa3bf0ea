"""March at a few frequencies, and interpolate to the others.

A transfer matrix has no poles, so unlike S it is smooth across resonances. It is interpolated at
Chebyshev nodes in sqrt(f), in which the skin effect is a polynomial. Bands are halved until that
holds to the accuracy asked, and frequencies that are too few to gain are marched as they are.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..common import Array
from ..sections.section import Section
from . import transfer

_NODES = 60  # with a few frequencies more, they fill one tile of the kernel
_WORTHWHILE = 100  # frequencies in a band
_ANGLES = np.pi * (np.arange(_NODES) + 0.5) / _NODES
_SHARES = (1 - np.cos(_ANGLES)) / 2
_WEIGHTS = (-1) ** np.arange(_NODES) * np.sin(_ANGLES)
_LAST_TERMS = np.cos(np.outer([_NODES - 2, _NODES - 1], _ANGLES)) * 2 / _NODES
_SLOWER = 1.15  # the slowest wave, against the one that is tried


class NotSmoothError(ArithmeticError):
    """A transfer matrix was not as smooth as its line promised. Every frequency must be marched."""


@dataclass(frozen=True, eq=False)
class Band:
    w: Array  # the frequencies that are wanted, rad/s
    nodes: Array  # those that are marched, which may be the same


@dataclass(frozen=True)
class Bands:
    bands: list[Band]
    accuracy: float  # relative

    @property
    def nodes(self) -> Array:
        return np.concatenate([band.nodes for band in self.bands])

    def filled(self, pieces: Iterable[Array], steps: int) -> Iterator[Array]:
        """Transfer matrices at the nodes, as the fewest at every frequency."""
        for piece in transfer.merged(pieces):
            rows, first = [], 0
            for band in self.bands:
                known, first = piece[first : first + len(band.nodes)], first + len(band.nodes)
                rows.append(known if band.nodes is band.w else self._within(band, known, steps))
            yield np.concatenate(rows)

    def _within(self, band: Band, known: Array, steps: int) -> Array:
        n = known.shape[-1] // 2
        flat = np.ascontiguousarray(known).reshape(_NODES, -1).view(float)
        tail, size = (
            abs(values).reshape(-1, 2, n, 2, 2 * n).max(axis=(0, 2, 4))
            for values in (_LAST_TERMS @ flat, flat)
        )
        if not (tail <= (self.accuracy + 1e-17 * steps) * size).all():  # a march rounds that much
            raise NotSmoothError
        return (_barycentric(band) @ flat).view(complex).reshape(-1, 2 * n, 2 * n)


@lru_cache(maxsize=2)  # each mesh asks for the same
def _barycentric(band: Band) -> Array:
    """Berrut and Trefethen, SIAM Review 46(3), 2004. The tiny term spares a division by 0."""
    matrix = np.subtract.outer(np.sqrt(band.w), np.sqrt(band.nodes))
    matrix += 1e-200
    np.divide(_WEIGHTS, matrix, out=matrix)
    matrix *= 1 / (matrix @ np.ones(_NODES))[:, None]
    return matrix


def bands_for(section: Section, w: Array, accuracy: float) -> Bands | None:
    """For the rising frequencies w (F,) rad/s. None if all of them are best marched."""
    if len(w) <= _WORTHWHILE:
        return None
    x = section.probes[[0, len(section.probes) // 2, -1]]
    done: list[Band] = []
    waiting = [w] if w[0] else [w[:1], w[1:]]  # DC is marched, and so exact
    while waiting:
        done += [Band(few, few) for few in waiting if len(few) < _WORTHWHILE]
        tried = [Band(many, _nodes(many)) for many in waiting if len(many) >= _WORTHWHILE]
        waiting = []
        for band, smooth in zip(tried, _smooth(section, x, tried, accuracy), strict=True):
            done += [band] if smooth else []
            waiting += [] if smooth else _halves(band.w)
    found = Bands(sorted(done, key=lambda band: band.w[0]), accuracy)
    return found if len(found.nodes) < 0.7 * len(w) else None


def _nodes(w: Array) -> Array:
    low, high = np.sqrt(w[[0, -1]])
    return (low + (high - low) * _SHARES) ** 2


def _halves(w: Array) -> list[Array]:
    """Dielectric loss goes with log f, so a wide band is cut at the middle of its decades."""
    middle = np.sqrt(w[0] * w[-1]) if w[-1] > 100 * w[0] else (w[0] + w[-1]) / 2
    return np.split(w, [w.searchsorted(middle).clip(1, len(w) - 1)])


def _smooth(section: Section, x: Array, bands: list[Band], accuracy: float) -> Array:
    """Whether each band would do for uniform lines with the cross-sections at x."""
    if not bands:
        return np.zeros(0, bool)
    z, y = section.zy(x, np.concatenate([band.nodes for band in bands]))
    travel = _SLOWER * section.length * np.sqrt((z * y.mT).sum(axis=3) + 0j)
    with np.errstate(all="ignore"):  # what overflows is not smooth
        values = np.stack([np.cosh(travel), z[..., 0], y[..., 0]])
        values = values.reshape(3 * len(x), len(bands), _NODES, -1)
        tails = abs(_LAST_TERMS @ values).max(axis=(2, 3))
        return (tails <= 0.3 * accuracy * abs(values).max(axis=(2, 3))).all(axis=0)
