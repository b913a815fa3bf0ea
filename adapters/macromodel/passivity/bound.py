"""Prove by a bound that terms, with or without delays, have no gain from DC to infinity.

On an interval of frequency, each cluster of terms is a polynomial plus a remainder. The remainder
of interpolation at m Chebyshev nodes is at most 2 (h / 4)^m / m! times the m-th derivative, which
the poles and the delays bound. The polynomial is a weighted mean of its Bernstein coefficients, and
the envelope is convex, so it is no higher than at those. An interval that fails is halved. Above
the last one, only the constants and a tail like 1 / w are left.

This takes the square of the order, where the Hamiltonian test takes the cube.
"""

from functools import cache
from math import comb, factorial

import numpy as np

from ...common import Array
from ...network.samples import largest_singular_value
from ..problem import Routes
from ..terms import INFINITY, Terms
from .envelope import Clusters, cluster_delays

_NODES = 8
_K = np.arange(_NODES)
_PLACES = (1 - np.cos(np.pi * (_K + 0.5) / _NODES)) / 2  # Chebyshev nodes from 0 to 1
_BINOMIALS = np.array([comb(_NODES - 1, k) for k in _K])
_TO_BERNSTEIN = np.linalg.inv(_BINOMIALS * _PLACES[:, None] ** _K * _PLACES[::-1, None] ** _K[::-1])
# The Bernstein coefficients of a product are these weighted means of the factors' products.
_PRODUCT = np.array(
    [
        np.outer(_BINOMIALS, _BINOMIALS) * (_K[:, None] + _K == k) / comb(2 * _NODES - 2, k)
        for k in range(2 * _NODES - 1)
    ]
)
_ROUNDING = 2e-15 * 2**_NODES  # of the sum of the terms' sizes, as the coefficients magnify it
_WORTH_A_LOOK = 0.1  # an interval with a larger remainder is halved without being evaluated


def unproved_frequencies(terms: Terms, routes: Routes, max_intervals: int = 100_000) -> Array:
    """The w at which gain was found, or could not be ruled out. Empty if passivity is proved.

    Any `routes` are sound, but with poor ones the proof may not succeed.
    """
    poles = terms.poles
    if (poles.real >= 0).any():
        return abs(poles.imag[poles.real >= 0])
    room = 1 - _ROUNDING - cluster_delays(terms.delays, routes, 0).envelope(terms.constant[None])[0]
    if room <= 0 or not len(poles):
        return np.array([INFINITY] if room <= 0 else [])
    sizes = np.linalg.norm(terms.residues, axis=(2, 3))  # (T, K)
    last = abs(poles).max() + 2 * sizes.sum() / room
    # Each interval is a power of two wide, so that few sets of clusters serve them all.
    edges = 2 ** np.arange(np.floor(np.log2(abs(poles).min())), np.log2(last) + 1)
    low, width = np.r_[0, edges], np.r_[edges[0], edges]
    clusters_for = cache(lambda reach: cluster_delays(terms.delays, routes, reach))
    while True:
        max_intervals -= len(low)
        reaches, bound = np.minimum(1 / width, terms.delays[-1]), np.empty(len(low))
        for reach in np.unique(reaches):
            for k in terms.chunks(np.flatnonzero(reaches == reach), 2 * _NODES):
                bound[k] = _bound(terms, clusters_for(reach), sizes, low[k], width[k])
        unproved = ~(bound < 1)
        low, width, looked_at = low[unproved], width[unproved] / 2, bound[unproved] < np.inf
        middles = np.sort((low + width)[looked_at])
        gain = largest_singular_value(terms.at(middles))
        # So near to 1 that rounding alone reaches it, no halving can help.
        gain += _remainder(terms, 0 * terms.delays, sizes, middles, 0 * middles)
        if (found := middles[gain >= 1]).size:
            return found
        if not len(low) or 2 * len(low) > max_intervals or (low + width == low).any():
            return np.sort(low + width)
        low, width = np.r_[low, low + width], np.r_[width, width]


def _bound(terms: Terms, clusters: Clusters, sizes: Array, low: Array, width: Array) -> Array:
    """A bound on the gain in each interval; inf where it is plainly too wide for one."""
    remainder = _remainder(terms, abs(clusters.offsets), sizes, low, width)
    bound, near = np.full(len(low), np.inf), remainder < _WORTH_A_LOOK
    if not near.any():
        return bound
    w = (low[near, None] + width[near, None] * _PLACES).ravel()
    sums = clusters.sums(terms.factors(w), w)
    corners = (_TO_BERNSTEIN @ sums.reshape(-1, _NODES, sums[0].size)).reshape(sums.shape)
    if len(clusters.starts) > 1:
        bound[near] = clusters.envelope(corners).reshape(-1, _NODES).max(axis=1)
    else:  # S^H S is smooth even where a lossless S turns fast, so its coefficients are tighter
        ports = sums.shape[-1]
        wide = (
            corners.reshape(-1, _NODES, ports, ports)
            .swapaxes(1, 2)
            .reshape(-1, ports, _NODES * ports)
        )
        products = (wide.conj().mT @ wide).reshape(-1, _NODES, ports, _NODES, ports)
        power = np.tensordot(products, _PRODUCT, ((1, 3), (1, 2))).transpose(0, 3, 1, 2)
        bound[near] = np.sqrt(_largest_eigenvalue(power).max(axis=1).clip(0))
    return bound + remainder


def _largest_eigenvalue(m: Array) -> Array:
    """Of Hermitian matrices (..., P, P)."""
    if m.shape[-1] != 2:
        return np.linalg.eigvalsh(m)[..., -1]
    a, d = m[..., 0, 0].real, m[..., 1, 1].real
    return (a + d) / 2 + np.hypot((a - d) / 2, abs(m[..., 0, 1]))


def _remainder(terms: Terms, t: Array, sizes: Array, low: Array, width: Array) -> Array:
    """How far the terms, with the delays t, can be from their polynomials on each interval.

    At a distance d from the pole p, the m-th derivative of exp(-jwt) / (jw - p) is at most m! times
    the sum over k of t^(m - k) / (m - k)! / d^(k + 1).
    """
    half, constants = width[:, None] / 2, np.linalg.norm(terms.constant, axis=(1, 2))
    along = np.maximum(abs(low[:, None] + half - terms.poles.imag) - half, 0)
    nearness, series = 1 / np.hypot(along, terms.poles.real), np.zeros(along.shape)
    for power in range(_NODES + 1):
        series += t**power / factorial(power) @ sizes
        series *= nearness
    derivative = series.sum(axis=1) + constants @ t**_NODES / factorial(_NODES)
    rounding = _ROUNDING * (nearness @ sizes.sum(axis=0) + constants.sum())
    return 2 * (width / 4) ** _NODES * derivative + rounding
