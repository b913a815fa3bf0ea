"""What a stack-up costs: a whole export, and one cross-section as traces and layers are added."""

import resource
import sys
import tempfile
from multiprocessing import get_context

from timing import DESIGNS, NUTL, best_of, process, row, table

import nutl_export as nutl

SIZES = [(2, 1), (1, 1), (4, 1), (8, 1), (16, 1), (2, 4), (2, 8), (2, 16), (2, 32), (16, 32)]


def masked(traces, layers, width):
    """Etched traces under mask, on 0.1 mm for each layer. No two neighbouring layers are alike."""
    trace = {"layer": layers, "width": width, "etch": 20e-6, "thickness": 35e-6}
    section = {
        "type": "stackup",
        "length": 0.04,
        "conductivity": "copper",
        "layers": [
            {"thickness": 1e-4, "er": (4.1, 3.6)[k % 2], "tan_delta": 0.016} for k in range(layers)
        ],
        "mask": {"thickness": 30e-6, "over_traces": 15e-6, "er": 3.8, "tan_delta": 0.025},
        "traces": [trace, *[trace | {"gap": 0.16e-3}] * (traces - 1)],
    }
    return nutl.build_design(frequency={"stop": 1e9}, section=[section])


def cross_section(traces, layers):
    """Seconds for L, C and the losses, and the peak megabytes of this process."""
    masked(1, 1, 1e-4)  # the first call imports
    widths = (0.14e-3 + 1e-9 * k for k in range(10**6))  # never the same, since fields are cached
    seconds, _ = best_of(lambda: masked(traces, layers, next(widths)), 1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def exports():
    table("export", "time (s)", "ratio", "memory (MB)")
    with tempfile.TemporaryDirectory() as folder:
        runs = {
            name: min(
                process(*NUTL, "export", DESIGNS / f"{name}.toml", "-o", folder) for _ in range(2)
            )
            for name in ("bare_neck", "masked_neck")
        }
    for name, (seconds, megabytes) in runs.items():
        row(name, seconds, seconds / runs["bare_neck"][0], round(megabytes))


def cross_sections():
    table("traces", "layers", "time (s)", "ratio", "memory (MB)")
    pair = None
    for size in SIZES:
        with get_context("spawn").Pool(1) as fresh:
            seconds, megabytes = fresh.apply(cross_section, size)
        pair = pair or seconds
        row(*size, seconds, seconds / pair, round(megabytes))


if __name__ == "__main__":
    exports()
    cross_sections()
