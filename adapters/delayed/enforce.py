"""The nearest block to a fit whose envelope stays below 1, by cutting planes."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.linalg import solve_triangular

from ..common import Array
from ..macromodel.enforce import cut_forces
from ..macromodel.passivity import local_peaks, survey
from ..macromodel.rational import INFINITY, basis
from .envelope import Grouping, grouped
from .model import Block
from .poles import Fit
from .proof import doubts

Room = Callable[[Array], Array]  # how far below 1 the gain should be, at frequencies in Hz
Zone = tuple[Grouping, Array]  # frequencies, and the delays that are told apart at them

_MOST_ROUNDS = 60
_MOST_NEW_CUTS = 250
_IDLE_ROUNDS = 4
_PER_RIPPLE = 10
_LEAST_PHASE, _MOST_PHASE = 100.0, 3e4  # radians of ripple that are followed
_OCTAVES_ABOVE = 5  # of the band; beyond them every delay stands alone


def passive(fit: Fit, room: Room, give_up: float) -> Block | None:
    """A block that is proved passive, or None if it would be over `give_up` allowed errors off."""
    target, own = fit.target, fit.target.paths.own
    block = fit.block()
    if not len(fit.poles):
        return None if doubts(block, own).size else block
    phase = _phase(fit, room)
    f = np.union1d(survey(fit.poles) * target.f[-1], target.f[:: 1 + len(target.f) // 300])
    zones = _zones(fit, phase, f, ripples=True)
    start = np.concatenate([part.y.ravel() for part in fit.sets])
    normals, bounds, idle = np.zeros((0, len(start))), np.zeros(0), np.zeros(0)
    for _ in range(_MOST_ROUNDS):
        # Excess is 0 on the aim, and 1 where the gain is 1.
        excess = [(grouping.envelope(block, f) - 1) / room(f) + 1 for grouping, f in zones]
        if max(values.max() for values in excess) < 0.75:
            if not (left := doubts(block, own, int(20_000 + 30 * phase))).size:
                return block
            zones += _zones(fit, phase, left[:: 1 + len(left) // 500], ripples=False)
            continue
        peaks = [local_peaks(values) for values in excess]
        heights = np.concatenate([values[k] for values, k in zip(excess, peaks, strict=True)])
        least = np.sort(heights)[-_MOST_NEW_CUTS:].min().clip(0.3)
        for (grouping, f), values, k in zip(zones, excess, peaks, strict=True):
            if (at := f[k[values[k] >= least]]).size:
                k, tangents = grouping.tangents(block, at, 1 - room(at))
                normals = np.vstack([normals, _normals(fit, at[k], tangents)])
                bounds, idle = np.r_[bounds, 1 - room(at[k])], np.r_[idle, np.zeros(len(k))]
        try:
            forces = cut_forces(normals @ normals.T, normals @ start - bounds)
        except (np.linalg.LinAlgError, RuntimeError):
            return None
        move = forces @ normals
        if np.linalg.norm(move) > give_up * np.sqrt(len(target.f) * len(own)):
            return None
        ys = np.split(start - move, np.cumsum([part.y.size for part in fit.sets])[:-1])
        block = fit.block([y.reshape(part.y.shape) for y, part in zip(ys, fit.sets, strict=True)])
        idle = np.where(forces > 0, 0, idle + 1)
        normals, bounds, idle = (a[idle < _IDLE_ROUNDS] for a in (normals, bounds, idle))
    return None


def _phase(fit: Fit, room: Room) -> float:
    """The radians up to which ripples are followed, so that the envelope costs the band little."""
    block, paths, f = fit.block(), fit.target.paths, fit.target.f
    true = grouped(paths.delays, paths.own, np.inf).envelope(block, f)
    ceiling = np.maximum(true, 1 - room(f)) + 2 * room(f)
    phase = _LEAST_PHASE
    while phase < _MOST_PHASE:
        zones = _zones(fit, phase, f, ripples=False)
        if all((g.envelope(block, at) <= ceiling[f.searchsorted(at)]).all() for g, at in zones):
            break
        phase *= 2
    return 2 * phase


def _zones(fit: Fit, phase: float, f: Array, ripples: bool) -> list[Zone]:
    """f by octaves, with enough more to show each ripple that is followed."""
    paths, top = fit.target.paths, fit.target.f[-1]
    first = phase / (2 * np.pi * paths.delays[-1]) if paths.delays[-1] else top
    count = max(int(np.log2(top / first)) + _OCTAVES_ABOVE, 1)
    edges = np.r_[0, first * 2.0 ** np.arange(count), INFINITY * top * 2]
    zones: list[Zone] = []
    for low, high in pairwise(edges):
        grouping = grouped(paths.delays, paths.own, 1.001 * phase / (2 * np.pi * high))
        at = f[(f >= low) & (f < high)]
        if ripples and grouping.span:
            points = int(_PER_RIPPLE * grouping.span * (high - low)) + 2
            at = np.union1d(at, np.linspace(low, high, points))
        if zones and np.array_equal(zones[-1][0].starts, grouping.starts):
            at = np.union1d(zones.pop()[1], at)
        if at.size:
            zones.append((grouping, at))
    return zones


def _normals(fit: Fit, f: Array, tangents: Array) -> Array:
    """The tangents as rows that multiply the y of all entries."""
    columns, rows = basis(fit.poles, f / fit.target.f[-1]), []
    for part in fit.sets:
        i, j, mine = part.rows, part.columns, tangents[:, part.delays]
        both = mine[..., i, j] + mine[..., j, i] * (i != j)
        by_x = np.einsum("mte,mk->tkem", both, columns).real.reshape(len(part.r), -1)
        by_y = solve_triangular(part.r, by_x, trans="T", check_finite=False)
        rows.append(by_y.reshape(part.y.size, len(f)))
    return np.vstack(rows).T
