"""What all the fits of one model share: limits on work and time, and the record of attempts."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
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
    started: float = field(default_factory=time.monotonic)

    @property
    def over(self) -> bool:
        """Whether to stop now, with the best that there is. Every loop of the fit asks."""
        if not self.stopped and time.monotonic() - self.started > self.seconds:
            self.stopped = "time"
        return self.stopped is not None

    @property
    def spent(self) -> bool:
        return self.work > _WORK

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """A first Ctrl-C ends a fit that has a time limit as that would. A second is raised."""

        def stop(number: int, frame: object) -> None:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            self.stopped = "interrupt"
            self.progress("stopping with the best model so far. Ctrl-C again stops at once")

        ours = threading.current_thread() is threading.main_thread() and self.seconds < math.inf
        if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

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
