"""Load or compile a Numba kernel on its first call, with a message and without losing Ctrl-C."""

import signal
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from numba.core import config, event

from ..common import COMPILING, LineError, Progress


class _StartListener(event.Listener):
    def __init__(self, action: Callable[[], None]) -> None:
        self.action, self.thread = action, threading.current_thread()

    def on_start(self, event: object) -> None:
        if threading.current_thread() is self.thread:
            self.action()

    def on_end(self, event: object) -> None:
        pass


_loaded: set[Hashable] = set()


def load(empty_call: Callable[[], None], kind: Hashable, progress: Progress) -> None:
    """Load a `kind` of kernel from the disk cache by calling it. Report any compilation."""
    if kind in _loaded:
        return
    if config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise LineError("the solver runs only as compiled code. Unset NUMBA_DISABLE_JIT")
    pending = [COMPILING]

    def announce() -> None:
        if pending:
            progress(pending.pop())

    with (
        _defer_signals() as release,
        event.install_listener("numba:compile", _StartListener(announce)),
        event.install_listener("numba:run_pass", _StartListener(release)),
    ):
        empty_call()
    _loaded.add(kind)


@contextmanager
def _defer_signals() -> Iterator[Callable[[], None]]:
    """Defer signals such as Ctrl-C until the yielded function is called, or the block ends.

    LLVM calls back into Python, and an exception that is raised there is lost.
    """
    held: list[Callable[[], object]] = []

    def hold(handler: Callable[..., object], *arguments: object) -> None:
        held.append(partial(handler, *arguments))

    def release() -> None:
        while held:
            held.pop()()

    with ExitStack() as stack:
        stack.callback(release)
        if threading.current_thread() is threading.main_thread():  # only it receives signals
            for number in signal.valid_signals():
                if callable(handler := signal.getsignal(number)):
                    stack.callback(signal.signal, number, handler)
                    signal.signal(number, partial(hold, handler))
        yield release
