"""Time and peak memory of whole commands, beside those of importing the numerical libraries."""

import os
import sys
import tempfile
from pathlib import Path

from timing import DESIGNS, NUTL, process, row, table

with tempfile.TemporaryDirectory() as folder:
    out, fanout = Path(folder), Path(__file__).parents[1] / "examples/fanout.toml"
    solve = ["solve", DESIGNS / "exponential.toml", "-o", out / "x.s2p"]
    runs = {
        "--help": ["--help"],
        "solve exponential": solve,
        "export board": ["export", DESIGNS / "board.toml", "-o", out],
        "export board --no-report": ["export", DESIGNS / "board.toml", "-o", out, "--no-report"],
        "export fanout (12 ports)": ["export", fanout, "-o", out],
        "export long (133 wavelengths)": ["export", DESIGNS / "long.toml", "-o", out],
    }
    imports = "import numpy, scipy.optimize, h5py, matplotlib.figure"
    base = min(process(sys.executable, "-c", imports) for _ in range(3))
    table("command", "time (s)", "ratio to the imports", "peak memory (MB)")
    row(imports, base[0], 1, round(base[1]))
    for name, words in runs.items():
        seconds, megabytes = min(process(*NUTL, *words) for _ in range(1 if "long" in name else 3))
        row(name, seconds, seconds / base[0], round(megabytes))
    cold = process(*NUTL, *solve, env=os.environ | {"NUMBA_CACHE_DIR": str(out / "empty")})
    row("solve exponential, first run", cold[0], cold[0] / base[0], round(cold[1]))
