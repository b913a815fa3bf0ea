"""The edge and the time step that a netlist states, tried in ngspice against closed forms."""

import re

import numpy as np
import pytest
from truth import (
    C0,
    design,
    echoing_model,
    exponential_taper,
    network,
    ramp,
    s_from_transfer,
    uniform_transfer,
)

import nutl_export as nutl
from nutl_export.adapters.spice import ngspice
from nutl_export.adapters.spice.timing import timing_of
from nutl_export.adapters.spice.writer import netlist_text

TOP, LENGTH, ENDS = 5e9, 0.4, np.array([25, 1000])


def straight(rise):
    """An edge is a source, and the Laplace transform of its slope."""
    whole = rise / 0.8
    return f"v1 s 0 pwl(0 0 {whole} 1)", lambda s: -np.expm1(-s * whole) / (s * whole)


def gaussian(rise):
    width = rise / 2.563
    u = f"(time*{1 / width}-6)"  # ngspice has no erf. This is within 2e-4 of it
    source = f"b1 s 0 v=0.5+0.5*tanh(0.79788456*({u}+0.044715*{u}*{u}*{u}))"
    return source, lambda s: np.exp((s * width) ** 2 / 2 - 6 * width * s)


def error(netlist, truth, edge, step, stop=8e-9, ends=ENDS, ports=(0, 1)):
    """The worst at any of `ports`, as a share of the swing, between mismatched ends."""
    source, slope = edge
    bench = [source, f"r1 s a {ends[0]}", f"r2 b 0 {ends[1]}", "x1 a b 0 line", ".save v(a) v(b)"]
    commands = [f"tran {step} {stop} 0 {step}", ngspice.SAVE]
    (plot,) = ngspice.simulate([*netlist.splitlines(), *bench], commands, 60).plots
    count, period = 2**16, 4 * stop
    s = (8 + 2j * np.pi * np.arange(count // 2)) / period  # damped, so that no tail folds back
    matrix = truth(s / (2j * np.pi))
    echo = np.eye(2) - ((ends - 50) / (ends + 50))[:, None] * matrix
    incident = np.linalg.inv(echo)[..., :1] * 50 / (50 + ends[0])
    t = np.arange(count) * period / count
    spectra = (incident + matrix @ incident)[..., 0].T * slope(s) / s
    volts = np.fft.irfft(spectra, count) * count / period * np.exp(s[0].real * t)
    misses = [
        np.interp(plot["time"], t, v) - plot[f"v({n})"] for n, v in zip("ab", volts, strict=True)
    ]
    return abs(np.array(misses)[[*ports]]).max() * ends.sum() / ends[1]


def taper(f):
    return exponential_taper(f, 50, 100, LENGTH)


def channel(db, impedance=50, wavelengths=10, launch=0):
    """S(f) of a line that loses `db` at TOP by skin effect, behind a shunt of `launch` farads."""

    def truth(f):
        s = 2j * np.pi * f
        travel = s * wavelengths / TOP + db / 8.686 * np.sqrt(s / np.pi / TOP)
        travel = travel.real.clip(None, 15) + 1j * travel.imag  # more would cost T its digits
        shunt = np.eye(2) - (s * launch)[:, None, None] * [[0, 0], [1, 0]]
        return s_from_transfer(uniform_transfer(impedance, travel) @ shunt)

    return truth


def fitted(truth):
    """The netlist of its samples, and what that allows."""
    f = np.linspace(0, TOP, 601)
    model = nutl.fit(network(f, truth(f)))
    return netlist_text("line", model, np.full(2, 50.0), []), timing_of(model, 0, TOP)


def stated(netlist, pattern):
    number, prefix = re.search(pattern.format(r"([\d.]+) ([fpn])s"), netlist).groups()
    return float(number) * {"f": 1e-15, "p": 1e-12, "n": 1e-9}[prefix]


def test_a_rational_netlist_keeps_the_word_of_its_header(tmp_path):
    section = {"type": "ideal", "length": LENGTH, "impedance": ramp(50, 100, "exponential")}
    done = nutl.export(design(section, stop=TOP), tmp_path, verify=False, report=False)
    text = done.files["netlist"].read_text()
    assert "T lines" not in text
    slow, fast = stated(text, "{} as a straight ramp"), stated(text, "{} if Gaussian")
    step = stated(text, "Largest time step: {}")
    assert error(text, taper, straight(slow), step) < 0.01
    assert error(text, taper, gaussian(fast), step) < 0.01
    assert error(text, taper, gaussian(fast / 3), step) > 0.02
    assert error(text, taper, gaussian(fast), 6 * step) > 0.02


@pytest.mark.parametrize("seconds", [2.03e-9, 3e-12])
def test_so_does_one_with_delays(seconds):
    def truth(f):
        s = 2j * np.pi * f
        return s_from_transfer(uniform_transfer(75, s * seconds - np.log(1 - 0.6 * s / (s + 1e10))))

    model = echoing_model(75, seconds, 0.6, 1e10)
    timing, text = timing_of(model, 0, TOP), netlist_text("line", model, model.z0, [])
    assert timing.step < seconds
    assert error(text, truth, gaussian(timing.gaussian), timing.step) < 0.01
    assert error(text, truth, straight(timing.ramp), timing.step) < 0.01


@pytest.mark.parametrize("ends", [(50, 50), (25, 1000)])
@pytest.mark.parametrize("db", [0, 10])
def test_the_edges_follow_the_loss_and_are_not_needlessly_slow(db, ends):
    truth = channel(db, 55)
    text, timing = fitted(truth)
    for shape, rise, faster in (straight, timing.ramp, 5), (gaussian, timing.gaussian, 3):
        assert error(text, truth, shape(rise), timing.step, ends=np.array(ends)) < 0.01
        assert error(text, truth, shape(rise / faster), timing.step, ends=np.array(ends)) > 0.01


@pytest.mark.parametrize("ends", [(50, 50), (25, 1000)])
def test_a_very_lossy_channel_takes_a_ramp_shorter_than_a_period_of_its_top(ends):
    truth = channel(25, 55)
    text, timing = fitted(truth)
    assert timing.ramp < 0.8 / TOP
    for edge in straight(timing.ramp), gaussian(timing.gaussian):
        assert error(text, truth, edge, timing.step, ends=np.array(ends)) < 0.01


def test_a_launch_that_reflects_allows_a_faster_edge_at_the_far_end_alone():
    truth = channel(40, launch=1e-12)
    text, timing = fitted(truth)
    assert timing.through_ramp < timing.ramp / 4
    assert error(text, truth, straight(timing.ramp), timing.step) < 0.01
    assert error(text, truth, straight(timing.through_ramp), timing.step, ports=[1]) < 0.01
    assert error(text, truth, gaussian(timing.through_gaussian), timing.step, ports=[1]) < 0.01


def test_a_band_that_starts_late_has_a_step_for_its_carrier_and_no_edge(tmp_path):
    line = design({"type": "ideal", "length": 2.0, "impedance": 50}, start=4.5e9, stop=TOP)
    text = nutl.export(line, tmp_path, verify=False, report=False).files["netlist"].read_text()
    assert "Fastest edge: none" in text
    step, carrier = stated(text, "Largest time step: {}"), 4.8e9
    envelope = "exp(-0.5*(time*2.5e8-5)^2)"
    bench = [f"b1 s 0 v=2*{envelope}*cos({2 * np.pi * carrier}*time)", "r1 s a 50", "r2 b 0 50"]
    commands = [f"tran {step} 30n 0 {step}", ngspice.SAVE]
    circuit = [*text.splitlines(), *bench, "x1 a b 0 line", ".save v(b)"]
    (plot,) = ngspice.simulate(circuit, commands, 60).plots
    t = plot["time"] - 2.0 / C0
    truth = np.exp(-0.5 * (t * 2.5e8 - 5) ** 2) * np.cos(2 * np.pi * carrier * t)
    assert abs(plot["v(b)"] - truth).max() < 0.01
