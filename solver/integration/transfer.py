"""Algebra of transfer matrices T (F, 2n, 2n), which take [V, I] along the line."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..common import Array

PIECE_NEPERS = 3.0  # rounding in a piece grows as exp(2 nepers)
PIECE_GROWTH = 4 * np.exp(2 * PIECE_NEPERS)


def blocks(t: Array) -> tuple[Array, Array, Array, Array]:
    n = t.shape[-1] // 2
    return t[..., :n, :n], t[..., :n, n:], t[..., n:, :n], t[..., n:, n:]


def from_blocks(a: Array, b: Array, c: Array, d: Array) -> Array:
    t = np.empty((*a.shape[:-2], 2 * a.shape[-2], 2 * a.shape[-1]), np.result_type(a, b, c, d))
    for block, values in zip(blocks(t), (a, b, c, d), strict=True):
        block[...] = values
    return t


def matmul(a: Array, b: Array) -> Array:
    """The matrix product. For 1 x 1 matrices, a plain product is twenty times quicker."""
    return a * b if a.shape[-1] == 1 else a @ b


def inverse(a: Array) -> Array:
    return 1 / a if a.shape[-1] == 1 else np.linalg.inv(a)


def reciprocal_inverse(t: Array) -> Array:
    """The inverse of T, if T is reciprocal."""
    a, b, c, d = blocks(t)
    return from_blocks(d.mT, -b.mT, -c.mT, a.mT)


def growth(t: Array) -> float:
    """The square of the factor by which T can amplify a wave, at any impedance level."""
    a, _, _, d = blocks(t)
    return float(abs(a).max() * abs(d).max())


def merge(pieces: Iterable[Array]) -> Iterator[Array]:
    """Multiply consecutive pieces together, as long as the product stays below PIECE_GROWTH."""
    held = None
    for piece in pieces:
        if held is not None and growth(product := piece @ held) < PIECE_GROWTH:
            held = product
            continue
        if held is not None:
            yield held
        held = piece
    if held is not None:
        yield held


def enforce_reciprocity(t: Array) -> Array | None:
    """T (backward(T) T)^(-1/2), or None if T is too far from reciprocal for that to be defined.

    RK4 keeps reciprocity only to its order, and so gives a lossless line gain. This restores both
    to rounding at the same order. For one conductor it divides T by the root of its determinant.
    """
    if t.shape[-1] == 2:
        determinant = t[:, 0, 0] * t[:, 1, 1] - t[:, 0, 1] * t[:, 1, 0]
        if not determinant.real.min() > 0.1:
            return None
        return t * (1 / np.sqrt(determinant))[:, None, None]
    identity = np.eye(t.shape[-1])
    for _ in range(8):  # Newton's iteration, which squares the defect each time
        defect = reciprocal_inverse(t) @ t - identity
        size = np.sqrt(abs(defect * defect.mT).max())  # the product cancels the blocks' units
        size = max(size, abs(blocks(defect)[0]).max())
        if not size < 0.5:
            return None
        t = t - t @ defect / 2
        if size < 1e-8:
            break
    return t


def exponential(omega: Array, size: float) -> Array:
    """exp(omega) for (..., 2n, 2n), given a bound on its eigenvalues, by scaling and squaring."""
    squarings = max(0, int(np.ceil(np.log2(4 * size + 1e-300))))
    omega = omega / 2.0**squarings
    result = identity = np.eye(omega.shape[-1])
    for term in range(12, 0, -1):
        result = identity + omega @ result / term
    for _ in range(squarings):
        result = result @ result
    return result


def uniform(z: Array, y: Array, size: float) -> Array:
    """T of a uniform piece with total series z and shunt y (F, n, n); `size` bounds |gamma l|."""
    if z.shape[-1] > 1:
        return exponential(-from_blocks(0 * z, z, y, 0 * y), size)
    phase = np.sqrt(-z * y + 0j)
    even, odd = np.cos(phase), np.sinc(phase / np.pi)
    return from_blocks(even, -z * odd, -y * odd, even)


def t_network(before: float, shunt: float, after: float, w: Array) -> Array:
    """T (F, 2, 2) of a series inductance (H), a shunt capacitance (F) and a second inductance."""
    a, y, b = (1j * w[:, None, None] * value for value in (before, shunt, after))
    return from_blocks(1 + b * y, -(a + b + a * y * b), -y, 1 + a * y)
