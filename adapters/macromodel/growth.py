"""How many poles the data needs, passivity aside: add them at the errors, then drop spare ones.

Adding and skimming: Grivet-Talocia and Bandinu, IEEE Trans. EMC 48(1), 2006.
"""

import numpy as np

from ..common import Array, Progress
from .problem import LeastSquares, Problem
from .rational import order
from .vectfit import settled, with_fewer, with_more

_SHAPELESS_RMS = 0.02  # above this the error says little of how many poles are missing
_LOST_RMS = 0.05  # above this whole loops are missing, and the error may stay level for a while
_HEADWAY = 0.93  # the rms must fall to this share, over and above what noise would give
_NOISY = 1.3  # an rms within this factor of the residual's roughness is noise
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
    while best.error > target and (size := order(fit.poles)) < most and idle < _patience(best):
        progress(f"fitting, order {size}, error {fit.error:.1e}")
        poles = with_more(problem, fit, min(_stride(fit, target, idle), most - size))
        fit = settled(problem, responses, poles, target, iterations=4)
        if fit.error <= target or _beats_chance(fit, best):
            best, idle = fit, 0
        else:
            idle += 1
    return best


def _stride(fit: LeastSquares, target: float, idle: int) -> int:
    """How many poles to add: more when far from the target, large, or after `idle` vain steps."""
    decades = np.log10(fit.error / target)
    share = 0.25 if fit.rms > _SHAPELESS_RMS else 0.015 * decades + 0.08 * idle
    return 2 * int(max(1, decades / 1.2 + idle, share * order(fit.poles) / 2))


def _beats_chance(fit: LeastSquares, best: LeastSquares) -> bool:
    """Each pole takes about one sample's share out of pure noise; structure gives far more."""
    chance = 1.5 * (order(fit.poles) - order(best.poles)) / (len(fit.errors) + 1)
    return fit.rms < best.rms * (_HEADWAY - min(chance, 0.3))


def _patience(best: LeastSquares) -> int:
    """How many vain steps in a row end the growth."""
    steps = 2 if best.rms < _NOISY * best.roughness else 4
    return steps + 3 if best.rms > _LOST_RMS else steps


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
