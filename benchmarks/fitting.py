"""nutl.fit beside scikit-rf's auto_fit and passivity_enforce, and both netlists in ngspice."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
from skrf.vectorFitting import VectorFitting
from timing import DESIGNS, best_of, process, row, table

import nutl_export as nutl


def skrf_fit(network):
    fit = VectorFitting(network)
    fit.auto_fit()
    fit.passivity_enforce()
    return fit


def skrf_response(fit, f):
    return np.array([[fit.get_model_response(i, j, f) for j in (0, 1)] for i in (0, 1)]).transpose(
        2, 0, 1
    )


def passive(response):
    """The same test for both: dense samples up to a thousand times the band."""
    f = np.r_[np.linspace(0, 3e10, 30_001), np.geomspace(3e10, 1e13, 3000)]
    return "yes" if np.linalg.svd(response(f), compute_uv=False).max() <= 1 + 1e-9 else "no"


def transient(netlist, name, pins):
    deck = netlist.with_suffix(".deck")
    lines = ["bench", f'.include "{netlist}"', "v1 in 0 sin(0 1 3g)", "r1 in a 25", "r2 b 0 150"]
    lines += [f"x1 {pins} {name}", ".save v(b)", ".tran 1p 40n 0 1p", ".meas tran top max v(b)"]
    deck.write_text("\n".join([*lines, ".end", ""]))
    return process("ngspice", "-b", deck)[0]


warnings.simplefilter("ignore")
names = ("exponential", "stopband", "stepped", "lossy", "board")
networks = {name: nutl.solve(nutl.load_design(DESIGNS / f"{name}.toml")).network for name in names}
table("design", "tool", "time (ms)", "order", "error", "passive")
ratios = []
for name, network in networks.items():
    ours, model = best_of(lambda: nutl.fit(network))  # noqa: B023
    row(name, "nutl.fit", round(1e3 * ours), model.order, model.max_error, passive(model.response))
    theirs, fit = best_of(lambda: skrf_fit(network))  # noqa: B023
    error = abs(skrf_response(fit, network.f) - network.s).max()
    verdict = passive(lambda f: skrf_response(fit, f))  # noqa: B023
    row(name, "scikit-rf", round(1e3 * theirs), fit.get_model_order(fit.poles), error, verdict)
    ratios.append(theirs / ours)
print(f"\nspeed, geometric mean: {np.exp(np.mean(np.log(ratios))):.1f} times scikit-rf's\n")

table("design", "order", "our netlist (s)", "scikit-rf's netlist (s)", "ratio")
with tempfile.TemporaryDirectory() as folder:
    for name in ("exponential", "lossy", "board"):
        done = nutl.export(networks[name], folder, verify=False, report=False)
        poles, fit = done.macromodel.poles, VectorFitting(networks[name])
        # The very same model, in scikit-rf's form.
        fit.poles, fit.proportional_coeff = poles[poles.imag >= 0], np.zeros(4)
        fit.residues = done.macromodel.residues[poles.imag >= 0].reshape(-1, 4).T
        fit.constant_coeff = done.macromodel.constant.ravel()
        fit.write_spice_subcircuit_s(str(Path(folder, "peer.sp")), "peer")
        both = (done.files["netlist"], name, "a b 0"), (Path(folder, "peer.sp"), "peer", "a b")
        ours, theirs = np.min([[transient(*each) for each in both] for _ in range(15)], axis=0)
        row(name, len(poles), ours, theirs, theirs / ours)
