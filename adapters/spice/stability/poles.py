"""The eigenvalues of a state matrix, each with a bound on its error."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import block_diag, csr_array

from ...common import Array
from .listing import NotProved
from .states import groups

MAX_COUPLED_STATES = 1500
_LARGE = 300  # states, above which couplings at the level of rounding are bounded and not solved
_SAFETY = 4


@dataclass(frozen=True)
class Modes:
    """Of a matrix, which is right diag(poles) left."""

    poles: Array  # rad/s
    errors: Array
    right: Any  # dense or sparse
    left: Any


def modes_of(a: Array, rounding: Array) -> Modes:
    """The error is from the residual, in the basis of the modes: Gershgorin's discs, scaled.

    Between its own terminations, the states of a macromodel are coupled only by rounding. So they
    are solved apart, and that coupling is part of the residual.
    """
    if not len(a):
        return Modes(np.zeros(0), np.zeros(0), a, a)
    weak = 1e-11 * abs(a).max(axis=1, keepdims=True) if len(a) > _LARGE else 0
    parts = groups(abs(a) > weak, "weak")
    if max(map(len, parts)) > MAX_COUPLED_STATES:
        raise NotProved(f"over {MAX_COUPLED_STATES} of its states are coupled to each other")
    order = np.concatenate(parts)
    solved = [_eigen(a[np.ix_(part, part)]) for part in parts]
    a, rounding = (matrix[np.ix_(order, order)] for matrix in (a, rounding))
    poles = np.concatenate([part[0] for part in solved])
    right, left = (
        block_diag([csr_array(part[k]) for part in solved], "csr") if parts[1:] else solved[0][k]
        for k in (1, 2)
    )
    residual = left @ (a @ right - right * poles)
    poles = poles + residual.diagonal()
    np.fill_diagonal(residual, 0)
    root = np.sqrt(abs(residual) + abs(left) @ (rounding @ abs(right)))
    del residual
    coupling = root * root.T
    gaps = np.maximum(abs(poles[:, None] - poles), coupling) + np.finfo(float).tiny
    errors = _SAFETY * (coupling * (coupling / gaps)).sum(axis=1)
    return Modes(poles, errors, right[np.argsort(order)], left[:, np.argsort(order)])


def _eigen(a: Array) -> tuple[Array, Array, Array]:
    """A nudge in the last bits splits a repeated pole, which may have too few eigenvectors."""
    nudge = 1 + 1e-15 * np.random.default_rng(0).standard_normal(a.shape)
    poles, right = np.linalg.eig(a * nudge)
    return poles, right, np.linalg.inv(right)
