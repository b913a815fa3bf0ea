"""The order and the poles of clean data, from one factorisation rather than by growing them.

Take a scaffold of more poles than the data needs. A function on it, times the data, fits on it
again only if it vanishes at the data's own poles. So the rank of `misfit` is the data's order, its
singular values are about the errors at each order, as those of a Hankel matrix are, and its range
is spanned by the basis at those poles. Multiplying by s keeps that range, which gives the poles as
eigenvalues, as in ESPRIT.
"""

from collections.abc import Callable

import numpy as np

from ..common import Array
from .growth import pruned
from .problem import LeastSquares, Problem, least_squares
from .rational import arranged, realisation
from .triangles import solved
from .vectfit import confined, misfit, relocated, starting_poles

_PEAK = 6  # the largest error, in singular values for each entry
_FINEST = 2e-7  # singular values come from their squares, so smaller ones are rounding
_LOST = 0.02  # a level floor above this is loops that the scaffold lacks, and below it noise
_FEWEST, _DENSEST = 4, 0.4  # pairs in a scaffold, and pairs for each sample
_DAMPING = 0.7  # spacings
_NEAR = 4  # targets; a relocation can mend this much
_SMALL = 100  # poles; among more, one that is spare is cheaper than a relocation
_REACH = 20  # band edges; a short line has its poles far out, and none here is spare
_STEPS = 4  # orders tried, after which growth does better


def estimated(problem: Problem, responses: Array, target: float, most: int) -> LeastSquares | None:
    """The fit of the lowest order that meets `target`.

    None if noise, a lack of causality or samples, or the bound `most` on the order is in the way.
    """
    faint = max(target * np.sqrt(len(problem.rows)) / _PEAK, _FINEST)
    if not (found := _resolved(problem, responses, faint, most)):
        return None
    values, poles_of = found
    size = max(int((values > faint).sum()), 1)
    for _ in range(_STEPS):
        if size > min(most, len(values) - 2):
            break
        poles = poles_of(size)
        fit = least_squares(problem, confined(problem, poles, _REACH))
        if target < fit.error < _NEAR * target and size < _SMALL:
            fit = min(fit, relocated(problem, responses, fit), key=lambda one: one.error)
        if fit.error <= target:
            # An unstable pole is of little use once it is mirrored.
            return pruned(problem, responses, fit, target) if poles.real.max() > 0 else fit
        faint = max(2 * values[size] * target / fit.error, _FINEST)
        size = max(size + 1 + size // _SMALL, int((values > faint).sum()))
    return None


def _resolved(
    problem: Problem, responses: Array, faint: float, most: int
) -> tuple[Array, Callable[[int], Array]] | None:
    """The spectrum on the first scaffold that is large enough for it to fall below `faint`."""
    loops, limit = len(starting_poles(problem, most)), int(_DENSEST * len(problem.w))
    if limit < max(loops, _FEWEST):
        return None
    pairs = int(1.12 * loops) + min(loops, 10) + 4
    while True:
        values, poles_of = _spectrum(problem, responses, _scaffold(problem, min(pairs, limit)))
        floor = values[-3 - len(values) // 20]
        if floor < faint / 3:
            return values, poles_of
        noisy = floor < _LOST and values[len(values) * 4 // 5] < 2 * floor
        if noisy or pairs >= min(limit, most / 2):
            return None
        pairs = pairs * 8 // 5


def _scaffold(problem: Problem, pairs: int) -> Array:
    """Poles that follow the samples, which crowd where S moves fast, and finer at the edges."""
    w = problem.w
    travel = np.linspace(0, 1, len(w)) + (w - w[0]) / (1 - w[0])
    marks = np.interp(np.linspace(0, 2, pairs + 1), travel, w)
    gaps, low, first = np.diff(marks), w[w > 0][0], marks[1] / 2
    slow = -np.exp(np.arange(np.log(low), np.log(first / 2), 1.3))
    even = -_DAMPING * gaps + 0.5j * (marks[1:] + marks[:-1])
    return arranged(np.concatenate([slow, even, [1j - gaps[-1] / 3]]))


def _spectrum(
    problem: Problem, responses: Array, scaffold: Array
) -> tuple[Array, Callable[[int], Array]]:
    """The singular values, falling, and a function from an order to its poles."""
    fit = least_squares(problem, scaffold)
    powers, vectors = np.linalg.eigh(misfit(responses, fit))
    # s q[:-1] = shift q, for the orthonormal basis q
    shift = solved(fit.r[:-1, :-1], np.column_stack(realisation(scaffold)) @ fit.r.T, True)

    def poles_of(size: int) -> Array:
        u = vectors[:, -size:]
        moved = u[:-1].T @ (shift @ u)
        # Least squares, by Sherman and Morrison: u[:-1] is orthonormal but for its lost row.
        moved += np.outer(u[-1], u[-1] @ moved) / max(1 - u[-1] @ u[-1], 1e-12)
        return np.linalg.eigvals(moved) + 0j

    return np.sqrt(abs(powers[::-1])), poles_of
