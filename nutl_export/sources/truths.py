"""What the solver says that a line's netlist must do."""

from dataclasses import replace

import numpy as np

from ..adapters.common import Array, Progress
from ..adapters.macromodel.trials import Fitted
from ..adapters.spice.verification import Truth, widened
from ..design.model import Spec
from ..design.numbering import port_order
from ..solver.marching.solve import wavelengths
from .data import Data
from .solution import solve_at

_DENSE = 500  # wavelengths times ports, up to which the AC sweep follows every ripple
_PULSE = 100  # wavelengths that the pulse's band spans at most, on a line with delays
_RUN = 600  # frequencies in each two octaves of a sweep that cannot follow every ripple
_GOLDEN = (5**0.5 - 1) / 2


def own_truth(spec: Spec, fitted: Fitted, tol: float, progress: Progress) -> Truth:
    model, band = fitted.model, fitted.seen.f
    worst = band[[fitted.errors.argmax()]]
    if not model.delays:
        return widened(_dense(spec, band, worst, tol, progress), model.response)
    truth = replace(_long(spec, band, worst, tol, progress), passive=model.passive)
    return truth if truth.band[1] < band[-1] else widened(truth, model.response)


def foreign_truth(spec: Spec, tol: float, progress: Progress) -> Truth:
    f = spec.frequency
    if (z0 := spec.references(f)).ndim == 2:
        Data(spec.name, f, f, z0).fixed()
    make = _dense if _spanned(spec, f[0], f[-1]) * spec.ports <= _DENSE else _long
    truth = make(spec, f, np.zeros(0), tol, progress)
    return replace(truth, dc=None) if f[0] else truth


def _spanned(spec: Spec, low: float, high: float) -> float:
    return wavelengths(spec.line, high) - wavelengths(spec.line, low)


def _dense(spec: Spec, band: Array, suspects: Array, tol: float, progress: Progress) -> Truth:
    """On a fresh grid that is dense for the delay."""
    even = np.linspace(band[0], band[-1], 401 + int(12 * _spanned(spec, band[0], band[-1])))
    return _solved(spec, even, suspects, tol, progress, "rk4")


def _long(spec: Spec, band: Array, suspects: Array, tol: float, progress: Progress) -> Truth:
    """At a cost that hardly grows with the length: a sparse grid, and a slow pulse."""
    low, high = float(band[0]), float(band[-1])
    spanned = _spanned(spec, low, high)
    truth = _solved(spec, sparse_grid(low, high, spanned), suspects, tol, progress, "magnus")
    top = high
    while spanned > _PULSE:  # more than once only where the line is dispersive
        top = low + (top - low) * 0.99 * _PULSE / spanned
        spanned = _spanned(spec, low, top)
    group = spanned / (top - low) if top > low else 0.0
    return replace(truth, band=(low, top), delay=max(group, wavelengths(spec.line, top) / top))


def sparse_grid(low: float, high: float, spanned: float) -> Array:
    """Even runs of frequencies, each over a quarter of the span of the one above it.

    An echo turns twice for each of the `spanned` wavelengths. The turns from sample to sample
    are kin to the golden ratio, and so far from any fraction: the samples meet it in every phase.
    """
    runs, top = [], high
    while 12 * (left := spanned * (top - low) / (high - low or 1)) > _RUN:
        turns = 0.75 * 2 * left / _RUN
        turns = np.ceil(turns - _GOLDEN) + _GOLDEN if turns > 0.4 else 1 / (1 // turns + _GOLDEN)
        step = turns * (high - low) / (2 * spanned)
        count = int(0.75 * (top - low) / step)
        runs.append(np.linspace(top - (count - 1) * step, top, count))
        top -= count * step
    return np.concatenate([np.linspace(low, top, _RUN + 1), *runs[::-1]])


def _solved(
    spec: Spec, grid: Array, suspects: Array, tol: float, progress: Progress, method: str
) -> Truth:
    """At the grid, at the suspects, and on the way toward DC."""

    def response(f: Array) -> Array:
        return solve_at(spec, f, min(1e-6, tol / 100), progress, method).s

    low, high = float(grid[0]), float(grid[-1])
    toward_dc = grid[1] * np.geomspace(1e-6, 0.3, 8)
    f = np.unique(np.r_[grid, toward_dc[toward_dc > low], suspects])
    # The highest frequency sets the steps of a solve, so each run of a sparse grid has its own.
    parts = np.array_split(f, 1 + len(f) // _RUN if method == "magnus" else 1)
    s, dc = np.concatenate([response(part) for part in parts]), response(np.zeros(1))[0]
    z0 = spec.references(f)[port_order(spec.numbering, spec.ports)]
    return Truth(f, s, z0, dc, response, (low, high), f.searchsorted(suspects))
