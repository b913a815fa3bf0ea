"""Studies of accuracy, too long for the tests: `claims.py [boards] [modes] [edges] [loss]`."""

import itertools
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import row, table

import nutl_export as nutl

TESTS = Path(__file__).parents[1] / "tests"
sys.path += map(str, [TESTS, TESTS / "solver/lines", TESTS / "adapters/spice"])
import test_dispersion  # noqa: E402
import test_timing  # noqa: E402
from truth import C0, design, exponential_taper, ramp  # noqa: E402

BOARDS = {
    "1.55 mm FR-4": ({"height": 1.55e-3, "er": 4.4, "tan_delta": 0.02}, 20e9),
    "1.52 mm low-loss laminate": ({"height": 1.52e-3, "er": 3.55, "tan_delta": 0.0027}, 25e9),
    "0.635 mm alumina": ({"height": 0.635e-3, "er": 9.8, "tan_delta": 1e-4}, 38e9),
}


def boards():
    """The fit's error on uniform lines, for each law of impedance."""
    table("board", "lines", "causal: within 1e-3, worst", "dispersive: within 1e-3, worst")
    for name, (board, stop) in BOARDS.items():
        height = board["height"]
        strips = [{"type": "microstrip", "impedance": ohms} for ohms in (30, 50, 90)]
        coplanar = {"type": "cpw", "width": height, "gap": height / 5}
        strips += [coplanar | {"grounded": grounded} for grounded in (True, False)]
        cells = []
        for model in ("causal", "dispersive"):
            errors = []
            for strip, length in itertools.product(strips, (0.025, 0.1)):
                metal = {"conductivity": "copper", "thickness": 17e-6, "length": length}
                line = design(board | strip | metal | {"model": model}, stop=stop, points=401)
                errors.append(nutl.fit(line).max_error)
            cells.append(f"{sum(error <= 1e-3 for error in errors)}, {max(errors):.1e}")
        row(name, len(errors), *cells)


def modes():
    """Modal permittivity against full-wave solutions: rms, and at most."""
    table("section", "7.5 GHz mm", "if quasi-static", "15 GHz mm", "if quasi-static")
    for family in ("bare", "covered", "layered"):
        errors = test_dispersion.errors(family).mT.reshape(-1, 4).T
        row(family, *(f"{np.sqrt((e**2).mean()):.1%}, {e.max():.1%}" for e in errors))


def edges():
    """The worst error in ngspice, at the edges and the step that each netlist states."""
    top, worst = 5e9, {}
    impedances = (20, 21), (50, 100), (100, 99)
    sizes = [*itertools.product((0.1, 1, 10, 30), [False]), (10, True), (100, True)]
    for (near, far), (wavelengths, delay) in itertools.product(impedances, sizes):
        length = wavelengths * C0 / top
        section = {"type": "ideal", "length": length, "impedance": ramp(near, far, "exponential")}
        with tempfile.TemporaryDirectory() as folder:
            done = nutl.export(design(section, stop=top), folder, report=False, delay=delay)
            text, stated = done.files["netlist"].read_text(), done.summary["macromodel"]
        shapes = {
            "ramp": test_timing.straight(stated["fastest_edge"]),
            "Gaussian": test_timing.gaussian(stated["fastest_gaussian_edge"]),
            "ramp of 2 / the top": test_timing.straight(2 / top),
        }
        for shape, ends in itertools.product(shapes, [(50, 50), (25, 1000)]):
            error = test_timing.error(
                text,
                lambda f: exponential_taper(f, near, far, length),  # noqa: B023
                shapes[shape],
                stated["largest_step"],
                (3 * wavelengths + 15) / top,
                np.array(ends),
            )
            worst[shape, ends] = max(worst.get((shape, ends), 0), error)
    table("edge", "ends (ohm)", f"worst of {len(impedances) * len(sizes)} lines")
    for (shape, ends), error in worst.items():
        row(shape, ends, f"{error:.2%}")


def loss():
    """The same for data of lossy lines, with and without a capacitance at the launch."""
    top = test_timing.TOP
    table("loss at the top", "ramp x top", "Gaussian x top", "worst", "through edges: worst")
    for db in 3, 10, 20, 40:
        rises, errors = [], []
        for impedance, launch in itertools.product((50, 75), (0, 0.5e-12)):
            truth = test_timing.channel(db, impedance, launch=launch)
            text, timing = test_timing.fitted(truth)
            rises.append([timing.ramp * top, timing.gaussian * top])
            shapes = [
                (test_timing.straight(timing.ramp), [0, 1]),
                (test_timing.gaussian(timing.gaussian), [0, 1]),
                (test_timing.straight(timing.through_ramp), [1]),
                (test_timing.gaussian(timing.through_gaussian), [1]),
            ]
            errors += [
                [test_timing.error(text, truth, e, timing.step, 9e-9, ends, at) for e, at in shapes]
                for ends in np.array([(50, 50), (25, 1000)])
            ]
        spans = (f"{min(each):.2g} to {max(each):.2g}" for each in np.transpose(rises))
        worst = np.max(errors, axis=0).reshape(2, 2).max(axis=1)
        row(f"{db} dB", *spans, *(f"{error:.2%}" for error in worst))


STUDIES = {"boards": boards, "modes": modes, "edges": edges, "loss": loss}
for name in sys.argv[1:] or STUDIES:
    STUDIES[name]()
