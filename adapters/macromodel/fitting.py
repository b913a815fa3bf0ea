"""Fit a passive model to samples, or to a line that can be sampled anywhere."""

from dataclasses import replace

import numpy as np

from ..common import Array, DataError, Progress, Response, silent
from .blocking import blocked_dc, has_tail
from .descent import INFERRED, descent
from .diagnosis import likely_cause
from .model import Macromodel
from .parts import part_of
from .passivity import clipped
from .problem import NEAR_DC, Problem
from .sampling import Samples, between, sample_line, thinned
from .search import Candidate, search
from .sharpening import Allowance, decibel_allowance, in_decibels, in_ohms
from .trials import AS_GOOD, FitOptions, Fitted, explained, one_thread

MOST_STATES = 2600  # order x ports; the passivity proof takes the cube of it
MOST_PORTS = 32
_LARGEST = 1e6  # |S|
_LINE_SHARE = 0.98  # of the tolerance, since a line's error can peak between the samples seen
_REFITS = 5  # each adds the samples that the last one missed; one or two are usual
_RECIPROCAL = 0.2  # tolerances; averaging S with its transpose then costs half of this


def fit_samples(
    data: Samples, goal: FitOptions, progress: Progress = silent, z0: Array | None = None
) -> Fitted:
    """The error is measured at every sample. A sample at 0 Hz is held.

    With the references `z0` (P,), a lumped part is known as one, and fitted in ohms.
    """
    ports = data.s.shape[1]
    if len(data.f) < 2 or ports > MOST_PORTS or abs(data.s).max() > _LARGEST:
        raise DataError(
            f"the data has {len(data.f)} frequencies, {ports} ports and |S| up to "
            f"{abs(data.s).max():.3g}. A fit takes at least 2 frequencies, at most {MOST_PORTS} "
            f"ports and |S| up to {_LARGEST:g}"
        )

    def plain() -> Fitted:
        return explained(lambda goal: _toward_dc(data, goal, progress), goal)

    def refit(
        allowed: Allowance, dc: Array | None, slow: bool = True, goal: FitOptions = goal
    ) -> Fitted:
        dc = dc if data.f[0] else data.s[0]
        return _refined(thinned(data, goal.tol), data, None, dc, goal, progress, slow, allowed)

    with one_thread():
        if z0 is not None and (part := part_of(data.f, data.s, z0)):
            return in_ohms(data, part, goal, plain, refit)
        if (below := descent(data)) is not None and (led := _along(below, data, goal, progress)):
            return led
        first = plain()
        # What was decided about DC stands.
        dc = first.model.response(0)[0] if data.f[0] < NEAR_DC * data.f[-1] else None
        slow = first.tail or not data.f[0]
        allowed = decibel_allowance(goal.tol, data)
        return in_decibels(first, goal, allowed, lambda to, within: refit(within, dc, slow, to))


def _along(below: Samples, data: Samples, goal: FitOptions, progress: Progress) -> Fitted | None:
    """A through path, led to DC by the samples inferred below it. None if they spoil the fit."""

    def attempt(goal: FitOptions, allowed: Allowance | None = None) -> Fitted:
        used = thinned(data, goal.tol) | below
        found = _refined(used, data, None, used.s[0], goal, progress, allowed=allowed)
        return replace(found, inferred=below)

    led = explained(attempt, goal)
    if led.model.max_error > goal.tol and not goal.max_order:
        alone = _toward_dc(data, goal, progress).model.max_error
        if max(goal.tol, 2 * alone) < led.model.max_error:
            return None
    return in_decibels(led, goal, decibel_allowance(goal.tol, data), attempt)


def _toward_dc(data: Samples, goal: FitOptions, progress: Progress) -> Fitted:
    """A pole far below the samples turns a slight error into a wrong DC, so it needs a reason."""
    used, low = thinned(data, goal.tol), data.f[0]

    def fitted(dc: Array | None, slow: bool) -> Fitted:
        return _refined(used, data, None, dc, goal, progress, slow)

    if not low:
        return fitted(data.s[0], slow=True)
    plain = fitted(None, slow=False)
    if low > NEAR_DC * data.f[-1] or not has_tail(plain.model, low, goal.tol):
        return plain
    freed = fitted(None, slow=True)
    if freed.model.order > plain.model.order and not has_tail(freed.model, low, goal.tol):
        return plain  # its slow poles only stood in for others
    tried = [freed, plain]
    if goal.passive and (dc := blocked_dc(freed.model, low)) is not None:
        tried.insert(0, fitted(dc, slow=True))
    allowed = max(goal.tol, min(found.model.max_error for found in tried))
    return replace(next(f for f in tried if f.model.max_error <= allowed), tail=True)


