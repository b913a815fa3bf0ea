"""What is to be fitted, and its least-squares solution on given poles."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..common import Array
from .rational import Rational, basis, paired
from .triangles import orthonormal, solved

DC_MARGIN = 2e-7  # S(0) is scaled down by this much, so that passivity there is strict
NEAR_DC = 0.02  # of the band's top; data that starts lower leaves no band below it
_PIN_WEIGHT = 1e6  # against 1 for a sample, so that the error at DC is far below DC_MARGIN
_LEAST_WEIGHT = 0.05  # reweighting never lets go of a sample
_GUARD, _RIDGE = 3e-3, 1e-5  # in tolerances: the weights of the response off the band, and of size
_ABOVE, _BELOW = 1 + np.geomspace(0.02, 30, 24), 1 - np.geomspace(0.02, 1, 12)  # the band's edges


@dataclass(frozen=True)
class Problem:
    w: Array  # (F,) rising, ending at 1
    s: Array  # (F, P, P)
    weights: Array  # (F,)
    tol: float
    symmetric: bool
    dc: Array | None  # (P, P): the value to hold at 0 Hz
    resolved: bool  # no resonance hides between the samples
    slow: bool = False  # a real pole may lie far below the first sample above 0 Hz
    scale: Array | None = None  # (F, P, P): how much each error counts, if not alike
    dc_margin: float = DC_MARGIN

    @cached_property
    def emphasis(self) -> Array:
        """(F,) The largest scale at each sample, which all its entries are fitted with."""
        return np.ones(len(self.w)) if self.scale is None else self.scale.max(axis=(1, 2))

    @cached_property
    def entries(self) -> tuple[Array, Array]:
        """Row and column of each entry that is fitted."""
        ports = self.s.shape[1]
        rows, columns = np.triu_indices(ports) if self.symmetric else np.indices((ports, ports))
        return rows.ravel(), columns.ravel()

    @cached_property
    def rows(self) -> Array:
        """(entries, F) The samples of each entry that is fitted."""
        return np.ascontiguousarray(self.flat(self.s).T, complex)

    def flat(self, s: Array) -> Array:
        rows, columns = self.entries
        return ((s + s.mT) / 2 if self.symmetric else s)[..., rows, columns]

    def square(self, flat: Array) -> Array:
        rows, columns = self.entries
        s = np.empty((len(flat), *self.s.shape[1:]), flat.dtype)
        if self.symmetric:
            s[:, columns, rows] = flat
        s[:, rows, columns] = flat
        return s

    def errors(self, model: Rational) -> Array:
        """The largest error of any entry, at each sample, as it counts."""
        scale = 1 if self.scale is None else self.scale
        return (scale * abs(model(self.w) - self.s)).max(axis=(1, 2))

    def reweighted(self, errors: Array) -> "Problem":
        """Lawson's step toward the smallest largest error."""
        weights = self.weights * np.sqrt(errors / errors.max() + _LEAST_WEIGHT)
        return replace(
            self, weights=np.maximum(weights / np.sqrt(np.mean(weights**2)), _LEAST_WEIGHT)
        )

    def outside(self, poles: Array) -> Array:
        """Frequencies off the band, at which the response is drawn weakly toward zero."""
        below = self.w[0] * _BELOW if self.w[0] > NEAR_DC else []
        resonant = poles.imag[(poles.imag > 1) | ((poles.imag < self.w[0]) & (poles.imag > 0))]
        return np.concatenate([_ABOVE, below, resonant])


@dataclass(frozen=True)
class LeastSquares:
    """The design matrix is q r, and the best coefficients are r^-1 y."""

    poles: Array
    q: Array  # (order + 1, F), complex: its columns at the samples
    r: Array
    y: Array
    errors: Array  # the largest at each sample
    rms: float

    @property
    def error(self) -> float:
        return float(self.errors.max())

    def model(self, problem: Problem, y: Array | None = None) -> Rational:
        x = solved(self.r, self.y if y is None else y)
        return Rational(self.poles, problem.square(x))


def stacked(a: Array) -> Array:
    return np.concatenate([a.real, a.imag])


def least_squares(problem: Problem, poles: Array, pinned: bool = False) -> LeastSquares:
    """The pull toward zero off the band, and a slight ridge, keep the problem well posed."""
    count, weights = len(problem.w), problem.weights * problem.emphasis
    outside, scale = problem.outside(poles), problem.tol * np.sqrt(count)
    # The row for DC is no sample, so relocation spends a pole on it. A sample there needs no row.
    pin = _PIN_WEIGHT if pinned else problem.w[0] > 0
    pin = 0 if problem.dc is None else pin * problem.emphasis[0]
    terms = paired(basis(poles, np.concatenate([[0], problem.w, outside])).T)
    terms *= np.concatenate([[pin], weights, np.full(len(outside), _GUARD * scale)]).repeat(2)
    q, r = orthonormal(np.concatenate([terms, _RIDGE * scale * np.eye(len(terms))], axis=1))
    sampled, target = q[:, 2 : 2 * count + 2], paired(weights * problem.rows)
    y = sampled @ target.T
    if problem.dc is not None:
        y += np.outer(q[:, 0], pin * problem.flat(problem.dc))
    miss = abs((y.T @ sampled - target).view(complex)) / weights
    if problem.scale is not None:
        miss *= problem.flat(problem.scale).T
    rms = float(np.sqrt(np.vdot(miss, miss) / miss.size))
    return LeastSquares(poles, sampled.view(complex), r, y, miss.max(axis=0), rms)
