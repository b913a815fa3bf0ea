"""`fit`, and plain words on a model that falls short."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..adapters.common import Progress, silent
from ..adapters.macromodel.budget import Budget
from ..adapters.macromodel.model import Macromodel
from ..adapters.macromodel.problem import MAX_STATES, FitOptions
from ..adapters.macromodel.result import FitResult
from ..design.arguments import check_count, check_tolerance
from ..errors import error_context
from ..sources.opening import Given, open_source
from ..sources.selection import Selection
from ..wording import hertz
from .modeller import Modeller, modeller_for


def fit(
    source: Given,
    tol: float = 1e-3,
    *,
    max_order: int | None = None,
    passive: bool = True,
    delay: bool | None = None,
    start: float | str | None = None,
    stop: float | str | None = None,
    ports: Sequence[int] | None = None,
    progress: Progress = silent,
) -> Macromodel:
    """Fit a stable macromodel to a design or to data, and write nothing.

    Parameters
    ----------
    source : a Design, a Solution, a scikit-rf Network, or the path of a design or Touchstone file.
    tol : the largest error of any entry of S.
    max_order : the most poles that the model may have.
    passive : False keeps the gain of an active device.
    delay : True asks for a model with delays, and False for a rational one. By default a design
        gets delays if it is too long for a rational model.
    start, stop : use only this band of data, ends included. In Hz, or as text like "19 GHz".
    ports : use these ports of data, counted from 1, in this order. The others end in their
        references.
    progress : is called with a line of text as the work goes on.

    Returns
    -------
    The Macromodel. If `tol` is out of reach it is the best one found, so compare its `max_error`.
    """
    options = fit_options(tol, max_order, passive, delay)
    found = open_source(source, selection=Selection(start, stop, ports))
    with error_context(found.origin):
        return modeller_for(found, options, Budget(progress)).fit().model


def fit_options(
    tol: object, max_order: object, passive: bool, delay: bool | None = None
) -> FitOptions:
    limit = None if max_order is None else check_count("max_order", max_order, 1, 10**6)
    return FitOptions(
        check_tolerance(tol, 1e-6), limit, bool(passive), None if delay is None else bool(delay)
    )


def gain_notes(model: Macromodel) -> Iterator[str]:
    if not model.passive:
        bands = ", ".join(f"{hertz(a)} to {hertz(b)}" for a, b in model.violations[:3])
        yield (
            f"passivity was not enforced, and the model has a gain of up to "
            f"{model.max_singular_value:.6g} ({bands}{', ...' if model.violations[3:] else ''}). "
            "A transient with it can diverge"
        )


def fit_problems(modeller: Modeller, result: FitResult, options: FitOptions) -> Iterator[str]:
    """What to tell the user of a missed tolerance."""
    seen, model = result.samples, result.model
    if model.max_error <= options.tol:
        return
    gain = np.linalg.svd(seen.s, compute_uv=False)[:, 0]
    causes = {
        "gain": f"gain: the data is not passive (a singular value of {gain.max():.4g} at "
        f"{hertz(seen.f[gain.argmax()])}). For an active device, use --no-passivity",
        "order": f"the bound on the order, {options.max_order or model.order}. "
        + ("Raise --max-order" if options.max_order else f"The limit is {MAX_STATES} / ports"),
        "samples": "too few samples for how fast the data changes. Use a finer grid",
        "noise": "noise in the data, which the model does not follow",
        "echoes": "fine detail that the search for poles did not reach. Fit a narrower band",
        "causality": modeller.why_not_causal(),
    }
    cause = causes[result.cause or "causality"]
    yield (
        f"the model's error is {model.max_error:.3g} at {hertz(seen.f[result.errors.argmax()])}, "
        f"over the tolerance of {options.tol:g}. The likely cause is {cause}."
        + (f" --tol {result.reachable:g} would pass" if result.reachable else "")
        + (", but so loose a model says little" if (result.reachable or 0) > 0.2 else "")
    )
