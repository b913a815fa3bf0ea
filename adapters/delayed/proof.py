"""Prove that a block has no gain at any frequency from 0 to infinity.

On an interval, each group of terms is a polynomial plus a remainder. The polynomial is a weighted
mean of its Bernstein coefficients, and the envelope is convex, so it is no higher than at those.
The remainder of interpolation at m Chebyshev nodes is at most 2 (h / 4)^m / m! times the m-th
derivative, which the poles and the delays bound. An interval that fails is halved. Above the last
one, only the constants and a tail like 1 / f are left.
"""

from math import factorial

import numpy as np

from ..common import Array
from ..macromodel.bound import bernstein
from ..macromodel.passivity import largest_singular_value
from ..macromodel.rational import INFINITY
from .envelope import Grouping, chunks, grouped
from .model import Block

_NODES = 6
_SHARES, _TO_BERNSTEIN = bernstein(_NODES)
_ROUNDING = 1e-13  # of the sum of the terms' sizes
_MOST_HALVINGS = 70


def doubts(block: Block, own: Array, most_intervals: int = 100_000) -> Array:
    """Frequencies in Hz where a gain was found or could not be ruled out. Empty if it is passive.

    `own` is `Paths.own`. Any choice of it is sound, but a poor one may leave doubts.
    """
    if (block.poles.real >= 0).any():
        return abs(block.poles.imag[block.poles.real >= 0]) / (2 * np.pi)
    apart = grouped(block.delays, own, 0)
    room = 1 - _ROUNDING - apart.bound(block.constant[None])[0]
    if room <= 0:
        return np.array([INFINITY])
    if not len(block.poles):
        return np.zeros(0)
    sizes = np.linalg.norm(block.residues, axis=(2, 3))  # (T, K)
    last = (abs(block.poles).max() + 2 * sizes.sum() / room) / (2 * np.pi)
    # Each interval is a power of two wide, so that few groupings serve them all.
    powers = np.arange(np.floor(np.log2(abs(block.poles).min() / 8)), np.log2(last) + 1)
    low, width = np.r_[0, 2**powers], np.r_[2 ** powers[0], 2**powers]
    for _ in range(_MOST_HALVINGS):
        most_intervals -= len(low)
        unproved = np.zeros(len(low), bool)
        for h in np.unique(width):
            grouping = grouped(block.delays, own, 1 / (2 * np.pi * h))
            here = width == h
            unproved[here] = np.concatenate(
                [
                    _highest(block, grouping, sizes, f, h) >= 1
                    for f in chunks(block, low[here, None] + h * _SHARES)
                ]
            )
        if not unproved.any():
            return np.zeros(0)
        low, width = low[unproved], width[unproved] / 2
        middles = np.sort(low + width)
        if (found := middles[largest_singular_value(block.response(middles)) >= 1]).size:
            return found
        if 2 * len(low) > most_intervals:
            break
        low, width = np.r_[low, low + width], np.r_[width, width]
    return middles


def _highest(block: Block, grouping: Grouping, sizes: Array, f: Array, h: float) -> Array:
    """A bound on the gain in each interval, h Hz wide, whose nodes are the rows of f."""
    parts = grouping.parts(block, f.ravel())
    corners = (_TO_BERNSTEIN @ parts.reshape(*f.shape, -1)).reshape(parts.shape)
    polynomial = grouping.bound(corners).reshape(f.shape).max(axis=1)

    # The m-th derivative of exp(-jwt) / (jw - p) is at most (|t| + m / d)^m / d, at a distance d.
    along = np.maximum(abs(2 * np.pi * f.mean(axis=1)[:, None] - block.poles.imag) - np.pi * h, 0)
    distance, t = np.hypot(along, block.poles.real), abs(grouping.offsets)
    quarter, constants = np.pi * h / 2, np.linalg.norm(block.constant, axis=(1, 2))
    rates = quarter * (t[:, None] + _NODES / distance[:, None])
    strengths = sizes / distance[:, None]
    derivative = (strengths * rates**_NODES).sum(axis=(1, 2)) + constants @ (quarter * t) ** _NODES
    rounding = _ROUNDING * (strengths.sum(axis=(1, 2)) + constants.sum())
    return polynomial + 2 * derivative / factorial(_NODES) + rounding
