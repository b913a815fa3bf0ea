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

Key = TypeVar("Key")
Results = Generator[tuple[Key, Any], None, None]
_ONE_THREAD = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def locally(work: Callable[[Key], Any], keys: list[Key], jobs: int) -> Results[Key]:
    """Each key with its result, or with the exception of a worker that died on it."""
    from loky import ProcessPoolExecutor

    def batch(keys: Iterable[Key], jobs: int, ahead: int) -> Results[Key]:
        with scratch() as place:  # workers are killed outright, so their folders go inside this one
            env = dict.fromkeys(_ONE_THREAD, "1") | {"TMPDIR": str(place.folder)}
            pool = ProcessPoolExecutor(jobs, initializer=_follow, initargs=(os.getpid(),), env=env)
            try:
                yield from results_of(lambda k: pool.submit(work, k), keys, ahead, carry_on=False)
            finally:
                pool.shutdown(kill_workers=True)

    waiting, left = iter(keys), len(keys)
    while left:
        suspects = []
        for key, result in batch(waiting, min(jobs, left), 2 * jobs):
            left -= 1
            if isinstance(result, BaseException):
                suspects.append(key)
            else:
                yield key, result
        for key in suspects:  # one death fails all work in hand, so each is tried again alone
            yield from batch([key], 1, 1)


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def results_of(
    submit: Callable[[Key], Future[Any]],
    keys: Iterable[Key],
    ahead: int,
    carry_on: bool,
    watch: Callable[[], None] = lambda: None,
) -> Results[Key]:
    """Only `ahead` tasks are in hand at a time, so memory does not grow with their number."""
    waiting = iter(keys)
    running: dict[Future[Any], Key] = {}
    while True:
        for key in islice(waiting, max(ahead - len(running), 0)):
            try:
                running[submit(key)] = key
            except RuntimeError as error:  # the pool broke while it was idle
                ahead = 0
                yield key, error
                break
        if not running:
            return
        watch()
        for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
            failure = RuntimeError("it was cancelled") if future.cancelled() else future.exception()
            ahead = ahead if failure is None or carry_on else 0
            yield running.pop(future), failure or future.result()
