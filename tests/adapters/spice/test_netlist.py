"""Exported subcircuits in users' circuits, run by the simulators' own executables."""

import re
import subprocess

import numpy as np
import pytest
from scipy.optimize import brentq
from simulators import measured_s, ngspice
from truth import C0, design, network, one_way, uniform_line

import nutl_export as nutl
from nutl_export.adapters.macromodel.model import Macromodel
from nutl_export.adapters.spice.writer import netlist_text

DELAY = 5e-10


def edge(t):
    return (1 + np.tanh((t - 1e-9) / 1.5e-10)) / 2


EDGE = "v=(1+tanh((time-1n)/150p))/2"


def written(source, folder):
    return nutl.export(source, folder, name="dut", verify=False, report=False).files["netlist"]


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    """75 ohm and lossless."""
    section = {"type": "ideal", "length": C0 * DELAY, "impedance": 75}
    return written(design(section), tmp_path_factory.mktemp("line"))


def bounces(t):
    """The far end, from a 25 ohm source into 225 ohm."""
    return sum(0.75 * 1.5 * (-0.5 * 0.5) ** k * edge(t - (2 * k + 1) * DELAY) for k in range(10))


def test_the_bounce_diagram(line):
    elements = [f"b1 in 0 {EDGE}", "r1 in a 25", "x1 a b 0 dut", "r2 b 0 225"]
    t, far = ngspice(line, elements, "tran 1p 6n 0 1p", "b")
    assert abs(far - bounces(t)).max() < 2e-3


def test_the_reference_pin_may_move(line):
    elements = ["v0 r 0 sin(5 3 1g)", f"b1 in r {EDGE}", "r1 in a 25", "x1 a b r dut", "r2 b r 225"]
    t, far, ref = ngspice(line, elements, "tran 1p 6n 0 1p", "br")
    assert abs(far - ref - bounces(t)).max() < 2e-3


def test_two_instances_make_a_line_twice_as_long(line):
    elements = [f"b1 in 0 {EDGE}", "r1 in a 75", "x1 a m 0 dut", "x2 m b 0 dut", "r2 b 0 75"]
    t, far = ngspice(line, elements, "tran 1p 4n 0 1p", "b")
    assert abs(far - edge(t - 2 * DELAY) / 2).max() < 2e-3


def test_a_diode_clamp(line):
    elements = [
        f"b1 in 0 {EDGE}*3",
        "r1 in a 75",
        "x1 a b 0 dut",
        "d1 b 0 clamp",
        ".model clamp d is=1e-12",
    ]
    t, far = ngspice(line, elements, "tran 1p 4n 0 1p", "b")
    # From a matched source, the load sees a delayed copy of it behind 75 ohm.
    drives = 3 * edge(t[::20] - DELAY)
    clamped = [
        brentq(lambda v, u=u: v + 75e-12 * np.expm1(v / 0.025865) - u, -1, 1) for u in drives
    ]
    assert abs(far[::20] - clamped).max() < 5e-3


def test_open_ends_never_gain_energy_in_a_thousand_delays(line):
    kick = "i=0.01*(time-1n)/100p*exp(-((time-1n)/100p)^2)"
    elements = [f"b1 0 a {kick}", "x1 a b 0 dut", "r1 b 0 1e12"]
    t, far = ngspice(line, elements, f"tran 4p {1000 * DELAY} 0 4p", "b")
    power = [np.mean(part**2) for part in np.array_split(far[t > 3e-9], 10)]
    assert t[-1] == pytest.approx(1000 * DELAY)
    assert power[0] > 0.01
    assert (np.diff(power) < 0.01 * power[0]).all()


def test_gnucap_agrees(line):
    deck = [
        "test",
        f".include {line.name}",
        "v1 in 0 dc 0 ac 2",
        "r1 in a 50",
        "x1 a b 0 dut",
        "r2 b 0 50",
    ]
    deck += [".options numdgt=9", ".print ac vr(b) vi(b)", ".op", ".ac 1e9 1e10 1e9 basic", ".end"]
    (line.parent / "gnucap.deck").write_text("\n".join(deck) + "\n")
    done = subprocess.run(
        ["gnucap", "-b", "gnucap.deck"], cwd=line.parent, capture_output=True, text=True
    )
    f, real, imaginary = np.loadtxt(done.stdout.partition("#Freq")[2].splitlines()[1:11]).T
    assert abs(real + 1j * imaginary - uniform_line(f, 75, DELAY)[:, 1, 0]).max() < 1e-3
    assert len(f) == 10


def test_index_order_on_a_network_that_is_not_reciprocal(tmp_path):
    f, z0 = np.linspace(0, 5e9, 51), np.array([30.0, 50, 110])
    done = nutl.export(network(f, one_way(f), z0), tmp_path, report=False)
    assert done.ok
    assert abs(measured_s(done.files["netlist"], "dut", z0, 5e9, 51) - one_way(f)).max() < 1e-3
    assert nutl.Library(done.files["library"]).load("dut").s == pytest.approx(one_way(f))


