"""A bound on the gain of terms with delays that need not follow every ripple of their echoes.

Delays that lie close together form a cluster, whose terms are summed with their phases. Between
clusters the worst phase is taken: cut S into blocks by end and by mode, add the norms of each block
over the clusters, and take the norm of that small matrix. This envelope is convex in the terms.
With one cluster, as in a rational model, it is the gain itself.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...common import Array
from ...network.samples import largest_singular_value
from ..problem import Routes


@dataclass(frozen=True, eq=False)
class Clusters:
    starts: Array  # (C,): the index of each cluster's first delay
    offsets: Array  # (T,): each delay, less the middle of its cluster
    classes: list[Array]  # the ports, by end and by the cluster of their mode

    @property
    def span(self) -> float:
        """From the first delay to the last, in the widest cluster."""
        last = np.maximum.reduceat(self.offsets, self.starts)
        return float((last - self.offsets[self.starts]).max())

    def sums(self, factors: Array, w: Array) -> Array:
        """The sum of each cluster, (F, C, P, P), but for a phase. `factors` is (F, T, P, P)."""
        if len(self.starts) == len(self.offsets):
            return factors
        return np.add.reduceat(factors * self._turns(w), self.starts, axis=1)

    def envelope(self, sums: Array) -> Array:
        """(F,) No phase between the clusters gives a higher gain."""
        return _norm(sums[:, 0] if len(self.starts) == 1 else self._norms(sums))

    def tangents(self, sums: Array, w: Array, limit: Array) -> tuple[Array, Array, Array]:
        """Linear functions of the factors that touch the envelope where it is over `limit` (F,).

        Each is the real part of sum(g * factors[k]), and is nowhere above the envelope.
        Returns k (M,), g (M, T, P, P) and their values (M,).
        """
        if len(self.starts) == 1:
            u, values, vh = np.linalg.svd(sums[:, 0])
            k, m = np.nonzero(values > limit[:, None])
            g = (u[k, :, m, None] * vh[k, m, None]).conj()[:, None]
        else:
            left, values, right = np.linalg.svd(self._norms(sums))
            k, m = np.nonzero(values > limit[:, None])
            left, right = abs(left[k, :, m]), abs(right[k, m])
            g = np.zeros((len(k), *sums.shape[1:]), complex)
            for a, b, rows, columns in self._blocks():
                u, _, vh = np.linalg.svd(sums[k][:, :, rows, columns])
                weight = (left[:, a] * right[:, b])[:, None, None, None]
                g[:, :, rows, columns] = weight * (u[..., :1] * vh[..., :1, :]).conj()
        cluster = self.starts.searchsorted(np.arange(len(self.offsets)), "right") - 1
        return k, g[:, cluster] * self._turns(w[k]), values[k, m]

    def _turns(self, w: Array) -> Array:
        return np.exp(-1j * np.outer(w, self.offsets))[..., None, None]

    def _blocks(self) -> Iterator[tuple[int, int, Array, Array]]:
        """The blocks of S."""
        for a, b in np.ndindex(len(self.classes), len(self.classes)):
            yield a, b, self.classes[a][:, None], self.classes[b]

    def _norms(self, sums: Array) -> Array:
        found = np.empty((len(sums), len(self.classes), len(self.classes)))
        for a, b, rows, columns in self._blocks():
            found[:, a, b] = _norm(sums[:, :, rows, columns]).sum(axis=1)
        return found


def cluster_delays(delays: Array, routes: Routes, reach: float) -> Clusters:
    """Clusters that span at most `reach`, in the unit of the delays."""

    own, ends = routes
    if len(delays) == 1:
        return Clusters(np.zeros(1, int), np.zeros(1), [np.arange(len(own))])

    def split(first: int, stop: int) -> list[int]:
        if delays[stop - 1] - delays[first] <= reach:
            return [first]
        gaps = np.diff(delays[first:stop])
        middle = first + 1 + int(np.argmax(gaps > 0.999 * gaps.max()))
        return split(first, middle) + split(middle, stop)

    starts = np.array(split(0, len(delays)))
    cluster = starts.searchsorted(np.arange(len(delays)), "right") - 1
    # The strong terms are the modes' own, so those should turn least.
    middles = [
        np.mean(delays[own[cluster[own] == c]] if c in cluster[own] else delays[cluster == c])
        for c in range(len(starts))
    ]
    labels = len(own) * cluster[own] + ends * (len(starts) > 1)
    classes = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    return Clusters(starts, delays - np.array(middles)[cluster], classes)


def _norm(m: Array) -> Array:
    if min(m.shape[-2:]) == 1:
        return np.sqrt((abs(m) ** 2).sum(axis=(-1, -2)))
    if m.shape[-2] != m.shape[-1]:
        return np.linalg.norm(m, 2, axis=(-2, -1))
    return largest_singular_value(m.reshape(-1, *m.shape[-2:])).reshape(m.shape[:-2])
