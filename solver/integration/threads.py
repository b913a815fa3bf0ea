"""Share an integration among the cores.

Plain threads over a kernel that releases the interpreter lock: unlike Numba's own thread pool,
they are safe after a fork and under calls from several threads at once.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache


def cores() -> int:
    """The cores that this process may use; NUMBA_NUM_THREADS lowers the number."""
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    return max(1, min(available or 1, int(asked) if asked.isdecimal() else 1024))


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(os.cpu_count(), "nutl-solver")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def partition(count: int, cost: float) -> list[slice]:
    """Split range(count) among as many cores as `cost`, in nanoseconds, makes worthwhile."""
    parts = max(1, min(cores(), count, int(cost // 200_000))) if cost > 400_000 else 1
    return [slice(count * i // parts, count * (i + 1) // parts) for i in range(parts)]


def run_parallel(jobs: Sequence[Callable[[], None]]) -> None:
    others = [_pool().submit(job) for job in jobs[1:]]
    jobs[0]()
    for other in others:
        other.result()
