"""A bound on a block's gain that need not follow every ripple of its echoes.

Delays that lie close together form a group, whose terms are summed with their phases. Between
groups the worst phase is taken: cut S into blocks by end and by mode, add the norms of each block
over the groups, and take the norm of that small matrix. The bound is convex in the terms, and it is
the gain itself where there is one group.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from ..common import Array
from ..macromodel.passivity import largest_singular_value
from .model import Block


@dataclass(frozen=True)
class Grouping:
    starts: Array  # (G,): the first delay of each group
    offsets: Array  # (T,) seconds from its group's middle
    classes: list[Array]  # the ports, by end and by the group of their mode

    @property
    def span(self) -> float:
        return float(
            (np.maximum.reduceat(self.offsets, self.starts) - self.offsets[self.starts]).max()
        )

    def turns(self, f: Array) -> Array:
        return np.exp(-2j * np.pi * np.outer(f, self.offsets))

    def parts(self, block: Block, f: Array) -> Array:
        """The sum of each group, (F, G, P, P), but for a phase."""
        return np.add.reduceat(block.terms(f) * self.turns(f)[..., None, None], self.starts, axis=1)

    def pairs(self) -> Iterator[tuple[int, int, Array, Array]]:
        """The blocks of S, which is symmetric, on and above its diagonal."""
        for a, b in combinations_with_replacement(range(len(self.classes)), 2):
            yield a, b, self.classes[a][:, None], self.classes[b]

    def norms(self, parts: Array) -> Array:
        found = np.empty((len(parts), len(self.classes), len(self.classes)))
        for a, b, rows, columns in self.pairs():
            found[:, a, b] = found[:, b, a] = _norm(parts[:, :, rows, columns]).sum(axis=1)
        return found

    def bound(self, parts: Array) -> Array:
        return _norm(self.norms(parts))

    def envelope(self, block: Block, f: Array) -> Array:
        return np.concatenate([self.bound(self.parts(block, some)) for some in chunks(block, f)])

    def tangents(self, block: Block, f: Array, least: Array) -> tuple[Array, Array]:
        """Linear functions of the terms that touch the bound from below, where it is over `least`.

        Each is the real part of sum(g * terms(f[k])). Returns k (M,) and g (M, T, P, P).
        """
        parts = self.parts(block, f)
        if len(self.classes) == 1:
            u, values, vh = np.linalg.svd(parts[:, 0])
            k, m = np.nonzero(values > least[:, None])
            g = (u[k, :, m, None] * vh[k, m, None]).conj()[:, None]
        else:
            values, vectors = np.linalg.eigh(self.norms(parts))
            k, m = np.nonzero(values > least[:, None])
            share, g = abs(vectors[k, :, m]), np.zeros((len(k), *parts.shape[1:]), complex)
            for a, b, rows, columns in self.pairs():
                u, _, vh = np.linalg.svd(parts[k][:, :, rows, columns])
                weight = share[:, a] * share[:, b] * (1 if a == b else 2)
                g[:, :, rows, columns] = (
                    weight[:, None, None, None] * (u[..., :1] * vh[..., :1, :]).conj()
                )
        group = self.starts.searchsorted(np.arange(len(self.offsets)), "right") - 1
        return k, g[:, group] * self.turns(f[k])[..., None, None]


def grouped(delays: Array, own: Array, reach: float) -> Grouping:
    """Groups that span at most `reach` seconds. `own` is `Paths.own`."""

    def split(first: int, stop: int) -> list[int]:
        if delays[stop - 1] - delays[first] <= reach:
            return [first]
        gaps = np.diff(delays[first:stop])
        middle = first + 1 + int(np.argmax(gaps > 0.999 * gaps.max()))
        return split(first, middle) + split(middle, stop)

    starts = np.array(split(0, len(delays)))
    group = starts.searchsorted(np.arange(len(delays)), "right") - 1
    # The strong terms are the modes' own, so those should turn least.
    middles = [
        np.mean(delays[own[group[own] == g]] if g in group[own] else delays[group == g])
        for g in range(len(starts))
    ]
    far = np.arange(len(own)) >= len(own) // 2
    labels = 2 * group[own] + far * (len(starts) > 1)
    classes = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    return Grouping(starts, delays - np.array(middles)[group], classes)


def chunks(block: Block, rows: Array) -> list[Array]:
    """`rows` of frequencies, in parts whose terms fit in a few megabytes."""
    size = rows.size * (block.constant.size + len(block.poles))
    return np.array_split(rows, min(1 + size // 300_000, max(len(rows), 1)))


def _norm(m: Array) -> Array:
    if min(m.shape[-2:]) == 1:
        return np.sqrt((abs(m) ** 2).sum(axis=(-1, -2)))
    if m.shape[-2] != m.shape[-1]:
        return np.linalg.norm(m, 2, axis=(-2, -1))
    return largest_singular_value(m.reshape(-1, *m.shape[-2:])).reshape(m.shape[:-2])
