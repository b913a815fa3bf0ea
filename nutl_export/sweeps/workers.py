"""Run one function over many arguments, on this machine's cores."""

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice
from typing import Any, TypeVar

from ..adapters.scratch import scratch

Task = TypeVar("Task")
Results = Generator[tuple[Task, Any], None, None]
_THREAD_VARIABLES = (
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
)


def run_locally(work: Callable[[Task], Any], tasks: list[Task], jobs: int) -> Results[Task]:
    """Yield each task with its result, or with the exception if its worker died."""
    from loky import ProcessPoolExecutor

    def run_pool(tasks: Iterable[Task], jobs: int, max_pending: int) -> Results[Task]:
        with scratch() as temporary:  # killed workers cannot remove their own temporary folders
            env = dict.fromkeys(_THREAD_VARIABLES, "1") | {"TMPDIR": str(temporary.folder)}
            pool = ProcessPoolExecutor(
                jobs, initializer=_follow_parent, initargs=(os.getpid(),), env=env
            )
            try:
                yield from run_tasks(
                    lambda k: pool.submit(work, k), tasks, max_pending, keep_going=False
                )
            finally:
                pool.shutdown(kill_workers=True)

    waiting, left = iter(tasks), len(tasks)
    while left:
        suspects = []
        for task, result in run_pool(waiting, min(jobs, left), 2 * jobs):
            left -= 1
            if isinstance(result, BaseException):
                suspects.append(task)
            else:
                yield task, result
        for task in suspects:  # one dead worker fails all pending tasks, so retry each alone
            yield from run_pool([task], 1, 1)


def _follow_parent(parent: int) -> None:
    """In a worker: ignore Ctrl-C, which the parent handles, and exit when the parent does."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def run_tasks(
    submit: Callable[[Task], Future[Any]],
    tasks: Iterable[Task],
    max_pending: int,
    keep_going: bool,
    watch: Callable[[], None] = lambda: None,
) -> Results[Task]:
    """Submit the tasks, and yield each with its result or exception as it finishes.

    At most `max_pending` are submitted at a time, which bounds the memory. After a failure no more
    are submitted, unless `keep_going`. `watch` is called at least once a second while waiting.
    """
    waiting = iter(tasks)
    running: dict[Future[Any], Task] = {}
    while True:
        for task in islice(waiting, max(max_pending - len(running), 0)):
            try:
                running[submit(task)] = task
            except RuntimeError as error:  # the pool broke while it was idle
                max_pending = 0
                yield task, error
                break
        if not running:
            return
        watch()
        for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
            failure = RuntimeError("it was cancelled") if future.cancelled() else future.exception()
            max_pending = max_pending if failure is None or keep_going else 0
            yield running.pop(future), failure or future.result()
