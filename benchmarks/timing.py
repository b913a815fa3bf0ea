"""What the benchmarks share."""

import os
import subprocess
import sys
import time
from pathlib import Path

DESIGNS = Path(__file__).with_name("designs")
NUTL = [sys.executable, "-m", "nutl_export"]


def best_of(function, seconds=2.0):
    """The shortest time of as many calls as fit into `seconds`, and the last result."""
    times, deadline = [], time.perf_counter() + seconds
    while not times or time.perf_counter() < deadline:
        started = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - started)
    return min(times), result


def process(*words, **options):
    """Seconds of a command, and the peak megabytes of the largest process that it waited for."""
    started = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    child = subprocess.Popen([str(word) for word in words], **quiet, **options)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{words} failed")
    return time.perf_counter() - started, usage.ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )


def table(*headings):
    row(*headings)
    print("|---" * len(headings) + "|")


def row(*cells):
    print(
        "|",
        " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells),
        "|",
        flush=True,
    )


def elements(netlist):
    return sum(line[:1].isalpha() for line in netlist.read_text().splitlines())
