"""The transient on a delay made of poles: long steps pass a right one, and fail wrong ones."""

from dataclasses import replace

import numpy as np
import pytest

from nutl_export.adapters.spice import reader
from nutl_export.adapters.spice.transient import ladder
from nutl_export.adapters.spice.verification import Limits, Reference, verify

TOP, STAGES, TAU = 1e10, 40, 1e-11


def chain(f, gain=1, later=0):
    """All-pass stages, one way."""
    jw = 2j * np.pi * f
    through = gain * ((1 - jw * TAU) / (1 + jw * TAU)) ** STAGES * np.exp(-jw * later)
    return through[:, None, None] * [[0, 0], [1, 0]]


def checked(more=(), passive=True, band=(0, TOP), **wrong):
    """The AC sweep's truth is always right, so that the transient is judged alone."""
    lines = [
        ".subckt dut a b",
        "ra a 0 50",
        "rb b 0 50",
        "e0 w0 0 a 0 1",
        f"gb 0 b w{STAGES} 0 40m",
    ]
    for k in range(STAGES):
        lines += [f"gm{k} 0 m{k} w{k} 0 1", f"rm{k} m{k} 0 1", f"c{k} m{k} 0 {TAU}"]
        lines += [f"gw{k} 0 w{k + 1} m{k} 0 2", f"gn{k} w{k + 1} 0 w{k} 0 1", f"rw{k} w{k + 1} 0 1"]
    circuit = replace(reader.parse("\n".join([*lines, *more, ".ends"]), 2), passive=passive)
    f, z0 = np.linspace(*band, 101), np.full(2, 50.0)
    truth = Reference(f, chain(f), z0, None, lambda f: chain(f, **wrong), band, np.arange(0))
    return verify(circuit, truth, Limits(1e-6, 1e-3))


def unstable(hertz, q):
    """A resonator with a negative resistor, which changes S by 1e-4 at most."""
    w = 2 * np.pi * hertz
    return [
        "gu 0 u a 0 0.1m",
        "ru u 0 -1",
        f"cu u 0 {q / w}",
        f"lu u 0 {1 / q / w}",
        "gv 0 b u 0 40m",
    ]


@pytest.mark.parametrize("band", [(0, TOP), (0.95 * TOP, TOP)])
def test_the_drift_of_a_long_step_is_predicted(band):
    verdict = checked(band=band)
    assert verdict.waveforms.drifts
    assert verdict.errors["transient"] < 2e-5
    assert abs(verdict.waveforms.simulated[:, 1]).max() > 0.5


@pytest.mark.parametrize(
    "wrong", [{"later": 1e-12}, {"gain": 1.01}, {"more": unstable(2 * TOP, 3)}]
)
def test_a_wrong_delay_or_gain_or_an_unstable_pole_fails(wrong):
    assert checked(**wrong).reason.startswith("the transient error")


def test_a_netlist_from_elsewhere_gets_steps_that_show_a_pole_far_above_the_band():
    assert checked(passive=False).status == "passed"
    assert checked(unstable(50 * TOP, 20), passive=False).reason.startswith("the transient error")


def test_no_two_steps_are_so_alike_that_they_seem_to_converge():
    steps = np.array(ladder(1.0, 0.99 / 2.5))
    assert steps[[0, -1]] == pytest.approx([1, 0.99 / 2.5])
    assert (steps[:-1] / steps[1:] > 1.5).all()
    assert ladder(1.0, 3.0) == [1.0]
