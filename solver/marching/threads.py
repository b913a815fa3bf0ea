"""Share tiles of frequencies among the cores.

Plain threads over a kernel that releases the interpreter lock: unlike Numba's own thread pool,
they are safe after a fork and under calls from several threads at once.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from ..common import Array


def cores() -> int:
    """The cores that this process may use; NUMBA_NUM_THREADS lowers the number."""
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    return max(1, min(available or 1, int(asked) if asked.isdecimal() else 1024))


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(os.cpu_count(), "nutl-march")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def share(work: Callable[[Array], None], tiles: int, cost: float) -> None:
    """Call `work` on disjoint runs of range(tiles). `cost` is roughly in nanoseconds."""
    parts = max(1, min(cores(), tiles, int(cost // 60_000)))
    runs = [np.arange(tiles * i // parts, tiles * (i + 1) // parts) for i in range(parts)]
    others = [_pool().submit(work, run) for run in runs[1:]]
    work(runs[0])
    for other in others:
        other.result()
