"""`fit`, and plain words on a model that falls short."""

from collections.abc import Iterator

import numpy as np

from ..adapters.common import Progress, silent
from ..adapters.macromodel.fitting import MOST_STATES
from ..adapters.macromodel.model import Macromodel
from ..adapters.macromodel.trials import FitOptions, Fitted
from ..design.arguments import checked_count, checked_tolerance
from ..errors import error_context
from ..sources.opening import Given, opened
from ..sources.source import Source
from ..wording import hertz


def fit(
    source: Given,
    tol: float = 1e-3,
    *,
    max_order: int | None = None,
    passive: bool = True,
    delay: bool | None = None,
    progress: Progress = silent,
) -> Macromodel:
    """A stable pole-residue model of a network or a design, passive unless `passive` is False.

    If `tol` is out of reach this is the best model found, and its `max_error` is the true one.
    `delay` asks for a model of a design with delays, or without. By default a long line gets them.
    """
    goal, found = fit_options(tol, max_order, passive, delay), opened(source)
    with error_context(found.origin):
        return found.fitted(goal, progress).model


def fit_options(
    tol: object, max_order: object, passive: bool, delay: bool | None = None
) -> FitOptions:
    most = None if max_order is None else checked_count("max_order", max_order, 1, 10**6)
    return FitOptions(
        checked_tolerance(tol, 1e-6), most, bool(passive), None if delay is None else bool(delay)
    )


def gain_notes(model: Macromodel) -> Iterator[str]:
    if not model.passive:
        bands = ", ".join(f"{hertz(a)} to {hertz(b)}" for a, b in model.violations[:3])
        yield (
            f"passivity was not enforced, and the model has a gain of up to "
            f"{model.max_singular_value:.6g} ({bands}{', ...' if model.violations[3:] else ''}). "
            "A transient with it can diverge"
        )


def fit_problems(source: Source, fitted: Fitted, goal: FitOptions) -> Iterator[str]:
    """What to tell the user of a missed tolerance."""
    seen, model = fitted.seen, fitted.model
    if model.max_error <= goal.tol:
        return
    gain = np.linalg.svd(seen.s, compute_uv=False)[:, 0]
    causes = {
        "gain": f"gain: the data is not passive (a singular value of {gain.max():.4g} at "
        f"{hertz(seen.f[gain.argmax()])}). For an active device, use --no-passivity",
        "order": f"the bound on the order, {goal.max_order or model.order}. "
        + ("Raise --max-order" if goal.max_order else f"The limit is {MOST_STATES} / ports"),
        "samples": "too few samples for how fast the data changes. Use a finer grid",
        "noise": "noise in the data, which the model does not follow",
        "echoes": "fine detail that the search for poles did not reach. Fit a narrower band",
        "causality": source.acausality(),
    }
    cause = causes[fitted.cause or "causality"]
    yield (
        f"the model's error is {model.max_error:.3g} at {hertz(seen.f[fitted.errors.argmax()])}, "
        f"over the tolerance of {goal.tol:g}. The likely cause is {cause}."
        + (f" --tol {fitted.reachable:g} would pass" if fitted.reachable else "")
        + (", but so loose a model says little" if (fitted.reachable or 0) > 0.2 else "")
    )
