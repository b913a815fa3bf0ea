"""Prove a large model passive in the square of its order, where eigenvalues take the cube.

The gain squared is the largest eigenvalue of G = S^H S, which is smooth even where S turns fast.
On an interval, G is a polynomial plus a remainder. The polynomial is a weighted mean of its
Bernstein coefficients, so its eigenvalues are no higher than theirs. The remainder comes from the
terms of G, S(-p)^T r / (jw - p) and their adjoints, and no S(-p) is larger than the highest gain g,
by the maximum principle. So g^2 <= polynomial + g remainder, and where the sum of those two is
below 1 on every interval, so is g. An interval that fails is halved.
"""

from math import comb

import numpy as np

from ..common import Array
from .rational import Rational


def bernstein(nodes: int) -> tuple[Array, Array]:
    """Chebyshev nodes from 0 to 1, and the matrix from values there to Bernstein coefficients."""
    t, k = (1 - np.cos(np.pi * (np.arange(nodes) + 0.5) / nodes))[:, None] / 2, np.arange(nodes)
    terms = np.array([comb(nodes - 1, j) for j in k]) * t**k * (1 - t) ** k[::-1]
    return t[:, 0], np.linalg.inv(terms)


_NODES = 12
_SHARES, _TO_BERNSTEIN = bernstein(_NODES)
_ROUNDING = 2e-15 * 2**_NODES  # of the sum of the terms' sizes, as the coefficients magnify it
_WORTH_A_LOOK = 1e-3  # an interval with a larger remainder is halved unseen
_MOST_INTERVALS = 200  # for each pole; a gain too near 1 for these is left undecided
_CHUNK = 500_000  # numbers


def is_below_one(model: Rational) -> bool:
    """True if a stable model's gain is below 1 from DC to infinity. False proves nothing."""
    poles, residues, constant = model.pole_residue()
    sizes = np.linalg.norm(residues, axis=(1, 2))
    room = 1 - _ROUNDING - np.linalg.norm(constant, 2)
    if room <= 0:
        return False
    # Above the last interval, the poles together cannot fill the room that the constant leaves.
    last = abs(poles).max() + 2 * sizes.sum() / room
    edges = np.r_[0, 2 ** np.arange(np.log2(abs(poles).min()), np.log2(last) + 1)]
    low, width, budget = edges[:-1], np.diff(edges), _MOST_INTERVALS * len(poles)
    while len(low) and (budget := budget - len(low)) >= 0:
        count = 1 + len(low) * _NODES * (len(poles) + constant.size) // _CHUNK
        parts = np.array_split(np.stack([low, width]), count, axis=1)
        least, bound = np.hstack([_powers(model, poles, sizes, *part) for part in parts])
        if least.max() >= 1:
            return False
        unproved = ~(bound < 1)
        low, width = low[unproved], width[unproved] / 2
        low, width = np.r_[low, low + width], np.r_[width, width]
    return not len(low)


def _powers(model: Rational, poles: Array, sizes: Array, low: Array, width: Array) -> Array:
    """(2, intervals): the least that halving could give, and the bound on the gain squared."""
    half = width[:, None] / 2
    along = np.maximum(abs(low[:, None] + half - poles.imag) - half, 0)
    distance = np.hypot(along, poles.real)
    strengths, rates = sizes / distance, half / (2 * distance)
    # At m Chebyshev nodes, r / (jw - p) is interpolated to 2 (r / d) (half / 2 d)^m.
    remainder = 4 * (strengths * np.minimum(rates, 1e20) ** _NODES).sum(axis=1)
    rounding = _ROUNDING * (1 + strengths.sum(axis=1))
    powers = np.array([np.zeros(len(low)), np.full(len(low), np.inf)])
    if (seen := remainder < _WORTH_A_LOOK).any():
        s = model((low[seen, None] + width[seen, None] * _SHARES).ravel())
        g = (s.conj().mT @ s).reshape(-1, _NODES, s[0].size)
        corners = (_TO_BERNSTEIN @ g).reshape(len(g), _NODES, *s.shape[1:])
        highest = np.linalg.eigvalsh(corners)[..., -1] + rounding[seen, None]
        powers[:, seen] = highest[:, 0] - remainder[seen], highest.max(axis=1) + remainder[seen]
    return powers
