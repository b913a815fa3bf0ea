"""Models of made-up channels with connectors, ripple and noise: `channels.py [growth] [peers]`.

growth: whole exports of a single-ended cable at three lengths, by the clock. The worst error is
against the noisy data.
peers: a pair of 200 wavelengths with delays, without them, and by scikit-rf's `auto_fit`, which is
stopped after LIMIT seconds. A build is the CPU time from data to netlist, with no check in ngspice.
Its errors are rms, against the true channel, between the samples.
"""

import json
import multiprocessing
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from skrf.vectorFitting import VectorFitting
from timing import elements, process, row, table

import nutl_export as nutl

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from random_channels import Measurement, channel, linear_grid, measure

F_MAX, NOISE, LIMIT = 20e9, 1e-3, 300
BITS, BIT = 200, 2e-10
# The command's status would be 1, since noisy data misses the tolerance.
EXPORT = "import sys, nutl_export as nutl; nutl.export(*sys.argv[1:], delay=True)"


def measured(wavelengths, conductors):
    true = channel(wavelengths, conductors, f_max=F_MAX)
    network = measure(true, linear_grid(wavelengths, F_MAX)[1:], NOISE)
    return Measurement(true, network, NOISE, wavelengths / F_MAX)


def in_child(function, *arguments):
    """Its result, from a process that is stopped after LIMIT seconds."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply_async(function, arguments).get(LIMIT)


def bit_stream(netlist, minbreak=False):
    """Seconds in ngspice, for bits into port 1 of a pair between 50 ohm ends."""
    levels = np.random.default_rng(0).integers(0, 2, BITS)
    corners = "\n".join(
        f"+ {k * BIT:g} {levels[k - 1] if k else 0} {(k + 0.4) * BIT:g} {level}"
        for k, level in enumerate(levels)
    )
    deck, step = netlist.with_name("bits.sp"), 1 / (10 * F_MAX)
    deck.write_text(
        f"bits\n.include {netlist.name}\nV1 s 0 pwl(\n{corners})\nX1 a b c d 0 {netlist.stem}\n"
        "R1 s a 50\nR2 b 0 50\nR3 c 0 50\nR4 d 0 50\n.save v(c)\n"
        + (f".options minbreak={step:g}\n" if minbreak else "")
        + f".tran {step:g} {BITS * BIT:g} 0 {step:g}\n.end\n"
    )
    return process("ngspice", "-b", "-r", "bits.raw", deck.name, cwd=deck.parent)[0]


def build_ours(wavelengths, folder, delay):
    """Seconds to build, order, elements, error, and the bits without and with minbreak."""
    data, started = measured(wavelengths, 2), time.process_time()
    done = nutl.export(data.network, folder, delay=delay, verify=False, report=False)
    seconds, model, netlist = time.process_time() - started, done.macromodel, done.files["netlist"]
    error = data.true_error(model.response)
    return (
        seconds,
        model.order,
        elements(netlist),
        error,
        *(bit_stream(netlist, on) for on in (False, True)),
    )


def build_theirs(wavelengths, folder):
    """Seconds to build, order, elements and error. Passivity is not enforced."""
    data, started = measured(wavelengths, 2), time.process_time()
    fit, netlist = VectorFitting(data.network), folder / "auto_fit.sp"
    fit.auto_fit()
    fit.write_spice_subcircuit_s(str(netlist))
    seconds = time.process_time() - started

    def response(f):
        entries = [[fit.get_model_response(i, j, f) for j in range(4)] for i in range(4)]
        return np.moveaxis(entries, -1, 0)

    order = int(fit.get_model_order(fit.poles))
    return seconds, order, elements(netlist), data.true_error(response)


def compare_peers(folder, wavelengths=200):
    def show(name, figures):
        row(name, *figures, *[""] * (len(ours) - len(figures)))

    def beside(name, figures):
        show(name, figures)
        show("over that with delays", np.divide(figures, ours[: len(figures)]))

    table(
        f"{wavelengths} wavelengths",
        "build, s",
        "order",
        "elements",
        "error",
        f"{BITS} bits, s",
        "with minbreak",
    )
    ours = build_ours(wavelengths, folder, delay=True)
    show("with delays", ours)
    beside("without delays", build_ours(wavelengths, folder, delay=False))
    try:
        beside("scikit-rf", in_child(build_theirs, wavelengths, folder))
    except multiprocessing.TimeoutError:
        show("scikit-rf", [f"over {LIMIT}"])


def write_cable(wavelengths, path):
    measured(wavelengths, 1).network.write_touchstone(path)


def show_growth(folder, lengths=(100, 1000, 10_000)):
    table("wavelengths", "elements", "whole export, s", "MB", "ratios to the first", "worst error")
    first = None
    for wavelengths in lengths:
        path, output = folder / f"cable{wavelengths}.s2p", folder / "models"
        in_child(write_cable, wavelengths, path)
        whole = process(sys.executable, "-c", EXPORT, path, output)
        figures = elements(output / f"{path.stem}.cir"), *whole
        first = first or figures
        ratios = ", ".join(f"{ratio:.3g}" for ratio in np.divide(figures, first))
        summary = json.loads((output / f"{path.stem}.json").read_text())
        row(wavelengths, *figures, ratios, summary["macromodel"]["max_error"])


if __name__ == "__main__":
    # Growth comes first, since a child's peak memory starts from that of its parent.
    sections = {"growth": show_growth, "peers": compare_peers}
    chosen = set(sys.argv[1:] or sections)
    if chosen - sections.keys():
        sys.exit(__doc__)
    for name, section in sections.items():
        if name in chosen:
            with tempfile.TemporaryDirectory() as place:
                section(Path(place))
            print()
