"""What a model reached in ohms and dB: the words for it, and what ngspice must then show."""

from collections.abc import Iterator

import numpy as np

from ..adapters.macromodel.accuracy import Accuracy, in_units, worth_a_warning
from ..adapters.macromodel.budget import Budget
from ..adapters.macromodel.problem import FitOptions
from ..adapters.macromodel.result import FitResult
from ..adapters.network.samples import noise_of
from ..wording import hertz
from .fit import why_stopped

_FRESH_GRID = 1.5  # an error that a warning gave may peak this much higher between the samples
_NAMES = {
    "impedance": "the impedance",
    "resistance": "the impedance's real part (ESR, and so Q)",
    "transmission": "transmission above -60 dB",
}


def misses(accuracy: Accuracy, options: FitOptions, part: bool = True) -> str:
    """Each error that is over its aim, in words; or ""."""
    aims = worth_a_warning(options.tol, part)
    return "; ".join(
        f"{_NAMES[name]} is off by up to {in_units(name, error)}, where the aim is "
        + in_units(name, getattr(aims, name))
        for name, error in accuracy.over(aims).items()
    )


def accuracy_notes(
    result: FitResult, options: FitOptions, budget: Budget, measured: bool
) -> Iterator[str]:
    """`measured` is for data, which can have noise; a design has none."""
    if not (over := result.accuracy.over(worth_a_warning(options.tol, bool(result.part)))):
        return
    seen, name = result.samples, next(iter(over))
    ours = result.model.response(seen.f)
    at = int(np.nanargmax(result.error_curves[name]))
    if budget.stopped:
        cause = why_stopped(budget)
    elif measured and abs(ours - seen.s)[at].max() < 2 * noise_of(seen.s)[at].max():
        cause = "The data scatters by about as much there, from noise or too few digits"
    elif options.tol > 1e-3 and result.model.max_error <= options.tol:
        cause = f"--tol {options.tol:g} allows that. Lower it for a closer model"
    elif options.max_order:
        cause = f"No closer model was found within --max-order {options.max_order}"
    else:
        cause = (
            "No closer causal" + (" and passive" if options.passive else "") + " model was found"
        )
    words = misses(result.accuracy, options, bool(result.part))
    yield f"{words}. The {name} is worst at {hertz(seen.f[at])}. {cause}"


def accuracy_limits(result: FitResult, options: FitOptions) -> Accuracy:
    """The aims; or where the user is told that the fit missed one, about what it reached."""
    aims = worth_a_warning(options.tol, bool(result.part))
    missed = {name: _FRESH_GRID * error for name, error in result.accuracy.over(aims).items()}
    return Accuracy(**vars(aims) | missed)
