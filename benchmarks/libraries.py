"""Listing, adding and removing in a library of 10,000 models, beside a plain copy of its file."""

import sys
import tempfile
from pathlib import Path

from timing import DESIGNS, NUTL, process, row, table

# In a process of its own, since a child's peak memory starts from that of its parent.
MULTIPLY = """
import shutil, sys, h5py
with h5py.File(sys.argv[1]) as one, h5py.File(shutil.copy(*sys.argv[1:]), "r+", libver="v108") as f:
    for k in range(10_000):
        one.copy("models/one", f["models"], f"copy{k}")
    del f["models/one"]
"""

with tempfile.TemporaryDirectory() as folder:
    design, library = Path(folder, "line.toml"), Path(folder, "library.h5")
    design.write_text((DESIGNS / "exponential.toml").read_text().replace("1001", "201"))
    export = [*NUTL, "export", design, "-o", folder, "--no-report", "--name"]
    process(*export, "one")
    process(*export, "with_delays", "--delay")
    process(sys.executable, "-c", MULTIPLY, Path(folder, "one.h5"), library)
    table("work", "time (s)", "peak memory (MB)", "file (MB)")

    def measure(work, *words):
        seconds, megabytes = process(*words)
        row(work, seconds, round(megabytes), round(library.stat().st_size / 2**20))

    def command(work, verb, *words):
        measure(work, *NUTL, "library", verb, library, *words)

    measure("`cp` of the file", "cp", library, Path(folder, "copy.h5"))
    Path(folder, "copy.h5").unlink()
    command("`list`", "list", "--json")
    command("`add` one model", "add", Path(folder, "one.h5"))
    command("`remove` one model", "remove", "copy5000")
    command("`add` the first model with delays", "add", Path(folder, "with_delays.h5"))
    command("`remove` the last model with delays", "remove", "with_delays")
    command(
        "`remove` 3000, which writes the rest anew", "remove", *map("copy{}".format, range(3000))
    )
