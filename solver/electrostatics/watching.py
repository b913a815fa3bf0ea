"""Progress of field solutions, which lie too deep in reading a design to be handed a callback."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count

from ..common import Progress

SOLVING_FIELDS = "field solution "  # how such a message of progress starts
_watcher: ContextVar[Callable[[int, int], None] | None] = ContextVar("watcher", default=None)


@contextmanager
def watch_fields(progress: Progress) -> Iterator[None]:
    """Within this, `progress` hears of each field solution as it starts."""
    numbers = count(1)

    def tell(traces: int, panels: int) -> None:
        size = f"{traces} trace{'s' * (traces > 1)}, {panels} panels"
        progress(f"{SOLVING_FIELDS}{next(numbers)} of the stack-up: {size}")

    token = _watcher.set(tell)
    try:
        yield
    finally:
        _watcher.reset(token)


def announce_solution(traces: int, panels: int) -> None:
    if tell := _watcher.get():
        tell(traces, panels)
