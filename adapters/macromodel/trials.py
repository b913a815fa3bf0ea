"""What is asked of a fit, what comes of it, and the further trials that follow a miss."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from threadpoolctl import ThreadpoolController

from ..common import Array
from .accuracy import Accuracy, accuracy_of
from .diagnosis import Cause
from .model import Macromodel
from .parts import Part
from .problem import DC_MARGIN
from .sampling import Samples

_LOOSER = (1.05, 1.1, 1.3, 2)  # margins over a missed error, tried in turn for one that is met
_TIGHTER = (0.7, 0.3, 0.85)  # shares of a missed error, tried for a better model
_TRIAL_STATES = 1800  # order x ports, over all further trials, which bounds their time
_SHORT = 1000  # samples
AS_GOOD = 1.1  # errors within this factor are alike


@dataclass(frozen=True)
class FitOptions:
    tol: float
    max_order: int | None = None
    passive: bool = True
    delay: bool | None = None  # for a line; None leaves it to its length
    dc_margin: float = DC_MARGIN  # pieces in a row share it


@dataclass(frozen=True)
class Fitted:
    model: Macromodel
    seen: Samples  # where its error was measured
    cause: Cause | None = None  # why the tolerance was missed
    reachable: float | None = None  # a tolerance that was tried and met, if this one was missed
    tail: bool = False  # the data has no DC point, and grows like 1 / f toward its first sample
    part: Part | None = None  # the lumped part that the data is
    inferred: Samples | None = None  # below the data, along the delay of its through paths

    @property
    def errors(self) -> Array:
        return self.seen.errors(self.model.response)

    @cached_property
    def accuracy(self) -> Accuracy:
        return accuracy_of(self.seen.f, self.model.response(self.seen.f), self.seen.s, self.part)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """On matrices of this size BLAS threads lose time, and make results depend on the cores."""
    limit: AbstractContextManager[object] = _libraries().limit(limits=1, user_api="blas")
    return limit


def affordable(missed: Fitted) -> int:
    """How many more fits like this one are worth their time. A long file counts up to double."""
    samples, ports, _ = missed.seen.s.shape
    length = min(max(samples / _SHORT, 1), 2)
    return max(int(_TRIAL_STATES / (missed.model.order * ports * length)), 1)


def explained(attempt: Callable[[FitOptions], Fitted], goal: FitOptions) -> Fitted:
    """Fit; after a miss, find the cause, and by trial a tolerance that is met."""
    with one_thread():
        best = looser = attempt(goal)
        if best.model.max_error <= goal.tol:
            return best
        cause, tol = best.cause, goal.tol
        if goal.max_order:  # too few poles look like any other cause, so see what more would do
            free = attempt(replace(goal, max_order=None))
            helps = free.model.max_error <= max(goal.tol, best.model.max_error / 2)
            cause = "order" if helps or not free.cause else free.cause
        trials = affordable(best)
        # A tolerance nearly in reach steers the search otherwise, and may end below this error.
        # Noise gives way only a little.
        for share in (_TIGHTER[-1:] if cause == "noise" else _TIGHTER)[: trials - 1]:
            if (between := share * best.model.max_error) > AS_GOOD * goal.tol:
                trials -= 1
                other = attempt(replace(goal, tol=between))
                best = other if other.model.max_error < best.model.max_error else best
        for margin in _LOOSER[-trials:] if trials > 1 else _LOOSER[2:3]:
            tol = _rounded_up(
                margin * max(tol, min(looser.model.max_error, 1.5 * tol), best.model.max_error)
            )
            looser = attempt(replace(goal, tol=tol))
            smaller = looser.model.order < best.model.order
            if looser.model.max_error < best.model.max_error * (AS_GOOD if smaller else 1):
                best = looser
            if best.model.max_error <= goal.tol:
                return replace(best, cause=None)
            if looser.model.max_error <= tol:
                return replace(best, cause=cause, reachable=tol)
        return replace(best, cause=cause)


def _rounded_up(value: float) -> float:
    step = 10.0 ** (np.floor(np.log10(value)) - 1)
    return float(f"{np.ceil(value / step) * step:.2g}")
