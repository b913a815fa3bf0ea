"""Vector fitting with known delays (Chinea, Triverio and Grivet-Talocia, IEEE Trans. Advanced
Packaging 33(2), 2010). All terms share their poles, which are scaled so that the band ends at 1.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import eigvals, qr, solve_triangular

from ..common import Array
from ..macromodel.problem import stacked
from ..macromodel.rational import Rational, arranged, basis, order, realisation
from ..macromodel.vectfit import REACH
from .model import Block
from .paths import Paths

# Weights against the rms error, in allowed errors. The ridge keeps terms from cancelling.
_RIDGE, _GUARD, _PIN = 0.01, 0.01, 1e5
_ABOVE = 1 + np.geomspace(0.1, 30, 12)  # where each term is drawn weakly toward zero
_MOST_WATCHED = 8  # entries that place the poles


@dataclass(frozen=True)
class Target:
    f: Array  # (F,) Hz, rising from 0
    s: Array  # (F, P, P)
    allowed: Array  # (F, P, P): the error that counts as 1
    waves: Array
    paths: Paths

    @property
    def w(self) -> Array:
        return self.f / self.f[-1]

    @cached_property
    def entries(self) -> list[tuple[Array, Array, Array]]:
        return list(self.paths.entries())


@dataclass(frozen=True)
class Factored:
    """Least squares for the entries that share their delays: the coefficients are r^-1 y."""

    delays: Array
    rows: Array
    columns: Array
    weights: Array  # (F,)
    q: Array  # its rows at the samples: real parts, then imaginary parts
    r: Array
    y: Array  # (delays x (order + 1), entries)
    errors: Array  # (F, entries)


@dataclass(frozen=True)
class Fit:
    target: Target
    poles: Array
    sets: list[Factored]

    @cached_property
    def errors(self) -> Array:
        return np.hstack([np.zeros((len(self.target.f), 1)), *(s.errors for s in self.sets)]).max(1)

    @property
    def error(self) -> float:
        return float(self.errors.max())

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.errors**2)))

    def block(self, ys: list[Array] | None = None) -> Block:
        paths, scale = self.target.paths, 2 * np.pi * self.target.f[-1]
        x = np.zeros((len(paths.delays), order(self.poles) + 1, *paths.used.shape[1:]))
        for part, y in zip(self.sets, ys or [part.y for part in self.sets], strict=True):
            found = solve_triangular(part.r, y).reshape(len(part.delays), -1, len(part.rows))
            for t, values in zip(part.delays, found, strict=True):
                x[t][:, part.rows, part.columns] = x[t][:, part.columns, part.rows] = values
        terms = [
            Rational(self.poles, term).pole_residue()
            if len(self.poles)
            else (self.poles, term[:0] + 0j, term[0])
            for term in x
        ]
        poles, residues, constant = (np.array(column) for column in zip(*terms, strict=True))
        return Block(self.target.waves, paths.delays, poles[0] * scale, residues * scale, constant)


def least_squares(target: Target, poles: Array, pinned: bool = False) -> Fit:
    count = len(target.f)
    columns, above = basis(poles, target.w), stacked(basis(poles, _ABOVE))
    turns = np.exp(-2j * np.pi * np.outer(target.f, target.paths.delays))
    # The same penalty holds each term.
    penalty = np.linalg.qr(np.vstack([_GUARD * above, _RIDGE * np.eye(above.shape[1])]), "r")
    sets = []
    for delays, rows, across in target.entries:
        allowed = target.allowed[:, rows, across]
        weights = 1 / allowed.min(axis=1)
        weights[0] *= _PIN if pinned else 1
        design = (turns[:, delays, None] * columns[:, None]).reshape(count, -1) * weights[:, None]
        design = np.vstack([stacked(design), np.kron(np.eye(len(delays)), penalty * count**0.5)])
        q, r = qr(np.asfortranarray(design), mode="economic", overwrite_a=True, check_finite=False)
        q, wanted = q[: 2 * count], stacked(weights[:, None] * target.s[:, rows, across])
        y = q.T @ wanted
        miss = np.hypot(*np.split(q @ y - wanted, 2)) / weights[:, None] / allowed
        sets.append(Factored(delays, rows, across, weights, q, r, y, miss))
    return Fit(target, poles, sets)


def relocated(fit: Fit) -> Fit:
    """One iteration: find sigma for which sigma S has these poles, and take its zeros."""
    target, count = fit.target, len(fit.target.f)
    entries = [(part, k) for part in fit.sets for k in range(len(part.rows))]
    entries.sort(key=lambda entry: -entry[0].errors[:, entry[1]].mean())
    watched = [
        (part.q, part.weights * target.s[:, part.rows[k], part.columns[k]])
        for part, k in entries[:_MOST_WATCHED]
    ]
    # Sigma is held near 1 where S is strong, or it would shrink there and hide the error.
    strength = np.max([abs(values) for _, values in watched], axis=0) + 1
    q, r = np.linalg.qr(stacked(strength[:, None] * basis(fit.poles, target.w)))
    columns = (q[:count] + 1j * q[count:]) / strength[:, None]
    gram = max(1e-4 / strength.max() ** 2, 1e-14) * np.eye(len(r))  # above the rounding below
    for own, values in watched:
        product = stacked(values[:, None] * columns)
        kept = own.T @ product
        gram += product.T @ product - kept.T @ kept
    sigma = solve_triangular(r, np.linalg.solve(gram, strength @ q[:count]))
    constant = np.copysign(max(abs(sigma[-1]), 1e-9 * abs(sigma).max()), sigma[-1])
    a, b = realisation(fit.poles)
    zeros = eigvals(a - np.outer(b, sigma[:-1] / constant), check_finite=False)
    return least_squares(target, _confined(target.w, zeros))


def _confined(w: Array, zeros: Array) -> Array:
    """Stable, not far off the band, and too broad to hide between two samples."""
    size = abs(zeros) + 1e-300
    zeros = zeros * np.clip(size, w[1] / REACH, REACH * (1 + 0.1 * np.tanh(size / 30))) / size
    spacing = np.interp(abs(zeros.imag), w[2:], (w[2:] - w[:-2]) / 2)
    least = np.maximum(np.minimum(spacing, abs(zeros.imag) / 4), 0.3 * (abs(zeros.imag) - 1))
    return arranged(-np.maximum(abs(zeros.real), least + 1e-300) + 1j * zeros.imag)


def settled(fit: Fit, iterations: int) -> Fit:
    """Relocate until the error is allowed or stops falling; return the best."""
    best = fit
    for step in range(iterations):
        if best.error <= 1:
            break
        fit = relocated(fit)
        stalled = step > 0 and fit.rms > 0.8 * best.rms
        best = fit if fit.error <= 1 or fit.rms < best.rms else best
        if stalled:
            break
    return best


def with_more(fit: Fit, pairs: int) -> Fit:
    """With new poles where the error is highest, no two of them close together."""
    w, errors = fit.target.w, fit.errors.copy()
    new: list[complex] = []
    errors[0] = 0
    for _ in range(pairs):
        place = w[errors.argmax()] * (1 + 0.01 * len(fit.poles))  # never where one already is
        width = min(place / 2, 3 / (len(fit.poles) + 3))
        errors[abs(w - place) < width] /= 3
        new.append(-width + 1j * place / (1 + 0.03 * len(new)))
    return least_squares(fit.target, arranged(np.r_[fit.poles, new]))
