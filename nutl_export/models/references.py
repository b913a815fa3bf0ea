"""The reference response that a design's netlist is checked against, from the solver."""

from dataclasses import replace

import numpy as np

from ..adapters.common import Array, Progress, Response
from ..adapters.macromodel.model import RationalModel
from ..adapters.macromodel.result import FitResult
from ..adapters.spice.verification import PULSE_WAVELENGTHS, Reference, widened
from ..design.model import Spec
from ..design.network import Line
from ..design.numbering import port_order
from ..solver.integration.solve import wavelengths
from ..sources.data import require_fixed
from ..sources.methods import quickest, tapered
from ..sources.parts import network_wavelengths
from ..sources.solution import solve_at

MAX_RATIONAL = 500  # wavelengths x ports, of a model without delays
DC_LIMIT = 1e-6  # on S
_RUN = 600  # frequencies in each two octaves of a sweep that cannot follow every ripple
_COUPLED_WORK = 1e6  # frequencies of a run x wavelengths of coupled taper x conductors^3
_GOLDEN = (5**0.5 - 1) / 2


def own_reference(spec: Spec, result: FitResult, tol: float, progress: Progress) -> Reference:
    model, band = result.model, result.samples.f
    worst = band[[result.errors.argmax()]]
    if isinstance(model, RationalModel) or (not model.delays and _is_short(spec, band)):
        return widened(_dense(spec, band, worst, tol, progress), model.response)
    reference = _sparse(spec, band, worst, tol, progress)
    return reference if reference.band[1] < band[-1] else widened(reference, model.response)


def foreign_reference(spec: Spec, tol: float, progress: Progress) -> Reference:
    f = spec.frequency
    require_fixed(spec.references(f))
    make = _dense if _is_short(spec, f) else _sparse
    reference = make(spec, f, np.zeros(0), tol, progress)
    return replace(reference, dc=None) if f[0] else reference


def _is_short(spec: Spec, band: Array) -> bool:
    return _spanned(spec, band[0], band[-1]) * spec.ports <= MAX_RATIONAL


def _wavelengths(spec: Spec, f: float) -> float:
    line = spec.network.line
    return wavelengths(line.sections, f) if line else network_wavelengths(spec.network, f)


def _spanned(spec: Spec, low: float, high: float) -> float:
    return _wavelengths(spec, high) - _wavelengths(spec, low)


def _dense(spec: Spec, band: Array, suspects: Array, tol: float, progress: Progress) -> Reference:
    """On a fresh grid that is dense for the delay."""
    even = np.linspace(band[0], band[-1], 401 + int(12 * _spanned(spec, band[0], band[-1])))
    return _solve_on(spec, even, suspects, solver_of(spec, min(1e-6, tol / 100), progress))


def _sparse(spec: Spec, band: Array, suspects: Array, tol: float, progress: Progress) -> Reference:
    """At a cost that hardly grows with the length: a sparse grid, and a slow pulse."""
    low, high = float(band[0]), float(band[-1])
    spanned = _spanned(spec, low, high)
    sections = spec.network.sections
    conductors, run = max((section.conductors for section in sections), default=1), _RUN
    if conductors > 1:
        work = tapered(sections, high) * conductors**3
        run = int(np.clip(_COUPLED_WORK / (1 + work), 48, _RUN))
    response = solver_of(spec, min(1e-5, tol / 100), progress)
    reference = _solve_on(spec, sparse_grid(low, high, spanned, run), suspects, response)
    f_top = high
    while spanned > PULSE_WAVELENGTHS:  # more than once only where the line is dispersive
        f_top = low + (f_top - low) * 0.99 * PULSE_WAVELENGTHS / spanned
        spanned = _spanned(spec, low, f_top)
    group = spanned / (f_top - low) if f_top > low else 0.0
    delay = max(group, _wavelengths(spec, f_top) / f_top)
    return replace(reference, band=(low, f_top), delay=delay)


def sparse_grid(low: float, high: float, spanned: float, run: int = _RUN) -> Array:
    """Even runs of frequencies, each over a quarter of the span of the one above it.

    An echo turns twice for each of the `spanned` wavelengths. Its turns from sample to sample are
    built on the golden ratio, which is far from any fraction, so they meet it in every phase.
    """
    runs, f_top = [], high
    while 12 * (left := spanned * (f_top - low) / (high - low or 1)) > run:
        turns = 0.75 * 2 * left / run
        turns = np.ceil(turns - _GOLDEN) + _GOLDEN if turns > 0.4 else 1 / (1 // turns + _GOLDEN)
        step = turns * (high - low) / (2 * spanned)
        count = int(0.75 * (f_top - low) / step)
        runs.append(np.linspace(f_top - (count - 1) * step, f_top, count))
        f_top -= count * step
    return np.concatenate([np.linspace(low, f_top, run + 1), *runs[::-1]])


def solver_of(spec: Spec, tol: float, progress: Progress) -> Response:
    lines = [body.sections for body in spec.network.bodies if isinstance(body, Line)]

    def response(f: Array) -> Array:
        within = tol if f[-1] else min(tol, 1e-6)
        methods = {quickest(line, f[-1]) for line in lines}
        return solve_at(spec, f, within, progress, "magnus" if "magnus" in methods else "rk4").s

    return response


def _solve_on(spec: Spec, grid: Array, suspects: Array, response: Response) -> Reference:
    """At the grid, at the suspects, and on the way toward DC."""
    low, high = float(grid[0]), float(grid[-1])
    toward_dc = grid[1] * np.geomspace(1e-6, 0.3, 8)
    f = np.unique(np.r_[grid, toward_dc[toward_dc > low], suspects])
    s, dc = response(f), response(np.zeros(1))[0]
    z0 = spec.references(f)[port_order(spec.numbering, spec.ports)]
    return Reference(f, s, z0, dc, response, (low, high), f.searchsorted(suspects))
