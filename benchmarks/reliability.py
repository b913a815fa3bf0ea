"""Export the tests' random lines, 500 of them, and count those that meet every check."""

import sys
import tempfile
import time
from pathlib import Path

import nutl_export as nutl

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from random_lines import random_design

COUNT = 500

runs = []
with tempfile.TemporaryDirectory() as folder:
    for seed in range(COUNT):
        design, started = random_design(seed), time.perf_counter()
        done = nutl.export(design, folder, report=False)
        seconds, model = time.perf_counter() - started, done.macromodel
        runs.append((seconds, design.name, model.order, done.ok and model.passive))
        for problem in done.summary["problems"]:
            print(f"{design.name}: {problem}", flush=True)
runs.sort()
print(f"{sum(run[-1] for run in runs)} of {COUNT} are passive, within 1e-3 and pass in ngspice")
print(f"median {runs[COUNT // 2][0]:.2f} s")
print("slowest {:.1f} s ({}, order {})".format(*runs[-1]))
