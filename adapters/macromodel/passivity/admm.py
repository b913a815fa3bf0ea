"""Bring a rational fit near to passivity, by the alternating direction method of multipliers.

Boyd, Parikh, Chu, Peleato and Eckstein, Foundations and Trends in Machine Learning 3(1), 2011.
A cut removes one direction at one frequency, which is too slow where many ports have gain far off
the band. ADMM clips every singular value at once. It is slow over the last digits, so cuts finish.
"""

from dataclasses import replace

import numpy as np

from ...common import Array
from ...network.samples import clip_gain, largest_singular_value
from ..poles.least_squares import LeastSquares
from ..poles.qr import solve_triangle

_STAGES, _ROUNDS = 20, 10  # new weights cost a factorisation, so each set serves several rounds
_RELAXATION = 1.7  # Boyd et al., section 3.4.3, suggest 1.5 to 1.8


def approach_passivity(fit: LeastSquares, functions: Array, limits: Array) -> LeastSquares:
    """The fit, moved toward gains of at most `limits` (F,) where the basis is `functions`.

    Distance from the result also counts the change of response there, which steadies later cuts.
    """
    problem, (group,), (free,) = fit.problem, fit.problem.groups, fit.factors

    def square(entries: Array) -> Array:
        s = np.empty((len(entries), *problem.samples.s.shape[1:]), complex)
        s[:, group.columns, group.rows] = entries
        s[:, group.rows, group.columns] = entries
        return s

    def clip(entries: Array) -> Array:
        return clip_gain(square(entries), limits)[:, group.rows, group.columns]

    def stack(a: Array) -> Array:
        return np.concatenate([a.real, a.imag])

    rows = solve_triangle(free.r, functions, transposed=True).T
    weights = 1 / np.linalg.norm(rows, axis=1)[:, None]
    clipped = clip(rows @ free.y)
    dual = np.zeros_like(clipped)
    for _ in range(_STAGES):
        weighted = stack(weights * rows)
        factor = np.linalg.qr(np.concatenate([weighted, np.eye(len(free.y))]), mode="r")
        pull, rest, push = (solve_triangle(factor, b, True) for b in (weighted.T, free.y, rows.T))
        for _ in range(_ROUNDS):
            y = rest + pull @ stack(weights * (clipped - dual))
            dual += _RELAXATION * (response := push.T @ y) + (1 - _RELAXATION) * clipped
            clipped = clip(dual)
            dual -= clipped
        # Raise the penalty wherever there is still gain.
        if not (over := largest_singular_value(square(response)) > (1 + limits) / 2).any():
            break
        weights[over] *= 2
        dual[over] /= 4
    return replace(fit, factors=[replace(free, r=factor @ free.r, y=y)])
