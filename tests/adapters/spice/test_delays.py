"""Netlists with delays in users' circuits, against bounce diagrams."""

import numpy as np
import pytest
from scipy.optimize import brentq
from simulators import ngspice
from truth import C0, design

import nutl_export as nutl

DELAY = 2e-8  # 200 wavelengths


def edge(t):
    return (1 + np.tanh((t - 1e-9) / 1.5e-10)) / 2


EDGE = "(1+tanh((time-1n)/150p))/2"


def written(section, folder):
    done = nutl.export(design(section), folder, name="dut", delay=True, verify=False, report=False)
    assert done.macromodel.delays
    return done.files["netlist"]


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    """75 ohm and lossless."""
    section = {"type": "ideal", "length": C0 * DELAY, "impedance": 75}
    return written(section, tmp_path_factory.mktemp("line"))


def test_a_long_bit_stream_through_a_lossy_cable(tmp_path):
    cable = {"type": "rlgc", "length": 4, "l": 375e-9, "c": 1 / 15e9, "r": 0.5, "r_skin": 2e-4}
    bits, ui = np.random.default_rng(1).integers(0, 2, 500), 5e-10
    corners = (np.arange(len(bits))[:, None] + [0.7, 1.3]).ravel() * ui
    levels = np.c_[np.r_[0, bits[:-1]], bits].ravel()
    corners, levels = np.r_[0, corners, 501.7 * ui, 502.3 * ui], np.r_[0, levels, bits[-1], 0]
    source = "".join(f"\n+ {t:.9g} {v}" for t, v in zip(corners, levels, strict=True))
    elements = [f"v1 in 0 pwl({source})", "r1 in a 30", "x1 a b 0 dut", "r2 b 0 150", "c2 b 0 2p"]
    t, far = ngspice(written(cable, tmp_path), elements, "tran 10p 270n 0 10p", "b")

    # The telegrapher's solution by a damped FFT, so that the skin effect's tail does not fold back.
    time, damping = np.arange(2**18) * 5e-12, 1e7
    s = damping + 2j * np.pi * np.fft.rfftfreq(len(time), time[1])
    z, y = 0.5 + 2e-4 * np.sqrt(s / np.pi) + s * 375e-9, s / 15e9
    zc, travel, load = np.sqrt(z / y), 4 * np.sqrt(z) * np.sqrt(y), 1 / 150 + s * 2e-12
    gain = 1 / (np.cosh(travel) * (1 + 30 * load) + np.sinh(travel) * (zc * load + 30 / zc))
    drive = np.interp(time, corners, levels) * np.exp(-damping * time)
    true = np.fft.irfft(np.fft.rfft(drive) * gain) * np.exp(damping * time)
    assert t[-1] == pytest.approx(270e-9) and np.ptp(far) > 0.8
    assert abs(far - np.interp(t, time, true)).max() < 5e-3


def test_open_ends_climb_the_right_staircase(line):
    """A current step into a line that is open at both ends: nothing takes energy out."""
    elements = [f"b1 0 a i={EDGE}/75", "x1 a b 0 dut"]
    t, far = ngspice(line, elements, f"tran 40p {100 * DELAY} 0 40p uic", "b")
    treads = np.interp(DELAY * np.arange(2, 100, 2), t, far)
    assert t[-1] == pytest.approx(100 * DELAY)
    assert treads == pytest.approx(2 * np.arange(1, 50), rel=2e-3)


def test_a_pulse_between_open_ends_never_grows(line):
    kick = "i=0.01*(time-2n)/400p*exp(-((time-2n)/400p)^2)"
    t, far = ngspice(line, [f"b1 0 a {kick}", "x1 a b 0 dut"], "tran 40p 4u 0 40p uic", "b")
    energy = np.diff(
        np.interp(2 * DELAY * np.arange(101), t[1:], np.cumsum(far[1:] ** 2 * np.diff(t)))
    )
    assert energy[0] == pytest.approx(1.5**2 * 4e-10 * np.sqrt(np.pi / 32), rel=0.01)
    assert energy.max() < 1.002 * energy[0] and energy[-1] > 0.8 * energy[0]


def test_a_diode_load_and_its_echoes(line):
    elements = [f"b1 in 0 v=3*{EDGE}", "r1 in a 25", "x1 a b 0 dut", "d1 b 0 clamp"]
    t, far = ngspice(line, [*elements, ".model clamp d is=1e-12"], "tran 10p 130n 0 10p", "b")

    def clamped(wave):
        return brentq(lambda v: v + 75e-12 * np.expm1(v / 0.025865) - 2 * wave, -20, 1)

    def arriving(t):
        """Bergeron's method: the source's own wave, and its echo of what the diode sent back."""
        if t < DELAY:
            return 0.0
        before = arriving(t - 2 * DELAY)
        return 0.75 * 3 * edge(t - DELAY) - 0.5 * (clamped(before) - before)

    miss = abs(far[::10] - [clamped(arriving(at)) for at in t[::10]])
    assert far.max() > 0.6 and miss.max() < 5e-3
