"""A sweep on one core and on two, and its cost per model as it grows."""

import tempfile
from pathlib import Path

from timing import DESIGNS, NUTL, process, row, table

with tempfile.TemporaryDirectory() as folder:
    design = Path(folder, "family.toml")
    text = (DESIGNS / "exponential.toml").read_text().replace("to = 100", 'to = "far"')
    design.write_text(text.replace("1001", "201") + "\n[parameters]\nfar = 100\n")

    def sweep(count, jobs, *more):
        library = Path(folder, f"{count}-{jobs}-{len(more)}.h5")
        words = ["sweep", design, "--vary", f"far=60:100:{count}", "-o", library, "-j", jobs, *more]
        return process(*NUTL, *words)

    sweep(2, 2)
    table(
        "models",
        "jobs",
        "ngspice",
        "time (s)",
        "ms per model",
        "ratio to the first",
        "peak memory (MB)",
    )
    for more in ((), ("--no-verify",)):
        first = None
        for count, jobs in ((100, 1), (100, 2), (1000, 2)):
            seconds, megabytes = sweep(count, jobs, *more)
            first = first or seconds / count
            figures = (
                seconds,
                round(1e3 * seconds / count),
                first * count / seconds,
                round(megabytes),
            )
            row(count, jobs, "no" if more else "yes", *figures)
