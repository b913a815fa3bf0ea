"""nutl.solve beside scikit-rf's cascade and a NumPy cascade, at equal accuracy."""

import warnings

import numpy as np
import skrf
from scipy.constants import c
from skrf.media import DefinedGammaZ0, MLine
from timing import DESIGNS, best_of, row, table

import nutl_export as nutl

F = np.linspace(0, 10e9, 1001)
LENGTH, Z0 = 0.1, np.array([50, 100])


def midpoints(count):
    return (np.arange(count) + 0.5) / count


def s_of(a, b, c, d):
    b, c, ratio = b / np.sqrt(Z0.prod()), c * np.sqrt(Z0.prod()), np.sqrt(Z0[1] / Z0[0])
    a, d, two = a * ratio, d / ratio, np.full(len(a), 2)
    return (
        np.array([[a + b - c - d, two], [two, b - a - c + d]]).transpose(2, 0, 1)
        / (a + b + c + d)[:, None, None]
    )


def exact():
    half, phase = np.log(2) / 2, 2 * np.pi * F * LENGTH / c
    root = np.sqrt(phase**2 - half**2 + 0j)
    even, odd, grow = np.cos(root), np.sin(root) / root, np.sqrt(2)
    series, shunt = 50j * phase * odd * grow, 1j * phase * odd / (50 * grow)
    return s_of((even + half * odd) / grow, series, shunt, (even - half * odd) * grow)


def numpy_cascade(count):
    phase = 2 * np.pi * F * LENGTH / (c * count)
    even, odd = np.cos(phase), 1j * np.sin(phase)
    a, b, k, d = np.eye(2, dtype=complex).reshape(4, 1) * np.ones(len(F))
    for z in 50 * 2 ** midpoints(count):
        series, shunt = odd * z, odd / z
        a, b, k, d = (
            a * even + b * shunt,
            a * series + b * even,
            k * even + d * shunt,
            k * series + d * even,
        )
    return s_of(a, b, k, d)


def skrf_cascade(count, z0_port=50):
    """With no port impedance, each section stays on its own, which scikit-rf joins faster."""
    frequency, gamma = skrf.Frequency.from_f(F, unit="Hz"), 2j * np.pi * F / c
    media = (
        DefinedGammaZ0(frequency, z0_port=z0_port, z0=z, gamma=gamma)
        for z in 50 * 2 ** midpoints(count)
    )
    line = skrf.network.cascade_list([medium.line(LENGTH / count, "m") for medium in media])
    line.renormalize(Z0)
    return line.s


def skrf_microstrip(count):
    frequency = skrf.Frequency.from_f(F[1:], unit="Hz")
    board = {"h": 1.55e-3, "t": 35e-6, "ep_r": 4.4, "tand": 0.02, "rho": 1 / 5.8e7, "rough": 0}
    media = (MLine(frequency, z0_port=50, w=w, **board) for w in 3e-3 - 2.4e-3 * midpoints(count))
    return skrf.network.cascade_list([medium.line(0.04 / count, "m") for medium in media]).s


def enough(error_at_64, tol):
    """Midpoint sections are second order."""
    return int(np.ceil(64 * np.sqrt(error_at_64 / tol)))


def compare(name, design, tol, truth, peers):
    nutl.solve(design, tol)
    ours, done = best_of(lambda: nutl.solve(design, tol))
    row(name, "nutl.solve", done.steps, abs(done.s - truth).max(), 1e3 * ours, 1)
    for label, (cascade, its_truth) in peers.items():
        count = enough(abs(cascade(64) - its_truth)[1:].max(), tol)
        seconds, s = best_of(lambda: cascade(count))  # noqa: B023
        row(
            name,
            label,
            count,
            abs(s - its_truth)[1:].max(),
            round(1e3 * seconds),
            round(seconds / ours),
        )


warnings.simplefilter("ignore")
table("line", "solver", "steps", "true error", "time (ms)", "ratio")
peers = {"NumPy cascade": (numpy_cascade, exact()), "scikit-rf cascade": (skrf_cascade, exact())}
peers["scikit-rf, sections not renormalised"] = lambda count: skrf_cascade(count, None), exact()
compare("exponential, 1e-6", nutl.load_design(DESIGNS / "exponential.toml"), 1e-6, exact(), peers)

# The two microstrip models differ slightly, so each is measured against its own converged result.
taper = {"type": "microstrip", "length": 0.04, "height": 1.55e-3, "thickness": 35e-6, "er": 4.4}
taper |= {
    "tan_delta": 0.02,
    "conductivity": 5.8e7,
    "width": {"shape": "linear", "from": 3e-3, "to": 6e-4},
}
design = nutl.build_design(
    frequency={"start": F[1], "stop": F[-1], "points": 1000}, section=[taper]
)
converged = (4 * skrf_microstrip(512) - skrf_microstrip(256)) / 3
peers = {"scikit-rf cascade": (skrf_microstrip, converged)}
compare("lossy microstrip, 1e-4", design, 1e-4, nutl.solve(design, 1e-10).s, peers)
