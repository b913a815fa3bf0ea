"""Which delays each entry of a block's S has: one for each way that a wave can take."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..common import Array

_MOST_CROSSINGS = 6
_UNSEEN = 0.15  # of the allowed error; an echo as weak as this is left out


@dataclass(frozen=True)
class Paths:
    delays: Array  # (T,) seconds, rising from 0
    used: Array  # (T, P, P): whether an entry has that delay
    own: Array  # (P,): for each port, the index of its mode's delay

    def entries(self) -> Iterator[tuple[Array, Array, Array]]:
        """Each set of delays, with the rows and columns above the diagonal that have it."""
        rows, columns = np.nonzero(np.triu(self.used.any(axis=0)))
        sets, which = np.unique(self.used[:, rows, columns].T, axis=0, return_inverse=True)
        for k, used in enumerate(sets):
            yield np.flatnonzero(used), rows[which.ravel() == k], columns[which.ravel() == k]


def paths_of(seconds: Array, s: Array, allowed: Array, present: Array, mixing: bool) -> Paths:
    """For modes with the delays `seconds` (n,), from their S and its allowed error (F, 2n, 2n).

    Only the entries that are `present` get any. A wave crosses in the mode that it entered by, and
    then in the one that it leaves by. With `mixing` it may also change mode on its way.
    """
    n, ways = len(seconds), {}
    most = _crossings(s, allowed)
    for i, j in np.argwhere(present).tolist():
        first, last = sorted([seconds[i % n], seconds[j % n]])
        counts = range((i < n) != (j < n), most + 1, 2)
        ways[i, j] = [
            k * first + (count - k) * last if first < last else count * first
            for count in counts
            for k in range(count + 1)
            if mixing or count != 2 or k == 1
        ]
        if mixing:
            ways[i, j] += [count * mode for count in counts if count < 3 for mode in seconds]
    every = np.unique(np.concatenate([[0], seconds, *ways.values()]))
    used = np.zeros((len(every), 2 * n, 2 * n), bool)
    for (i, j), delays in ways.items():
        used[:, i, j] = used[:, j, i] = np.isin(every, delays)
    return Paths(every, used, every.searchsorted(np.tile(seconds, 2)))


def _crossings(s: Array, allowed: Array) -> int:
    """How often a wave crosses before it is too weak to matter. Each turn costs a reflection."""
    n = s.shape[1] // 2
    through = abs(s[:, n:, :n]).max(axis=(1, 2), initial=0)
    echo = abs(s[:, :n, :n]).max(axis=(1, 2), initial=0) / (1 + through**2)
    least = _UNSEEN * allowed.min(axis=(1, 2), initial=np.inf)
    counts = range(3, _MOST_CROSSINGS + 1)
    return max([2, *(k for k in counts if (echo ** (k - 1) * through**k > least).any())])
