"""An AC and a transient bench. Each returns its largest departure from the closed form."""

import tempfile
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from .programs import Analysis

Z0, SOURCE, LOAD = 50, 25, 200  # ohms; the last two make echoes
STAGES = 4  # of the low-pass that keeps the step inside the band
POINTS = 202  # 201 steps, which share no factor with the lines' resonances


def ac(simulate, netlist, case):
    """In S, every entry, from 0 Hz to the top of the band."""
    analysis = Analysis("ac", case.top, case.top / (POINTS - 1), case.nodes)
    errors = []
    for k, node in enumerate(case.nodes):
        drive = ["v1 in 0 dc 0 ac 1", f"g1 0 {node} in 0 {2 / Z0}"]
        f, volts = _run(simulate, netlist, drive, [Z0] * case.ports, analysis)
        errors.append(abs(volts - np.eye(case.ports)[k] - case.s(f)[:, :, k]).max())
    return np.max(errors)


def transient(simulate, netlist, case, bias=0.25):
    """In volts, at every port, over three round trips of a 1 V step from `bias` into port 1."""
    ramp, lag = 2 / case.top, 0.5 / case.top
    ohms = np.repeat([SOURCE, LOAD], case.ports // 2)
    drive = [f"v1 s0 0 pulse({bias} {bias + 1} {ramp} {ramp} {ramp} 1 2)"]
    for k in range(1, STAGES + 1):
        drive += [f"gs{k} 0 s{k} s{k - 1} 0 1", f"rs{k} s{k} 0 1", f"cs{k} s{k} 0 {lag}"]
    drive += [f"g1 0 n0 s{STAGES} 0 {1 / SOURCE}"]
    analysis = Analysis("tran", 6 * case.delay + 5 * ramp, 0.01 / case.top, case.nodes)
    t, volts = _run(simulate, netlist, drive, ohms, analysis)

    def gain(p):
        """From the source to each port, at the Laplace variable p."""
        s, one = case.s(p / (2j * np.pi)), np.eye(case.ports)
        entering = np.linalg.inv((one - s) / Z0 + (one + s) / ohms[:, None])[..., :1] / SOURCE
        return ((one + s) @ entering)[..., 0]

    def step(p):
        edge = np.exp(-p * ramp) * -np.expm1(-p * ramp) / (ramp * p**2) / (1 + p * lag) ** STAGES
        return gain(p) * edge[:, None]

    truth = bias * gain(np.zeros(1)).real + _inverse_laplace(step, analysis)(t)
    return abs(volts - truth).max()


def _inverse_laplace(transform, analysis):
    """By a damped Fourier series. What wraps around is exp(-16) of the signal."""
    t = 4 * analysis.step * np.arange(analysis.steps)
    damping = 16 / t[-1]
    p = damping + 2j * np.pi * np.fft.rfftfreq(len(t), t[1])
    damped = np.fft.irfft(transform(p), len(t), axis=0) / t[1]
    return CubicSpline(t, damped * np.exp(damping * t)[:, None])


def _run(simulate, netlist, drive, ohms, analysis):
    loads = [f"r{node} {node} 0 {r}" for node, r in zip(analysis.nodes, ohms, strict=True)]
    bench = ["* bench", *drive, *loads, f"x1 {' '.join(analysis.nodes)} 0 dut", ""]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "dut.cir").write_text(netlist)
        Path(folder, "bench.cir").write_text("\n".join(bench))
        rows = simulate(Path(folder), analysis)
    if not np.isfinite(rows).all():
        raise RuntimeError("the result is not finite")
    axis = rows[:, 0].real
    if np.diff(np.r_[0, axis, analysis.stop]).max() > 1.5 * analysis.step:
        raise RuntimeError(f"the run has a gap, or stopped early: its last point is {axis[-1]:g}")
    return axis, rows[:, 1:]
