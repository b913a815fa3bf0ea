"""The residues that fit a problem best on given poles, with no regard to passivity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...common import Array
from ...network.samples import NEAR_DC
from ..problem import Problem
from ..terms import Terms, as_real
from .basis import basis, order_of, terms_from, upper_poles
from .qr import orthonormalise, solve_normal, solve_triangle

_PIN_WEIGHT = 1e6  # against 1 for a sample, so that the error at DC is far below its margin
_BRIDGE = np.array([3e-4, 3e-6])  # of the first frequency: poles that set DC and hardly show
# Two weak penalties, in tolerances, keep the problem well posed: one on the response off the band,
# and a ridge on the coefficients. Terms with delays need a stronger ridge, or they would cancel.
_RIDGE, _RIDGE_WITH_DELAYS = 1e-5, 5e-3
_ABOVE, _BELOW = 1 + np.geomspace(0.02, 30, 24), 1 - np.geomspace(0.02, 1, 12)  # the band's edges


@dataclass(frozen=True, eq=False)
class Factors:
    """For one group of entries: its weighted matrix is q r, and its coefficients are r^-1 y."""

    q: Array  # (N, F), complex: the orthonormal basis at the samples. N = terms x (order + 1)
    r: Array  # (N, N)
    y: Array  # (N, E)


@dataclass(frozen=True, eq=False)
class LeastSquares:
    problem: Problem
    poles: Array
    factors: list[Factors]  # for each of the problem's groups
    errors: Array  # (F,): the largest at each sample, in allowed errors
    miss: float  # the largest error of S
    rms: float  # in allowed errors. For data it is cross-validated: each sample is left out in turn

    @property
    def error(self) -> float:
        return float(self.errors.max())

    @property
    def order(self) -> int:
        return order_of(self.poles)

    def coefficients(self, ys: Sequence[Array] | None = None) -> Array:
        """(T, order + 1, P, P), of the best fit or of any other y for each group."""
        problem, ports = self.problem, self.problem.samples.ports
        x = np.zeros((len(problem.delays), ports, ports, self.order + 1))
        for k, (group, factors) in enumerate(zip(problem.groups, self.factors, strict=True)):
            found = solve_triangle(factors.r, factors.y if ys is None else ys[k])
            found = found.reshape(len(group.terms), -1, len(group.rows)).mT
            x[group.terms[:, None], group.rows, group.columns] = found
            if problem.symmetric:
                x[group.terms[:, None], group.columns, group.rows] = found
        return x.transpose(0, 3, 1, 2)

    def magnification(self, w: Array) -> Array:
        """How many times an error at the samples shows at each of w. At a sample it is under 1."""
        problem, lengths = self.problem, []
        for group, factors in zip(problem.groups, self.factors, strict=True):
            turns = np.exp(-1j * np.outer(problem.delays[group.terms], w))
            rows = (turns[:, None] * basis(self.poles, w)).reshape(-1, len(w))
            length = np.linalg.norm(solve_triangle(factors.r, rows, transposed=True), axis=0)
            lengths.append(length * np.interp(w, problem.w, group.weights))
        return np.max(lengths, axis=0)

    def terms(self, ys: Sequence[Array] | None = None) -> Terms:
        return terms_from(self.poles, self.coefficients(ys), self.problem.delays)


def fit_residues(problem: Problem, poles: Array, pinned: bool = False) -> LeastSquares:
    """Weighted least squares. If `pinned`, DC is held exactly."""
    w, dc, tol = problem.w, problem.held_dc, problem.options.tol
    if pinned and problem.bridged:
        poles = upper_poles(np.union1d(poles, -w[0] * _BRIDGE[: problem.bridged]))
    count, scale = len(w), tol * np.sqrt(len(w))
    functions = basis(poles, np.concatenate([[0], w, _off_band(w, poles)]))
    ridge = _RIDGE_WITH_DELAYS if problem.delays[-1] else _RIDGE
    off_band = as_real(problem.guard * functions[:, count + 1 :])
    penalty: Array = scale * np.concatenate([off_band, ridge * np.eye(len(functions))], axis=1)
    # The row for DC is no sample, so relocation spends a pole on it. A sample there needs no row.
    pin = 0 if dc is None else _PIN_WEIGHT if pinned else float(w[0] > 0 and not problem.bridged)
    factors, misses, left_out, largest = [], [], [], 0.0
    for group in problem.groups:
        weights = np.concatenate([pin * group.weights[:1], group.weights])
        rows, penalties = functions[:, : count + 1] * weights, penalty
        if (delays := problem.delays[group.terms])[-1]:
            turns = np.exp(-1j * np.outer(delays, np.r_[0, w]))
            rows = (turns[:, None] * rows).reshape(-1, count + 1)
            penalties = np.kron(np.eye(len(delays)), np.transpose(np.linalg.qr(penalty.T, "r")))
        matrix = np.concatenate([as_real(rows), penalties], axis=1)
        wanted = as_real(group.weights * group.values)
        held = 0 if dc is None else problem.symmetrised(dc)[group.rows, group.columns]
        found, miss = _solve(matrix, wanted, weights[0] * held * np.ones(len(wanted)), problem)
        largest = max(largest, float((miss / group.weights).max()))
        misses.append(miss / (group.weights * group.allowed))
        # Without a sample, the fit would miss it by 1 / (1 - its leverage) times as much.
        q = found.q.view(float)
        leverage = np.einsum("nk,nk->k", q, q)[::2] if q.size and not problem.resolved else 0
        left_out.append(misses[-1] / np.maximum(1 - leverage, 0.05))
        factors.append(found)
    every = np.concatenate(left_out)
    rms = float(np.sqrt(np.vdot(every, every) / every.size))
    return LeastSquares(problem, poles, factors, np.concatenate(misses).max(axis=0), largest, rms)


def _solve(matrix: Array, wanted: Array, held: Array, problem: Problem) -> tuple[Factors, Array]:
    """The factors, and the weighted errors (E, F). The columns are DC, samples and penalties."""
    samples = slice(2, 2 + wanted.shape[1])
    if not problem.order_limit:  # the poles will not move, so q is not needed
        padded = np.pad(wanted, ((0, 0), (0, matrix.shape[1] - samples.stop)))
        if found := solve_normal(matrix[:, 2:], padded, matrix[:, 0], held):
            fitted = solve_triangle(*found).T @ matrix[:, samples]
            return Factors(np.zeros((0, 0), complex), *found), abs((fitted - wanted).view(complex))
    q, r = orthonormalise(matrix)
    y = q[:, samples] @ wanted.T + np.outer(q[:, 0], held)
    miss = abs((y.T @ q[:, samples] - wanted).view(complex))
    return Factors(q[:, samples].view(complex), r, y), miss


def _off_band(w: Array, poles: Array) -> Array:
    """Frequencies off the band, at which the response is drawn weakly toward zero."""
    below = w[0] * _BELOW if w[0] > NEAR_DC else []
    resonant = poles.imag[(poles.imag > 1) | ((poles.imag < w[0]) & (poles.imag > 0))]
    return np.concatenate([_ABOVE, below, resonant])
