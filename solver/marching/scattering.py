"""From transfer matrices to S-parameters, and the impedances that ports are referred to."""

from collections.abc import Iterable

import numpy as np

from ..common import Array
from ..sections.section import Line, Section
from .transfer import blocks, inverse, join, times


def scatter(pieces: Iterable[Array], z0: Array) -> Array:
    """S (F, 2n, 2n) of reciprocal pieces in a row, on references z0 (2n,) or (F, 2n).

    The whole transfer matrix is never formed, since decay would overflow it. What is carried along
    is V and I of the solution that a unit wave from the far side gives, with the near end matched.
    """
    n = z0.shape[-1] // 2
    root = np.sqrt(z0)
    near, far = root[..., :n, None], root[..., n:, None]
    identity = np.eye(n)
    v, i, s11, s12 = identity * near, identity / -near, None, identity
    for piece in pieces:
        a, b, c, d = blocks(piece)
        # The wave coming in from the far side, per volt and per ampere at the start of the piece.
        per_volt, per_ampere = a * (0.5 / far) - c * (0.5 * far), b * (0.5 / far) - d * (0.5 * far)
        scale = inverse(times(per_volt, v) + times(per_ampere, i))
        v, i = times(v, scale), times(i, scale)
        v, i = times(a, v) + times(b, i), times(c, v) + times(d, i)
        if s11 is None:
            s11 = times(-scale, per_volt * near.mT + per_ampere / near.mT)
        else:
            echo = times(per_volt * far.mT + per_ampere / far.mT, s12.mT)
            s11 = s11 - times(times(s12, scale), echo)
        s12 = times(s12, scale)
    assert s11 is not None
    return join(s11, s12, s12.mT, v * (0.5 / far) + i * (0.5 * far))


def impedance(section: Section, x: Array, w: Array) -> Array:
    """The characteristic impedance matrix (X, F, n, n), in ohms: V = Zc I for a forward wave.

    It is 0 / 0 or infinite at 0 Hz, so a microradian per second stands in for that.
    """
    z, y = section.zy(x, np.maximum(w, 1e-6))
    if section.conductors == 1:
        return np.sqrt(z) / np.sqrt(np.where(y == 0, 1e-30, y))
    # Zc = (ZY)^(-1/2) Z. The eigenvalues of -ZY lie to the right, away from the root's cut.
    squares, modes = np.linalg.eig(-z @ y)
    return modes / (1j * np.sqrt(squares))[..., None, :] @ np.linalg.solve(modes, z)


def end_impedances(line: Line, f: Array) -> Array:
    """The line's own impedance at each port: (2n,) if real and constant, else (F, 2n) complex."""
    w = 2 * np.pi * f
    ends = [(line[0], 1e-14 * line[0].length), (line[-1], (1 - 1e-14) * line[-1].length)]
    z0 = np.hstack([np.diagonal(impedance(s, np.array([x]), w)[0], 0, 1, 2) for s, x in ends])
    constant = z0[-1].real
    if (abs(z0 - constant) > 1e-9 * constant).any():
        return z0
    return np.array([float(f"{z:.12g}") for z in constant])