def fit_line(
    response: Response, f: Array, wavelengths: float, goal: FitOptions, progress: Progress = silent
) -> Fitted:
    """Fit from f[0] to f[-1] Hz and at DC. The error is measured at f and between all samples."""
    dc, asked = response(np.zeros(1))[0], Samples(f, response(f))

    def attempt(goal: FitOptions, allowed: Allowance | None = None) -> Fitted:
        used = sample_line(response, f[0], f[-1], wavelengths, goal.tol)
        return _refined(used, used | asked, response, dc, goal, progress, allowed=allowed)

    with one_thread():
        first = explained(attempt, goal)
        return in_decibels(first, goal, decibel_allowance(goal.tol), attempt)


def _refined(
    used: Samples,
    seen: Samples,
    response: Response | None,
    dc: Array | None,
    goal: FitOptions,
    progress: Progress,
    slow: bool = False,
    allowed: Allowance | None = None,
) -> Fitted:
    """Fit on `used`, measure on `seen`, and fit again with the samples that it misses.

    Where less than the tolerance is `allowed`, an error counts for that much more.
    """

    def scale(at: Samples) -> Array:
        return np.maximum(goal.tol / allowed(at), 1) if allowed else np.ones((len(at.f), 1, 1))

    edge, ports = used.f[-1], used.s.shape[1]
    tol = _LINE_SHARE * goal.tol if response else goal.tol
    best: Fitted | None = None
    poles, least = None, np.inf
    for _ in range(_REFITS):
        most = min(goal.max_order or MOST_STATES, MOST_STATES // ports, len(used.f) - 1)
        problem = replace(_problem(used, tol, goal, dc, response is not None), slow=slow)
        problem = replace(problem, scale=scale(used)) if allowed else problem
        if (inferred := ~np.isin(used.f, seen.f)[:, None, None]).any():
            loose = np.full(used.s.shape, min(tol / INFERRED, 1))
            problem = replace(problem, scale=np.where(inferred, loose, scale(used)))
        found = search(problem, most, goal.passive, progress, poles)
        poles = found.model.poles
        if response:
            fresh = between(used.f, poles * 2 * np.pi * edge)
            seen |= Samples(fresh, response(fresh))
        model = _published(found, edge)
        misses = abs(model.response(seen.f) - seen.s)
        errors = (misses * scale(seen)).max(axis=(1, 2))
        if best is None or errors.max() < least:
            least = errors.max()
            missed = errors.max() > goal.tol
            cause = likely_cause(problem, found, most, goal.passive) if missed else None
            best = Fitted(replace(model, max_error=float(misses.max())), seen, cause)
        # More samples cannot mend a miss on those that were fitted.
        if errors.max() <= (AS_GOOD * found.error if found.error > tol else tol):
            break
        # Take in the samples that miss or nearly do, but at most double the count.
        worst = np.flatnonzero(errors > max(0.8 * tol, 0.9 * found.error))
        used |= seen[np.union1d(worst[:: 1 + len(worst) // len(used.f)], [errors.argmax()])]
    assert best is not None
    return best


def _problem(
    used: Samples, tol: float, goal: FitOptions, dc: Array | None, resolved: bool
) -> Problem:
    if dc is not None:
        dc = clipped(dc.real, 1 - goal.dc_margin) if goal.passive else dc.real
    symmetric = bool(abs(used.s - used.s.mT).max() <= _RECIPROCAL * tol)
    w, weights = used.f / used.f[-1], np.ones(len(used.f))
    return Problem(w, used.s, weights, tol, symmetric, dc, resolved, dc_margin=goal.dc_margin)


def _published(found: Candidate, edge: float) -> Macromodel:
    poles, residues, constant = found.model.pole_residue()
    verdict, scale = found.verdict, 2 * np.pi * edge
    assert verdict
    bands = tuple((float(low * edge), float(high * edge)) for low, high in verdict.bands)
    return Macromodel(
        poles * scale, residues * scale, constant, np.inf, not bands, verdict.peak, bands
    )
