"""What a model reached in ohms and dB: the words for it, and what ngspice must then show."""

from collections.abc import Iterator

import numpy as np

from ..adapters.common import Array
from ..adapters.macromodel.accuracy import (
    Accuracy,
    accuracy_of,
    in_units,
    noise_of,
    wanted,
)
from ..adapters.macromodel.trials import FitOptions, Fitted
from ..wording import hertz

_FRESH_GRID = 1.5  # an error that is owned up to may peak this much higher between the samples
_NAMES = {
    "impedance": "the impedance",
    "resistance": "the impedance's real part (ESR, and so Q)",
    "transmission": "transmission above -60 dB",
}


def misses(accuracy: Accuracy, goal: FitOptions) -> str:
    """Each error that is over its aim, in words; or ""."""
    aims = wanted(goal.tol)
    return "; ".join(
        f"{_NAMES[name]} is off by up to {in_units(name, error)}, where the aim is "
        + in_units(name, getattr(aims, name))
        for name, error in accuracy.over(aims).items()
    )


def accuracy_notes(fitted: Fitted, goal: FitOptions, measured: bool) -> Iterator[str]:
    """`measured` is for data, which can have noise; a design has none."""
    if not (over := fitted.accuracy.over(wanted(goal.tol))):
        return
    seen, name = fitted.seen, next(iter(over))
    ours = fitted.model.response(seen.f)
    at = _worst(fitted, name, ours)
    if measured and abs(ours - seen.s)[at].max() < 2 * noise_of(seen.s)[at].max():
        cause = "The data scatters by about as much there, from noise or too few digits"
    elif goal.max_order:
        cause = f"No closer model was found within --max-order {goal.max_order}"
    else:
        cause = "No closer causal" + (" and passive" if goal.passive else "") + " model was found"
    yield f"{misses(fitted.accuracy, goal)}. The {name} is worst at {hertz(seen.f[at])}. {cause}"


def _worst(fitted: Fitted, name: str, ours: Array) -> int:
    """The sample with the largest such error, by halving."""
    seen = fitted.seen
    among = np.flatnonzero(seen.f > 0)

    def error(at: Array) -> float:
        return getattr(accuracy_of(seen.f[at], ours[at], seen.s[at], fitted.part), name) or 0

    while len(among) > 1:
        among = max(np.array_split(among, 2), key=error)
    return int(among[0])


def accuracy_limits(fitted: Fitted, goal: FitOptions) -> Accuracy:
    """The aims; or where the user is told that the fit missed one, about what it reached."""
    aims = wanted(goal.tol)
    missed = {name: _FRESH_GRID * error for name, error in fitted.accuracy.over(aims).items()}
    return Accuracy(**vars(aims) | missed)
