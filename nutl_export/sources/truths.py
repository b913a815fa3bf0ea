"""What the solver says that a line's netlist must do."""

from dataclasses import replace

import numpy as np

from ..adapters.common import Array, Progress, Response
from ..adapters.macromodel.trials import Fitted
from ..adapters.spice.verification import Reference, widened
from ..design.model import Spec
from ..design.numbering import port_order
from ..solver.integration.solve import wavelengths
from .data import require_fixed
from .methods import quickest, tapered
from .solution import solve_at
from .source import MOST_RATIONAL

_PULSE = 100  # wavelengths that the pulse's band spans at most, on a line with delays
_RUN = 600  # frequencies in each two octaves of a sweep that cannot follow every ripple
_COUPLED_WORK = 1e6  # frequencies of a run x wavelengths of coupled taper x conductors^3
_GOLDEN = (5**0.5 - 1) / 2


def own_truth(spec: Spec, fitted: Fitted, tol: float, progress: Progress) -> Reference:
    model, band = fitted.model, fitted.seen.f
    worst = band[[fitted.errors.argmax()]]
    if not model.delays:
        return widened(_dense(spec, band, worst, tol, progress), model.response)
    truth = replace(_long(spec, band, worst, tol, progress), passive=model.passive)
    return truth if truth.band[1] < band[-1] else widened(truth, model.response)


def foreign_truth(spec: Spec, tol: float, progress: Progress) -> Reference:
    f = spec.frequency
    require_fixed(spec.references(f))
    make = _dense if _spanned(spec, f[0], f[-1]) * spec.ports <= MOST_RATIONAL else _long
    truth = make(spec, f, np.zeros(0), tol, progress)
    return replace(truth, dc=None) if f[0] else truth


def _spanned(spec: Spec, low: float, high: float) -> float:
    return wavelengths(spec.line, high) - wavelengths(spec.line, low)


def _dense(spec: Spec, band: Array, suspects: Array, tol: float, progress: Progress) -> Reference:
    """On a fresh grid that is dense for the delay."""
    even = np.linspace(band[0], band[-1], 401 + int(12 * _spanned(spec, band[0], band[-1])))
    return _solved(spec, even, suspects, _solver(spec, min(1e-6, tol / 100), progress))


def _long(spec: Spec, band: Array, suspects: Array, tol: float, progress: Progress) -> Reference:
    """At a cost that hardly grows with the length: a sparse grid, and a slow pulse."""
    low, high = float(band[0]), float(band[-1])
    spanned = _spanned(spec, low, high)
    conductors, run = spec.ports // 2, _RUN
    if conductors > 1:
        work = tapered(spec.line, high) * conductors**3
        run = int(np.clip(_COUPLED_WORK / (1 + work), 48, _RUN))
    response = _solver(spec, min(1e-5, tol / 100), progress)
    truth = _solved(spec, sparse_grid(low, high, spanned, run), suspects, response)
    top = high
    while spanned > _PULSE:  # more than once only where the line is dispersive
        top = low + (top - low) * 0.99 * _PULSE / spanned
        spanned = _spanned(spec, low, top)
    group = spanned / (top - low) if top > low else 0.0
    delay = max(group, wavelengths(spec.line, top) / top)
    return replace(truth, band=(low, top), delay=delay)


def sparse_grid(low: float, high: float, spanned: float, run: int = _RUN) -> Array:
    """Even runs of frequencies, each over a quarter of the span of the one above it.

    An echo turns twice for each of the `spanned` wavelengths. The turns from sample to sample
    are kin to the golden ratio, and so far from any fraction: the samples meet it in every phase.
    """
    runs, top = [], high
    while 12 * (left := spanned * (top - low) / (high - low or 1)) > run:
        turns = 0.75 * 2 * left / run
        turns = np.ceil(turns - _GOLDEN) + _GOLDEN if turns > 0.4 else 1 / (1 // turns + _GOLDEN)
        step = turns * (high - low) / (2 * spanned)
        count = int(0.75 * (top - low) / step)
        runs.append(np.linspace(top - (count - 1) * step, top, count))
        top -= count * step
    return np.concatenate([np.linspace(low, top, run + 1), *runs[::-1]])


def _solver(spec: Spec, tol: float, progress: Progress) -> Response:
    def response(f: Array) -> Array:
        within = tol if f[-1] else min(tol, 1e-6)
        return solve_at(spec, f, within, progress, quickest(spec.line, f[-1])).s

    return response


def _solved(spec: Spec, grid: Array, suspects: Array, response: Response) -> Reference:
    """At the grid, at the suspects, and on the way toward DC."""
    low, high = float(grid[0]), float(grid[-1])
    toward_dc = grid[1] * np.geomspace(1e-6, 0.3, 8)
    f = np.unique(np.r_[grid, toward_dc[toward_dc > low], suspects])
    s, dc = response(f), response(np.zeros(1))[0]
    z0 = spec.references(f)[port_order(spec.numbering, spec.ports)]
    return Reference(f, s, z0, dc, response, (low, high), f.searchsorted(suspects))
