"""From transfer matrices to S-parameters, and the impedances that ports are referred to."""

from collections.abc import Iterable

import numpy as np

from ..common import Array, Pair
from ..sections.section import Line, Section
from .transfer import from_blocks, inverse, matmul


def s_parameters(pieces: Iterable[Array], z0: Array) -> Array:
    """S (F, 2n, 2n) of reciprocal pieces in a row, on references z0 (2n,) or (F, 2n).

    The whole transfer matrix is never formed, since decay would overflow it. Instead the loop
    carries V and I for a unit wave from the far side, with the near end matched.
    """
    n = z0.shape[-1] // 2
    root = np.sqrt(z0)
    near, far = root[..., None, :n], root[..., None, n:]

    def rescaled(moved: Array) -> Pair:
        """Normalise the wave incident from the far side to 1. Returns the state and the factor."""
        scale = inverse(_wave(moved, far.mT, -1))
        return matmul(moved, scale), scale

    pieces = iter(pieces)
    first = next(pieces)
    volts, amperes = first[..., :n] * near, first[..., n:] / near
    carried, s12 = rescaled(volts - amperes)
    s11 = matmul(-s12, _wave(volts + amperes, far.mT, -1))
    for piece in pieces:
        of_volts, of_amperes = piece[..., :n], piece[..., n:]
        moved = matmul(of_volts, carried[:, :n]) + matmul(of_amperes, carried[:, n:])
        carried, scale = rescaled(moved)
        echo = matmul(_wave(of_volts * far + of_amperes / far, far.mT, -1), s12.mT)
        s12 = matmul(s12, scale)
        s11 = s11 - matmul(s12, echo)
    return from_blocks(s11, s12, s12.mT, _wave(carried, far.mT, 1))


def _wave(state: Array, root: Array, direction: int) -> Array:
    """The waves (F, n, m) that travel forward (1) or back (-1) in [V, I] (F, 2n, m)."""
    n = root.shape[-2]
    return state[:, :n] * (0.5 / root) + state[:, n:] * (0.5 * direction * root)


def impedance(section: Section, x: Array, w: Array) -> Array:
    """The characteristic impedance matrix (X, F, n, n), in ohms: V = Zc I for a forward wave.

    It is 0 / 0 or infinite at 0 Hz, so a microradian per second stands in for that.
    """
    return characteristic_impedance(*section.zy(x, np.maximum(w, 1e-6)))


def characteristic_impedance(z: Array, y: Array) -> Array:
    """The characteristic impedance matrix, from Z and Y (..., n, n) per metre."""
    if z.shape[-1] == 1:
        return np.sqrt(z) / np.sqrt(np.where(y == 0, 1e-30, y))
    # Zc = (ZY)^(-1/2) Z. The eigenvalues of -ZY lie to the right, away from the root's cut.
    gamma2, modes = np.linalg.eig(-z @ y)
    return modes / (1j * np.sqrt(gamma2))[..., None, :] @ np.linalg.solve(modes, z)


def end_impedances(line: Line, f: Array) -> Array:
    """The line's own impedance at each port: (2n,) if real and constant, else (F, 2n) complex."""
    w = 2 * np.pi * f
    ends = [(line[0], 1e-14 * line[0].length), (line[-1], (1 - 1e-14) * line[-1].length)]
    z0 = np.hstack([np.diagonal(impedance(s, np.array([x]), w)[0], 0, 1, 2) for s, x in ends])
    constant = z0[-1].real
    if (abs(z0 - constant) > 1e-9 * constant).any():
        return z0
    return np.array([float(f"{z:.12g}") for z in constant])
