"""How many poles the data needs, passivity aside: add them at the errors, then drop spare ones.

Adding and skimming: Grivet-Talocia and Bandinu, IEEE Trans. EMC 48(1), 2006.
"""

from dataclasses import replace

import numpy as np

from ..common import Array, Progress
from .echoes import comb
from .problem import LeastSquares, Problem, least_squares
from .rational import arranged, order
from .residual import is_noise
from .vectfit import relocated, settled, with_fewer, with_more

_SHAPELESS_RMS = 0.02  # above this the error says little of how many poles are missing
_LOST_RMS = 0.05  # above this whole loops are missing, and the error may stay level for a while
_HEADWAY = 0.93  # the rms must fall to this share, over and above what noise would give
_MANY = 80  # poles; among more, a few new ones settle in one relocation
_LARGE = 150  # poles; from here on, a vain step is dear
_SPARE = 1.2  # times the poles that the data's echoes need; more only follow what is not causal
_DEEPER = 20  # a comb is laid for echoes this much fainter than the error so far
_RELOCATIONS = 12  # from a poor start, the error may rise before it falls
_NO_WORSE = 1.03  # a rise in rms that is worth a pole


def grown(
    problem: Problem,
    responses: Array,
    fit: LeastSquares,
    target: float,
    most: int,
    progress: Progress,
) -> LeastSquares:
    """Add poles until the error is below `target`, or until more of them only follow noise."""
    best, idle = fit, 0
    while best.error > target and (size := order(fit.poles)) < most:
        if idle and _in_vain(problem, responses, best, size, target, idle):
            break
        progress(f"fitting, order {size}, error {fit.error:.1e}")
        poles = with_more(problem, fit, min(_stride(fit, target, idle), most - size))
        once = fit.rms < _SHAPELESS_RMS and size > _MANY and not problem.resolved
        fit = settled(problem, responses, poles, target, iterations=1 if once else 4)
        if fit.error <= target or _beats_chance(fit, best):
            best, idle = fit, 0
        else:
            idle += 1
    return best


def combed(
    problem: Problem,
    responses: Array,
    fit: LeastSquares,
    target: float,
    most: int,
    progress: Progress,
) -> LeastSquares:
    """Where growth stalled above the noise of data, start afresh from the data's echoes."""
    while fit.error > target and not problem.resolved and not is_noise(problem, fit):
        poles = comb(problem, responses, max(target / 2, fit.error / _DEEPER), most)
        if poles is None:
            break
        progress(f"fitting long echoes, order {order(poles)}, error {fit.error:.1e}")
        fresh = settled(problem, responses, poles, target, iterations=3)
        if not _beats_chance(fresh, fit) or fresh.error > fit.error:
            break
        fit = fresh
    return fit


def rearranged(problem: Problem, responses: Array, fit: LeastSquares, size: int) -> LeastSquares:
    """The best of several starts with `size` poles. With none to spare, the start matters."""
    low, starts = problem.w[problem.w > 0][0], [fit.poles]
    for pairs in sorted({0, size // 4, size // 2}):
        reals = -np.geomspace(low, 1, size - 2 * pairs + 2)[1:-1]
        starts.append(arranged(np.r_[reals, np.linspace(1, 0, pairs, False) * (1j - 0.1)]))
    unpinned = replace(problem, dc=None)  # the row that holds DC draws a pole there
    for poles in starts:
        moved = least_squares(unpinned, poles)
        for _ in range(_RELOCATIONS):
            moved = relocated(unpinned, responses, moved)
            fit = min(fit, least_squares(problem, moved.poles), key=lambda one: one.error)
    return fit


def _stride(fit: LeastSquares, target: float, idle: int) -> int:
    """How many poles to add: more when far from the target, large, or after `idle` vain steps."""
    decades = np.log10(fit.error / target)
    share = 0.25 if fit.rms > _SHAPELESS_RMS else 0.015 * decades + 0.08 * idle
    return 2 * int(max(1, decades / 1.2 + idle, share * order(fit.poles) / 2))


def _beats_chance(fit: LeastSquares, best: LeastSquares) -> bool:
    """Each pole takes about one sample's share out of pure noise; structure gives far more."""
    chance = 1.5 * (order(fit.poles) - order(best.poles)) / (len(fit.errors) + 1)
    return fit.rms < best.rms * (_HEADWAY - min(chance, 0.3))


def _in_vain(
    problem: Problem, responses: Array, best: LeastSquares, size: int, target: float, idle: int
) -> bool:
    """Whether `idle` vain steps in a row, up to the order `size`, end the growth."""
    if is_noise(problem, best):
        return idle >= (1 if size > _LARGE else 2) + 3 * (best.rms > _LOST_RMS)
    if size > _LARGE and not problem.resolved and idle > 1:
        enough = comb(problem, responses, target / 2, 2 * size)
        if enough is not None and size > _SPARE * order(enough):
            return True
    return idle >= (7 if best.rms > _LOST_RMS else 4)


def pruned(problem: Problem, responses: Array, fit: LeastSquares, target: float) -> LeastSquares:
    """Drop poles while the target holds or, if it never did, while the fit gets no worse."""
    most_rms = np.inf if fit.error <= target else _NO_WORSE * fit.rms
    target, count = max(target, fit.error), 1 + len(fit.poles) // 20
    while count and len(fit.poles) > count:
        fewer = settled(problem, responses, with_fewer(fit, count), target, iterations=2)
        if fewer.error <= target and fewer.rms <= most_rms:
            fit = fewer
        else:
            count //= 4
    return fit
