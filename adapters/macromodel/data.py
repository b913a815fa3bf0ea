"""The problem for data, which is known only at its samples, and its model."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from ..common import Array, DataError
from ..network.samples import NEAR_DC, Samples, noise_of
from .accuracy import NOISE_MET, allowed_error, through_paths
from .budget import Attempt, Budget
from .dc import EXTRAPOLATION_ERROR, blocked_dc, extrapolate_to_dc, has_tail
from .fit import fit_model
from .lumped.aims import allowed_in_ohms, shortfall
from .lumped.circuit import circuit_model
from .lumped.part import LumpedPart, part_of
from .problem import FitOptions, Paths, Problem
from .result import FitResult, result_of
from .sampling import thin_out

MAX_PORTS = 32
_LARGEST = 1e6  # |S|
_SLACKS = (1.0, 4.0, 30.0)  # on the allowed error of a small real part, which gives way first


def fit_data(data: Samples, z0: Array | None, options: FitOptions, budget: Budget) -> FitResult:
    """The error is measured at every sample. A sample at 0 Hz is held.

    With the references `z0` (P,), a lumped part is known as one, and is fitted in ohms.
    """
    if len(data.f) < 2 or data.ports > MAX_PORTS or abs(data.s).max() > _LARGEST:
        raise DataError(
            f"the data has {len(data.f)} frequencies, {data.ports} ports and |S| up to "
            f"{abs(data.s).max():.3g}. A fit takes at least 2 frequencies, at most {MAX_PORTS} "
            f"ports and |S| up to {_LARGEST:g}"
        )
    if z0 is not None and (part := part_of(data, z0)):
        return _fit_part(data, part, options, budget)
    return _fit_network(data, options, budget)


def _fit_network(data: Samples, options: FitOptions, budget: Budget) -> FitResult:
    """A pole far below the samples turns a slight error into a wrong DC, so it needs a reason."""
    through = through_paths(data.s)
    allowed = allowed_error(data.s, options.tol, through)
    if (strict := allowed.min(axis=0) < options.tol).any():  # no more is asked than noise allows
        noise = NOISE_MET * noise_of(data.s[:, strict], allowed.min() / NOISE_MET)
        allowed[:, strict] = np.clip(noise, allowed[:, strict], options.tol)
    problem = _problem(data, allowed, options)

    def fit(problem: Problem) -> FitResult:
        return result_of(fit_model(problem, budget), through)

    plain = cache(lambda: fit(problem))
    if (below := extrapolate_to_dc(data)) is not None:
        found = replace(fit(_problem(data, allowed, options, below)), inferred=below)
        error = found.model.max_error
        if error <= options.tol or options.max_order or error <= 2 * plain().model.max_error:
            return found
    low = data.f[0]
    if not 0 < low <= NEAR_DC * data.f[-1] or not has_tail(plain().model, low, options.tol):
        return plain()
    freed = fit(replace(problem, slow=True))
    if freed.model.order > plain().model.order and not has_tail(freed.model, low, options.tol):
        return plain()  # its slow poles only stood in for others
    tried = [freed, plain()]
    if options.passive and (dc := blocked_dc(freed.model, low)) is not None:
        tried.insert(0, fit(replace(problem, dc=dc, slow=True)))
    limit = max(options.tol, min(found.model.max_error for found in tried))
    return replace(next(found for found in tried if found.model.max_error <= limit), tail=True)


def _problem(
    data: Samples, allowed: Array, options: FitOptions, below: Samples | None = None
) -> Problem:
    """`allowed` is the error at each sample of the data. Samples `below` it are guesses."""

    def allowance(at: Samples) -> Array:
        index = data.f.searchsorted(at.f)
        guessed = (data.f[index] != at.f)[:, None, None]
        return np.where(guessed, max(EXTRAPOLATION_ERROR, options.tol), allowed[index])

    samples = thin_out(data, options.tol)
    samples = samples if below is None else samples | below
    dc, slow = None if samples.f[0] else samples.s[0], not data.f[0] and below is None
    return Problem(samples, data, allowance, dc, options, Paths.none(data.ports), slow=slow)


def _fit_part(data: Samples, part: LumpedPart, options: FitOptions, budget: Budget) -> FitResult:
    """The part as a circuit. If it is none, as in a fixture with delay, a weighted fit of S."""
    through, dc = through_paths(data.s), None if data.f[0] else data.s[0]

    def candidates() -> Iterator[FitResult]:
        nonlocal dc
        for slack in _SLACKS:
            if model := circuit_model(data, part, options.tol, slack):
                budget.record(Attempt("as a circuit", model.order, model.max_error), data.ports)
                dc = model.response(0)[0].real if dc is None else dc  # the best guess, even so
                if model.order <= (options.max_order or model.order):
                    yield FitResult(model, data, through)
        for slack in (1, np.inf):
            problem = _problem(data, allowed_in_ohms(data, part, options.tol, slack), options)
            yield result_of(fit_model(replace(problem, dc=dc, slow=True), budget), through)

    tried = []
    for found in candidates():
        tried.append(replace(found, part=part))
        within = found.model.max_error <= options.tol
        if within and max(shortfall(found.model, data, part, options.tol)) <= 1:
            return tried[-1]
    if min(found.model.max_error for found in tried) > options.tol:
        tried.append(replace(_fit_network(data, options, budget), part=part))
    least = min(found.model.max_error for found in tried)

    def rank(found: FitResult) -> tuple[float, ...]:
        astray = dc is not None and abs(found.model.response(0)[0] - dc).max() > 1e-5
        size, real = shortfall(found.model, data, part, options.tol)
        return astray, size > 1, size**3 * real, found.model.order

    limit = options.tol if least <= options.tol else 1.1 * least
    best = min((found for found in tried if found.model.max_error <= limit), key=rank)
    return replace(best, cause=tried[-1].cause if least > options.tol else None)
