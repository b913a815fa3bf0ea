"""Solving, beside another checkout of the project: `checkouts.py CHECKOUT`."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import DESIGNS, NUTL, process, row, table

HERE = Path(__file__).resolve().parent
PROGRAM = """
import sys
import numpy as np
from timing import best_of
import nutl_export as nutl

dense, random = nutl.load_design(sys.argv[1]), np.random.default_rng(0)
x = np.linspace(0, 1, 20)
strip = {"type": "microstrip", "length": 0.08, "height": 0.762e-3, "thickness": 35e-6, "er": 3.5}
strip |= {"tan_delta": 0.0018, "conductivity": "copper"}

def changed():
    levels = 1.2 * np.sin(np.pi * x) * np.cos(24 * x) + random.normal(0, 0.01, 20)
    width = {"x": 0.08 * x, "values": 1.7e-3 * np.exp(levels), "interpolation": "pchip"}
    section = [strip | {"width": width}]
    return nutl.solve(nutl.build_design(frequency={"stop": 6e9, "points": 61}, section=section))

changed()
print(best_of(changed)[0], best_of(lambda: nutl.solve(dense))[0])
"""


def times(checkout, dense):
    where = {"cwd": checkout, "env": os.environ | {"PYTHONPATH": f"{checkout}{os.pathsep}{HERE}"}}
    said = subprocess.check_output([sys.executable, "-c", PROGRAM, dense], **where)
    command = process(*NUTL, "solve", dense, "-o", dense.with_suffix(".s2p"), **where)[0]
    return *map(float, said.split()), command


if len(sys.argv) != 2:
    sys.exit(__doc__)
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "dense.toml")
    path.write_text((DESIGNS / "long.toml").read_text().replace("1601", "100000"))
    ours, theirs = (
        times(checkout, path) for checkout in (HERE.parent, Path(sys.argv[1]).resolve())
    )
table("work", "this, s", "the other, s", "ratio")
names = "20 knots, built and solved", "100,000 frequencies, `solve`", "The same as a command"
for name, a, b in zip(names, ours, theirs, strict=True):
    row(name, a, b, b / a)
