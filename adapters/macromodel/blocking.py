"""A DC block or a bias tee whose corner lies below the data.

It shows only as a tail that grows like 1 / f toward the first sample. The tail gives the residue of
a slow pole. The pole itself, and so the value at DC, hardly shows at all.
"""

import numpy as np
from scipy.optimize import brentq

from ..common import Array
from .model import Macromodel
from .passivity import clipped

_TAIL = 5  # errors; a smaller tail may be the fit's own doing
_MOST_CHANGE = 4  # errors; a block that moves the first sample further contradicts it
_NEARLY = 0.05  # a guess at DC this near to reciprocal, or to open, is taken to be so


def _slow_terms(model: Macromodel, low: float) -> tuple[Array, Array]:
    slow = abs(model.poles) < np.pi * low
    return model.poles[slow], model.residues[slow]


def has_tail(model: Macromodel, low: float, tol: float) -> bool:
    """True if poles below the first sample, at `low` Hz, do far more there than the error could."""
    poles, residues = _slow_terms(model, low)
    tail = np.tensordot(1 / (2j * np.pi * low - poles), residues, 1)
    return bool(abs(tail.imag).max() > _TAIL * max(tol, model.max_error))


def blocked_dc(model: Macromodel, low: float) -> Array | None:
    """S at DC if the tail ends in a full, reciprocal block; None if the data shows otherwise.

    A full block is the slowest pole for which that residue is still passive.
    """
    poles, residues = _slow_terms(model, low)
    if not len(poles):
        return None
    w, residue = 2 * np.pi * low, residues.sum(axis=0).real
    above = clipped((model.response(0)[0] + np.tensordot(1 / poles, residues, 1)).real, 1)

    def excess(rate: float) -> float:
        return float(np.linalg.norm(above + residue / rate, 2) - 1 - model.max_error)

    if excess(w) >= 0:
        return None
    rate = brentq(excess, np.linalg.norm(residue, 2) / (3 + model.max_error), w)
    change = residue / (1j * w + rate) - np.tensordot(1 / (1j * w - poles), residues, 1)
    dc = above + residue / rate
    if abs(change).max() > _MOST_CHANGE * model.max_error or abs(dc - dc.T).max() > _NEARLY:
        return None
    values, modes = np.linalg.eigh((dc + dc.T) / 2)
    return modes * np.where(values > 1 - _NEARLY, 1, values) @ modes.T
