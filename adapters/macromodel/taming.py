"""A fit that is nearly passive, by the alternating direction method of multipliers.

Boyd, Parikh, Chu, Peleato and Eckstein, Foundations and Trends in Machine Learning 3(1), 2011.
A cut removes one direction at one frequency, which is too slow where many ports have gain far off
the band. This clips every singular value at once, but is slow over the last digits; cuts are not.
"""

from dataclasses import replace

import numpy as np

from ..common import Array
from .passivity import largest_singular_value
from .problem import LeastSquares, Problem, stacked
from .triangles import solved

_STAGES, _ROUNDS = 20, 10  # new weights cost a factorisation, so each set serves several rounds
_OVERSHOOT = 1.7  # over-relaxation; Boyd et al., section 3.4.3, suggest 1.5 to 1.8


def tamed(problem: Problem, fit: LeastSquares, columns: Array, bounds: Array) -> LeastSquares:
    """The fit, moved toward gains of at most `bounds` where the basis is `columns`.

    Distance from the result also counts the change of response there, which steadies later cuts.
    """
    rows = solved(fit.r, columns.T, transposed=True).T
    weights = 1 / np.linalg.norm(rows, axis=1)[:, None]
    clipped = _clipped(problem, rows @ fit.y, bounds)
    debt = np.zeros_like(clipped)
    for _ in range(_STAGES):
        weighted = stacked(weights * rows)
        factor = np.linalg.qr(np.concatenate([weighted, np.eye(len(fit.y))]), mode="r")
        pull, rest = (solved(factor, b, transposed=True) for b in (weighted.T, fit.y))
        push = solved(factor, rows.T, transposed=True).T
        for _ in range(_ROUNDS):
            y = rest + pull @ stacked(weights * (clipped - debt))
            debt += _OVERSHOOT * (response := push @ y) + (1 - _OVERSHOOT) * clipped
            clipped = _clipped(problem, debt, bounds)
            debt -= clipped
        # Press harder wherever there is still gain.
        over = largest_singular_value(problem.square(response)) > (1 + bounds) / 2
        if not over.any():
            break
        weights[over] *= 2
        debt[over] /= 4
    return replace(fit, r=factor @ fit.r, y=y)


def _clipped(problem: Problem, flat: Array, bounds: Array) -> Array:
    s = problem.square(flat)
    power, v = np.linalg.eigh(s.conj().mT @ s)
    keep = np.minimum(1, bounds[:, None] / np.sqrt(np.maximum(power, 1e-300)))
    return problem.flat((s @ v * keep[:, None, :]) @ v.conj().mT)
