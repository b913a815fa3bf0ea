"""The model with delays that users get, and how its blocks join."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common import Array, DataError
from ..macromodel.model import Macromodel


@dataclass(frozen=True, eq=False)
class Block:
    """A piece of line, with its n near ends first and its n far ends after them.

    S = sum over t of exp(-s delays[t]) (constant[t] + sum(residues[t] / (s - poles))). Nothing
    feeds back, so it is stable. At each end V = W (a + b) and I = W^-T (a - b), with that end's
    real matrix W from `waves`. These waves carry the power, so a gain of at most 1 is passivity.
    """

    waves: Array  # (2, n, n) sqrt(ohm)
    delays: Array  # (T,) seconds, rising from 0
    poles: Array  # (K,) rad/s, conjugates included
    residues: Array  # (T, K, 2n, 2n) rad/s
    constant: Array  # (T, 2n, 2n)

    @classmethod
    def rational(cls, model: Macromodel, z0: Array) -> "Block":
        return cls(
            plain_waves(z0), np.zeros(1), model.poles, model.residues[None], model.constant[None]
        )

    def terms(self, f: Array) -> Array:
        """What multiplies each delay, (F, T, 2n, 2n)."""
        fractions = 1 / (2j * np.pi * f[:, None] - self.poles)
        return np.tensordot(fractions, self.residues, (1, 1)) + self.constant

    def response(self, f: Array) -> Array:
        def part(f: Array) -> Array:
            turns = np.exp(-2j * np.pi * np.outer(f, self.delays))
            return np.einsum("ft,ftij->fij", turns, self.terms(f))

        size = len(f) * (self.constant.size + len(self.poles))
        return np.concatenate([part(some) for some in np.array_split(f, 1 + size // 1_000_000)])


class NoPolesError(DataError, AttributeError):
    """A model with delays was asked for what only a rational one has."""


@dataclass(frozen=True, eq=False, kw_only=True)
class DelayedModel(Macromodel):
    """Blocks in a row, of which some have delays. It is passive because each of them is."""

    poles: NDArray[Any] = field(init=False, repr=False)
    residues: NDArray[Any] = field(init=False, repr=False)
    constant: NDArray[np.float64] = field(init=False, repr=False)
    blocks: tuple[Block, ...] = field(repr=False)
    z0: Array = field(repr=False)  # (P,) ohms, of the near ends and then the far ends
    ends: Array = field(repr=False)  # (P,): for each port, its index in that order

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name not in ("poles", "residues", "constant"):
                raise AttributeError(name)
            raise NoPolesError(
                f"a model with delays is no plain sum of poles, so it has no `{name}`. Use "
                "response(f), or build it with --no-delay (delay=False)"
            )

    @property
    def order(self) -> int:
        return sum(len(block.poles) for block in self.blocks)

    @property
    def delays(self) -> tuple[float, ...]:
        return tuple(float(t) for block in self.blocks for t in block.delays if t)

    def response(self, f: ArrayLike) -> NDArray[np.complex128]:
        f = np.atleast_1d(np.asarray(f, float))
        s = joined(
            [(block.response(f), block.waves) for block in self.blocks], plain_waves(self.z0)
        )
        return np.asarray(s[:, self.ends[:, None], self.ends])


def plain_waves(z0: Array) -> Array:
    """`Block.waves` for one real reference (2n,) at each port."""
    return np.sqrt(z0).reshape(2, -1, 1) * np.eye(len(z0) // 2)


def joined(pieces: Sequence[tuple[Array, Array]], waves: Array) -> Array:
    """S (F, 2n, 2n) on `waves` of pieces in a row, each an S and the waves that it is on."""
    row, before = [], waves[0]
    for s, own in pieces:
        row += [_joint(before, own[0]), s]
        before = own[1]
    return reduce(_star, [*row, _joint(before, waves[1])])


def _joint(left: Array, right: Array) -> Array:
    """S of plain wires between two kinds of wave: V and I are the same on both sides."""
    turns = np.linalg.solve(right, left)
    one = np.eye(len(turns))
    volts, amperes = np.hstack([turns, -one]), np.hstack([one, turns.T])
    return np.linalg.solve(np.vstack([volts, amperes]), np.vstack([-volts, amperes]))


def _star(a: Array, b: Array) -> Array:
    """Redheffer's product: the far ends of a meet the near ends of b."""
    n = a.shape[-1] // 2
    near, far = slice(n), slice(n, None)
    a, b = np.broadcast_arrays(a, b)
    back = b[..., near, near]
    fed = np.concatenate([a[..., far, near], a[..., far, far] @ b[..., near, far]], axis=-1)
    onward = np.linalg.solve(np.eye(n) - a[..., far, far] @ back, fed)
    backward = back @ onward
    backward[..., far] += b[..., near, far]
    s = np.concatenate([a[..., near, far] @ backward, b[..., far, near] @ onward], axis=-2)
    s[..., near, near] += a[..., near, near]
    s[..., far, far] += b[..., far, far]
    return s
