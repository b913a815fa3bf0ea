"""Pole relocation by relaxed vector fitting.

Gustavsen, IEEE Trans. Power Delivery 21(3), 2006. With known delays: Chinea, Triverio and
Grivet-Talocia, IEEE Trans. Advanced Packaging 33(2), 2010. All terms share their poles.
"""

import numpy as np

from ...common import Array
from ..problem import Problem
from ..terms import as_real
from .basis import basis, realisation, upper_poles
from .least_squares import LeastSquares, fit_residues
from .qr import orthonormalise, solve_triangle

REACH = 3.0  # band edges; poles further out only cancel one another
_SLOW_REACH = 1e4  # how far below the first sample a slow pole, as of a DC block, may lie
_DAMPING = 1e-3  # allowed errors; a smaller gain in error does not move a pole
_GRAM_ROUNDING = 1e-14  # the damping must stay above the rounding of the Gram matrix
_STALLED = 0.7  # an iteration that leaves more of the rms than this is the last
_WIDTH_OFF_BAND = 0.05  # of a pole's distance from the band; no sample vouches for a sharper one


def fit_poles(problem: Problem, poles: Array, target: float, iterations: int) -> LeastSquares:
    """Relocate until the error is below `target` or stops falling, and return the best fit."""
    best = fit = fit_residues(problem, poles)
    for step in range(iterations if len(poles) else 0):
        fit = relocate(fit)
        stalled = step > 0 and fit.rms > _STALLED * best.rms
        best = fit if fit.error <= target or fit.rms < best.rms else best
        if best.error <= target or stalled:
            break
    return best


def relocate(fit: LeastSquares) -> LeastSquares:
    """One iteration: find sigma for which sigma S fits on these poles, and move to its zeros."""
    problem = fit.problem
    # Sigma is weighted as the samples are, or it would shrink where they count and hide the error.
    weights = np.max([group.weights for group in problem.groups], axis=0)
    gram, q, r, strength = sigma_misfit(fit, weights)
    # Damping toward sigma = 1 leaves the poles that the data does not need where they are.
    damping = max(_GRAM_ROUNDING, (_DAMPING * problem.options.tol / weights.max()) ** 2)
    gram.flat[:: len(gram) + 1] += damping * max(1.0, strength**2)
    sigma = solve_triangle(r, np.linalg.solve(gram, q.real @ weights))
    constant = np.copysign(max(abs(sigma[-1]), 1e-9 * abs(sigma).max()), sigma[-1])
    a, b = realisation(fit.poles)
    zeros = np.linalg.eigvals(a - np.outer(b, sigma[:-1] / constant))
    return fit_residues(problem, confine(problem, zeros))


def sigma_misfit(fit: LeastSquares, weights: Array) -> tuple[Array, Array, Array, float]:
    """The matrix G for which x G x is the squared error of fitting sigma S, where sigma = x @ q.

    q r is the basis times `weights`, with q orthonormal. Eliminating each response's numerator
    leaves G, which replaces the QR for each response of Deschrijver et al.
    Returns G, q, r and the size of the largest response.
    """
    problem, first = fit.problem, fit.factors[0]
    if not problem.delays[-1] and np.array_equal(weights, problem.groups[0].weights):
        q, r = first.q, first.r
    else:
        rows = as_real(basis(fit.poles, problem.w) * weights)
        q, r = orthonormalise(np.concatenate([rows, 1e-8 * np.eye(len(rows))], axis=1))
        q = q[:, : rows.shape[1]].view(complex)
    responses = [group.mixtures * (group.weights / weights) for group in problem.groups]
    strength = np.linalg.norm(np.concatenate(responses), axis=0)
    real = q.view(float) * strength.repeat(2)
    gram: Array = real @ real.T
    for factors, own in zip(fit.factors, responses, strict=True):
        for response in own:
            np.multiply(q, response, out=real.view(complex))
            kept = factors.q.view(float) @ real.T
            gram -= kept.T @ kept
    return gram, q, r, float(strength.max())


def confine(problem: Problem, zeros: Array, reach: float = REACH) -> Array:
    """Poles that are stable, and neither far above the band, far below it, nor undamped."""
    w, size, slow = problem.w, abs(zeros) + 1e-300, problem.slow & (zeros.imag == 0)
    lowest = w[w > 0][0] / np.where(slow, _SLOW_REACH, REACH)
    highest = reach * (1 + 0.1 * np.tanh(size / 30))  # soft, so that no two poles land together
    zeros = zeros * (np.clip(size, lowest, highest) / size)
    off_band = np.maximum(abs(zeros.imag) - 1, w[0] - abs(zeros.imag))
    off_band *= 6 if problem.delays[-1] else 1  # there, gain is dear to undo in every phase
    width = np.maximum(1e-11 * abs(zeros), np.where(slow, 0, _WIDTH_OFF_BAND * off_band))
    # A pole narrow enough to hide between two samples is spurious, unless the data skips over one.
    spacing = np.interp(abs(zeros.imag), w[1:], np.diff(w))
    hiding = (zeros.imag != 0) & (problem.resolved | problem.broad | (abs(zeros.imag) < w[1]))
    width = np.maximum(width, np.where(hiding, np.minimum(spacing, abs(zeros)) / 2, 0))
    return upper_poles(-np.maximum(abs(zeros.real), width + 1e-300) + 1j * zeros.imag)
