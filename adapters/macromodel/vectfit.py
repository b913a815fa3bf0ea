"""Where the poles go: relaxed vector fitting (Gustavsen, IEEE Trans. PWRD 21(3), 2006)."""

import numpy as np

from ..common import Array
from .passivity import local_peaks
from .problem import LeastSquares, Problem, least_squares, stacked
from .rational import arranged, order, realisation
from .triangles import solved

REACH = 3.0  # band edges; poles further out only cancel one another
_SLOW_REACH = 1e4  # how far below the first sample a slow pole, as of a DC block, may lie
_UNSEEN = 0.03  # tolerances; a mixture with a smaller rms cannot matter to the fit
_MOST_MIXTURES = 24  # each costs as much as the first, and they share their poles
_DAMPING = 1e-3  # tolerances; a smaller gain in error does not move a pole
_GRAM_ROUNDING = 1e-14  # the damping must stay above the Gram matrix's rounding
_STALLED = 0.7  # an iteration that leaves more of the rms than this is the last
_WIDTH_OFF_BAND = 0.05  # of a pole's distance from the band; no sample vouches for a sharper one


def leading_responses(problem: Problem) -> Array:
    """A few mixtures (F, M) of the entries that show every pole that the tolerance can see."""
    data = problem.rows.T
    real = stacked(data)
    power, mixtures = np.linalg.eigh(real.T @ real)
    seen = int((power > (_UNSEEN * problem.tol) ** 2 * len(data)).sum())
    return data @ mixtures[:, -min(max(seen, 1), _MOST_MIXTURES) :]


