"""What all the fits of one model share: a limit on their work, and the record of their attempts."""

import math
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cache
from typing import Literal

from threadpoolctl import ThreadpoolController

from ..common import ATTEMPT, Progress, silent

# The sum of order x ports over the attempts, after which only steps that are needed are taken.
# Work is counted, not timed, so that a model does not depend on the machine's speed.
_WORK = 6000


@dataclass(frozen=True)
class Attempt:
    step: str  # what was changed since the last
    order: int
    error: float  # the largest of S; inf if enforcement gave up


@dataclass
class Budget:
    progress: Progress = silent
    attempts: list[Attempt] = field(default_factory=list)
    work: int = 0
    seconds: float = math.inf
    stopped: Literal["time", "interrupt"] | None = None

    @property
    def spent(self) -> bool:
        return self.work > _WORK

    def record(self, attempt: Attempt, ports: int) -> None:
        self.attempts.append(attempt)
        self.work += attempt.order * ports
        result = f"error {attempt.error:.2e}" if attempt.error < 1e30 else "too far from passive"
        self.progress(
            f"{ATTEMPT}{len(self.attempts)}: {attempt.step}, order {attempt.order}, {result}"
        )


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """On matrices of this size BLAS threads lose time, and make results depend on the cores."""
    limit: AbstractContextManager[object] = _libraries().limit(limits=1, user_api="blas")
    return limit