def test_crosstalk_is_half_the_difference_of_the_even_and_odd_modes(tmp_path):
    # The odd mode is 50 ohm and 300 ps; the even mode is 57.7 ohm and 346 ps.
    even, odd = np.array([[1, 1], [1, 1]]) * 4e-9 / 2, np.array([[1, -1], [-1, 1]]) * 3e-9 / 2
    pair = {"type": "rlgc", "length": 0.1, "l": 50 * (even + odd), "c": (0.75 * even + odd) / 50}
    netlist = written(design(pair), tmp_path)
    elements = [
        f"b1 in 0 {EDGE}",
        "r1 in a 50",
        "x1 a b c d 0 dut",
        *(f"r{n} {n} 0 50" for n in "bcd"),
    ]
    t, near, far = ngspice(netlist, elements, "tran 1p 4n 0 1p", "bd")
    delay, echo = 4e-10 * 0.75**0.5, (0.75**-0.5 - 1) / (0.75**-0.5 + 1)
    through = sum((1 - echo**2) * echo ** (2 * k) * edge(t - (2 * k + 1) * delay) for k in range(4))
    back = echo * edge(t) - sum(
        (1 - echo**2) * echo ** (2 * k - 1) * edge(t - 2 * k * delay) for k in range(1, 4)
    )
    assert abs(far - (through - edge(t - 3e-10)) / 4).max() < 1e-3
    assert abs(near - back / 4).max() < 1e-3
    assert min(abs(near).max(), abs(far).max()) > 0.015


def test_the_netlist_keeps_to_the_portable_subset(tmp_path):
    f = np.linspace(0, 1e9, 21)
    s = np.random.default_rng(0).normal(size=(30, 30)) / 20 / (1 + 1j * f[:, None, None] / 1e9)
    source = network(f, s)
    source.name = "9 \u00b5m\n.control " + "long" * 40
    text = (
        nutl.export(source, tmp_path, verify=False, report=False)
        .files["netlist"]
        .read_text("ascii")
    )
    assert max(map(len, text.splitlines())) <= 132
    first, *elements, last = [
        w.split() for w in text.replace("\n+", " ").lower().splitlines() if w[0] != "*"
    ]
    assert (first[0], first[2:], last[0]) == (
        ".subckt",
        [f"p{k}" for k in range(1, 31)] + ["ref"],
        ".ends",
    )
    assert len({words[0] for words in elements}) == len(elements)
    for *names, value in elements:
        assert re.fullmatch(r"[rcg]\w+( [a-z]\w*)+", " ".join(names))
        assert float(value) >= 1e-4 or names[0][0] != "r"


def fill_in(path):
    """What ngspice's factoring adds to its matrix, as a share of the entries."""
    deck = ["test", f".include {path.name}", "v1 a 0 sin(0 1 2g)", "x1 a b 0 dut", "r1 b 0 50"]
    deck += [".control", "tran 10p 100p", "rusage all", "quit", ".endc", ".end"]
    (path.parent / "deck").write_text("\n".join(deck) + "\n")
    log = subprocess.check_output(["ngspice", "-b", "deck"], cwd=path.parent, text=True)
    original, filled = map(int, re.findall(r"(?:original|fill-in) non-zeroes = (\d+)", log))
    return filled / original


def test_sharp_resonances_leave_the_simulators_matrix_sparse(tmp_path):
    f = np.linspace(2.4e9, 2.42e9, 201)
    assert fill_in(written(network(f, 0.5 * uniform_line(f, 50, 5e-7)), tmp_path)) < 0.5


def test_large_residues_that_cancel_leave_it_sparse_too(tmp_path):
    upper = 1e9 * (-5 + 1j * np.arange(1, 21))
    poles, signs = np.r_[upper, (1 + 1e-7) * upper], np.repeat([1, -1], 20)
    residues = (2e13 + 1e13j) * signs[:, None, None] * (1 - np.eye(2))
    both = np.r_[poles, poles.conj()], np.r_[residues, residues.conj()]
    model = Macromodel(*both, np.zeros((2, 2)), 0, True, 1)
    (path := tmp_path / "dut.cir").write_text(netlist_text("dut", model, np.full(2, 50.0), []))
    assert fill_in(path) < 0.5
    jw = 2j * np.pi * np.linspace(0, 3e9, 7)
    through = (both[1][:, 1, 0] / (jw[:, None] - both[0])).sum(axis=1)
    assert measured_s(path, "dut", [50, 50], 3e9, 7)[:, 1, 0] == pytest.approx(through, rel=1e-5)