def starting_poles(problem: Problem, most: int) -> Array:
    """A pair for each clockwise loop of the busiest entry, where it loops, and a few more."""
    moves, w = np.diff(problem.rows).T, problem.w
    turning = -np.angle(moves[1:] * moves[:-1].conj())
    visible = abs(moves[1:]) > problem.tol * abs(turning)
    steady = abs(turning - np.roll(turning, 1, axis=0)) < 0.5  # noise turns at random
    turning = np.pad(np.where(visible & steady & (abs(turning) < 2), turning, 0), ((0, 1), (0, 0)))
    busiest = turning[: len(w) - 1, turning.sum(axis=0).argmax()]
    loops = max(busiest.sum(), 0) / (2 * np.pi)
    pairs = min(int(1.03 * loops) + 2, most // 2, len(w) // 3 + 1)
    if not pairs:
        return np.array([-1 + 0j])
    # Half of the pairs follow the turning, and half are spread evenly.
    travel = np.maximum.accumulate(np.r_[0, busiest.cumsum()])
    travel = travel / (travel[-1] + 1e-9) + (w - w[0]) / (1 - w[0] + 1e-30)
    marks = np.interp(np.linspace(0, travel[-1], pairs + 1), travel, w)
    return arranged(-np.diff(marks) / 2 - 1e-12 + 0.5j * (marks[1:] + marks[:-1]))


def misfit(responses: Array, fit: LeastSquares) -> Array:
    """The matrix G for which x G x is the squared error of fitting the responses times x @ q.

    In the orthonormal basis q, eliminating each response's numerator leaves this small matrix.
    That replaces the QR per response of Deschrijver et al.
    """
    q = fit.q
    real = q.view(float) * np.linalg.norm(responses, axis=1).repeat(2)
    product = real.view(complex)  # the same memory
    gram: Array = real @ real.T
    for h in np.ascontiguousarray(responses.T):
        np.multiply(q, h, out=product)
        kept = q.view(float) @ real.T
        gram -= kept.T @ kept
    return gram


def relocated(problem: Problem, responses: Array, fit: LeastSquares) -> LeastSquares:
    """One step: find sigma for which sigma S is rational on these poles, and take its zeros."""
    q, strength = fit.q, np.linalg.norm(responses, axis=1)
    gram = misfit(responses, fit)
    # Damping toward sigma = 1 leaves the poles that the data does not need where they are.
    damping = max(_GRAM_ROUNDING, (_DAMPING * problem.tol) ** 2) * max(1.0, strength.max() ** 2)
    gram.flat[:: len(gram) + 1] += damping
    sigma = solved(fit.r, np.linalg.solve(gram, q.real @ problem.weights))
    constant = np.copysign(max(abs(sigma[-1]), 1e-9 * abs(sigma).max()), sigma[-1])
    a, b = realisation(fit.poles)
    zeros = np.linalg.eigvals(a - np.outer(b, sigma[:-1] / constant))
    return least_squares(problem, confined(problem, zeros))


def confined(problem: Problem, zeros: Array, reach: float = REACH) -> Array:
    """Stable, and neither far above the band, far below its first sample, nor undamped."""
    size, slow = abs(zeros) + 1e-300, problem.slow & (zeros.imag == 0)
    lowest = problem.w[problem.w > 0][0] / np.where(slow, _SLOW_REACH, REACH)
    highest = reach * (1 + 0.1 * np.tanh(size / 30))  # soft, so that no two poles land together
    zeros = zeros * (np.clip(size, lowest, highest) / size)
    off_band = np.maximum(abs(zeros.imag) - 1, problem.w[0] - abs(zeros.imag))
    least = np.maximum(1e-11 * abs(zeros), np.where(slow, 0, _WIDTH_OFF_BAND * off_band))
    # A pole narrow enough to hide between two samples is spurious, unless the data skips over one.
    spacing = np.interp(abs(zeros.imag), problem.w[1:], np.diff(problem.w))
    hiding = (zeros.imag != 0) & (problem.resolved | (abs(zeros.imag) < problem.w[1]))
    least = np.maximum(least, np.where(hiding, np.minimum(spacing, abs(zeros)) / 2, 0))
    return arranged(-np.maximum(abs(zeros.real), least + 1e-300) + 1j * zeros.imag)


def settled(
    problem: Problem, responses: Array, poles: Array, target: float, iterations: int
) -> LeastSquares:
    """Relocate until the error is below `target` or stops falling; return the best."""
    best = fit = least_squares(problem, poles)
    for step in range(iterations):
        fit = relocated(problem, responses, fit)
        stalled = step > 0 and fit.rms > _STALLED * best.rms
        best = fit if fit.error <= target or fit.rms < best.rms else best
        if best.error <= target or stalled:
            break
    return best


def with_more(problem: Problem, fit: LeastSquares, extra: int) -> Array:
    """The poles, and `extra` new ones at the highest peaks of the error."""
    w, errors = problem.w, fit.errors
    peaks = local_peaks(errors)
    peaks = peaks[np.argsort(-errors[peaks])]
    spacing = (1 - w[0] + 1e-9) / (order(fit.poles) + extra)
    places: list[float] = []
    for peak in np.maximum(w[peaks], w[w > 0][0]):
        if len(places) < extra // 2 and all(abs(peak - p) > min(spacing, p / 2) for p in places):
            places.append(peak)
    places += list(np.linspace(w[0], 1, extra // 2 - len(places) + 2)[1:-1])
    # Near DC two real poles serve better than a pair. An odd one out is real too.
    new = [[-p * 0.6, -p * 1.7] if p < spacing / 2 else [-spacing + 1j * p] for p in places]
    return arranged(np.concatenate([fit.poles, *new, [-0.9] * (extra % 2)]))


def with_fewer(fit: LeastSquares, count: int) -> Array:
    """The poles, less the `count` real ones or pairs that the fit would miss least."""
    # Dropping a coefficient costs the square of y along its row of r^-1. A pair has two rows.
    inverse = solved(fit.r, np.eye(len(fit.r)))
    reals, poles = int((fit.poles.imag == 0).sum()), len(fit.poles)
    first, second = inverse[:poles], inverse[poles:-1]
    first = first / np.linalg.norm(first, axis=1)[:, None]
    second = second - (second * first[reals:]).sum(axis=1)[:, None] * first[reals:]
    second = second / np.linalg.norm(second, axis=1)[:, None]
    cost = ((first @ fit.y) ** 2).sum(axis=1)
    cost[reals:] += ((second @ fit.y) ** 2).sum(axis=1)
    return np.delete(fit.poles, np.argsort(cost)[:count])
