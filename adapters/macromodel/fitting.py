"""Fit a passive model to samples, or to a line that can be sampled anywhere."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from ..common import Array, Progress, Response, silent
from .model import Macromodel
from .passivity import gains
from .problem import DC_MARGIN, Problem
from .rational import order
from .sampling import between, merged, sample_line
from .search import Candidate, search

MOST_STATES = 2600  # order x ports; the passivity proof takes the cube of it


@dataclass(frozen=True)
class Fitted:
    model: Macromodel
    f: Array  # where its error was measured, in Hz
    s: Array


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def _problem(f: Array, s: Array, tol: float, passive: bool, dc: Array | None) -> Problem:
    if dc is not None:
        dc = dc.real
        if passive:
            u, values, vh = np.linalg.svd(dc)
            dc = (u * np.minimum(values, 1 - DC_MARGIN)) @ vh
    symmetric = bool(abs(s - s.mT).max() <= tol / 5)
    return Problem(f / f[-1], s, np.ones(len(f)), tol, symmetric, dc)


def _published(found: Candidate, edge: float, f: Array, s: Array) -> Macromodel:
    poles, residues, constant = found.model.pole_residue()
    verdict, scale = found.verdict, 2 * np.pi * edge
    bands = tuple((low * edge, high * edge) for low, high in verdict.bands)
    model = Macromodel(poles * scale, residues * scale, constant, np.inf, not bands, verdict.peak, bands)
    return replace(model, max_error=float(abs(model.response(f) - s).max()))


def fit_samples(
    f: Array,
    s: Array,
    tol: float,
    max_order: int | None = None,
    passive: bool = True,
    progress: Progress = silent,
) -> Fitted:
    most = min(max_order or MOST_STATES, MOST_STATES // s.shape[1], max(len(f) - 1, 1))
    with _libraries().limit(limits=1, user_api="blas"):
        problem = _problem(f, s, tol, passive, s[0] if f[0] == 0 else None)
        found = search(problem, most, passive, progress)
        return Fitted(_published(found, f[-1], f, s), f, s)


def fit_line(
    response: Response,
    f: Array,
    wavelengths: float,
    tol: float,
    max_order: int | None = None,
    passive: bool = True,
    progress: Progress = silent,
) -> Fitted:
    """Fit from f[0] to f[-1] Hz and at DC. The error is measured at f and between all samples."""
    dc = response(np.zeros(1))[0]
    most = min(max_order or MOST_STATES, MOST_STATES // len(dc))
    used_f, used_s = sample_line(response, f[0], f[-1], wavelengths, tol)
    seen_f, seen_s = merged(used_f, used_s, f, response(f))
    poles = None
    with _libraries().limit(limits=1, user_api="blas"):
        for _ in range(5):
            found = search(_problem(used_f, used_s, tol, passive, dc), most, passive, progress, poles)
            poles = found.model.poles
            fresh = between(used_f, poles * 2 * np.pi * f[-1])
            seen_f, seen_s = merged(seen_f, seen_s, fresh, response(fresh))
            model = _published(found, f[-1], seen_f, seen_s)
            if model.max_error <= tol or found.error > tol:
                break
            errors = abs(model.response(seen_f) - seen_s).max(axis=(1, 2))
            worst = np.flatnonzero(errors > 0.8 * tol)
            worst = worst[:: 1 + len(worst) // len(used_f)]
            used_f, used_s = merged(used_f, used_s, seen_f[worst], seen_s[worst])
    return Fitted(model, seen_f, seen_s)
