"""Models with delays beside rational ones, and how they grow with length."""

import tempfile
from pathlib import Path

import numpy as np
from timing import DESIGNS, NUTL, best_of, elements, process, row, table

import nutl_export as nutl

BITS, BIT = 200, 1e-9


def bit_stream(netlist, step):
    """Seconds in ngspice, between 50 ohm ends."""
    levels = np.random.default_rng(0).integers(0, 2, BITS)
    corners = "\n".join(
        f"+ {k * BIT:g} {levels[k - 1] if k else 0} {(k + 0.4) * BIT:g} {level}"
        for k, level in enumerate(levels)
    )
    deck = netlist.with_name("bits.sp")
    deck.write_text(
        f"bits\n.include {netlist.name}\nV1 s 0 pwl(\n{corners})\nR1 s a 50\n"
        f"X1 a b 0 {netlist.stem}\nR2 b 0 50\n.save v(b)\n"
        f".tran {step:g} {BITS * BIT:g} 0 {step:g}\n.end\n"
    )
    return process("ngspice", "-b", "-r", "bits.raw", deck.name, cwd=deck.parent)[0]


def cable(wavelengths, tapered):
    length = wavelengths / 48  # at 10 GHz
    inductance = '{ shape = "linear", from = 300e-9, to = 420e-9 }' if tapered else 360e-9
    return (
        f'[frequency]\nstop = "10 GHz"\npoints = 1001\n[[section]]\ntype = "rlgc"\n'
        f"length = {length}\nl = {inductance}\nc = 64e-12\nr = 0.02\nr_skin = 4e-5\n"
    )


with tempfile.TemporaryDirectory() as name:
    folder, runs = Path(name), []
    # The commands come first, since a child's peak memory starts from that of its parent.
    for kind, lengths in ("uniform", (100, 1000, 10_000, 100_000)), ("taper", (100, 1000, 2000)):
        for wavelengths in lengths:
            (path := folder / f"{kind}{wavelengths}.toml").write_text(
                cable(wavelengths, kind == "taper")
            )
            runs.append(
                (kind, wavelengths, path, process(*NUTL, "export", path, "-o", folder, "--delay"))
            )
    table("line", "wavelengths", "elements", "fit, s", "whole `export`, s", "MB")
    for kind, wavelengths, path, whole in runs:
        seconds = best_of(lambda path=path: nutl.fit(nutl.load_design(path), delay=True), 1)[0]
        row(kind, wavelengths, elements(path.with_suffix(".cir")), seconds, *whole)

    print()
    taper = nutl.load_design(DESIGNS / "long.toml")
    table("133-wavelength taper", "order", "elements", "fit, s", f"{BITS} bits, s")
    step, times = None, []
    for delay in (False, True):
        seconds, model = best_of(lambda delay=delay: nutl.fit(taper, delay=delay))
        done = nutl.export(taper, folder, delay=delay, verify=False, report=False)
        step = step or 1 / (10 * taper.frequency[-1])  # the same for both
        times.append((seconds, bit_stream(folder / "long.cir", step)))
        row(
            "delays" if delay else "rational",
            model.order,
            elements(folder / "long.cir"),
            *times[-1],
        )
    row("ratio", "", "", *np.divide(*times))
