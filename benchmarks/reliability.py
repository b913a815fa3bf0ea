"""Export the tests' random lines, and count those that meet every check.

Three arguments give the numbers of closed-form lines, of stack-ups and of long lines with delays,
in place of 500, 100 and 100.
"""

import sys
import tempfile
import time
from pathlib import Path

import nutl_export as nutl

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from random_lines import random_design, random_long_line, random_stackup


def trial(what, make, count, delay=None):
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(count):
            started = time.perf_counter()
            design = make(seed)
            done = nutl.export(design, folder, report=False, delay=delay)
            seconds, model = time.perf_counter() - started, done.macromodel
            runs.append((seconds, design.name, model.order, done.ok and model.passive))
            for problem in done.summary["problems"]:
                print(f"{design.name}: {problem}", flush=True)
    runs.sort()
    good = sum(run[-1] for run in runs)
    print(f"{good} of {count} {what} are passive, within 1e-3 and pass in ngspice")
    print(f"median {runs[count // 2][0]:.2f} s")
    print("slowest {:.1f} s ({}, order {})".format(*runs[-1]), flush=True)


lines, stackups, long = map(int, sys.argv[1:] or (500, 100, 100))
if lines:
    trial("lines", random_design, lines)
if stackups:
    trial("stack-ups", random_stackup, stackups)
if long:
    trial("long lines", random_long_line, long, delay=True)
