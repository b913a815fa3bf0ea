"""Networks in a row. Each has its n near ends first, and its n far ends after them.

The waves at an end are given by a real matrix W (n, n) in sqrt(ohm): V = W (a + b), and
I = W^-T (a - b). They carry the power whatever W is, so a gain of at most 1 is passivity.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ..common import Array


def port_waves(z0: Array) -> Array:
    """W (2, n, n) of both ends, for one real reference (2n,) at each port."""
    return np.sqrt(z0).reshape(2, -1, 1) * np.eye(len(z0) // 2)


def cascade(pieces: Sequence[tuple[Array, Array]], waves: Array) -> Array:
    """S (F, 2n, 2n) on `waves`, of pieces that are each an S and the waves that it is on."""
    row, before = [], waves[0]
    for s, own in pieces:
        row += [_junction(before, own[0]), s]
        before = own[1]
    return reduce(_redheffer, [*row, _junction(before, waves[1])])


def _junction(left: Array, right: Array) -> Array:
    """S of plain wires between two kinds of wave: V and I are the same on both sides."""
    turns = np.linalg.solve(right, left)
    one = np.eye(len(turns))
    volts, amperes = np.hstack([turns, -one]), np.hstack([one, turns.T])
    return np.linalg.solve(np.vstack([volts, amperes]), np.vstack([-volts, amperes]))


def _redheffer(a: Array, b: Array) -> Array:
    """Redheffer's star product: the far ends of a meet the near ends of b."""
    n = a.shape[-1] // 2
    if n == 1:  # the same in scalars, which is many times quicker
        (a11, a12), (a21, a22) = np.moveaxis(a, (-2, -1), (0, 1))
        (b11, b12), (b21, b22) = np.moveaxis(b, (-2, -1), (0, 1))
        loop = 1 / (1 - a22 * b11)
        onward, backward = a21 * loop, b12 * loop
        rows = [
            [a11 + a12 * b11 * onward, a12 * backward],
            [b21 * onward, b22 + b21 * a22 * backward],
        ]
        return np.moveaxis(np.array(rows), (0, 1), (-2, -1))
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
