"""What the user is told that a model is good for, against ngspice and closed forms."""

import numpy as np
import pytest
from simulators import ngspice
from truth import network, s_from_transfer, uniform_transfer

import nutl_export as nutl
from nutl_export.adapters.macromodel.accuracy import through_paths
from nutl_export.adapters.macromodel.model import DelayedModel
from nutl_export.adapters.macromodel.result import FitResult
from nutl_export.adapters.macromodel.terms import Terms
from nutl_export.adapters.macromodel.transit import transit_time
from nutl_export.adapters.network.gaussian import pulse_peak
from nutl_export.adapters.network.samples import Samples
from nutl_export.models.miss import entry_kinds

TOP = 1e10
GRIDS = {
    "even": np.linspace(0, TOP, 401),
    "no DC": np.linspace(7e7, TOP, 401),
    "logarithmic": np.geomspace(1e5, TOP, 601),
    "segmented": np.r_[np.arange(1e7, 1e9, 5e6), np.linspace(1e9, TOP, 200)],
    "band-pass": np.linspace(TOP / 2, TOP, 201),
}


@pytest.mark.parametrize("delay", [0, 3.3e-9, 17e-9])
@pytest.mark.parametrize("f", GRIDS.values(), ids=GRIDS)
def test_an_echo_keeps_its_height_on_any_grid(f, delay):
    echo = -0.03 * np.exp(-2j * np.pi * f * delay)
    assert pulse_peak(f, np.c_[echo / 2, echo], delay) == pytest.approx(0.03, rel=0.04)


@pytest.mark.parametrize("grid", ["even", "no DC", "logarithmic"])
def test_the_pulse_error_is_what_ngspice_shows_beside_an_ideal_line(grid, tmp_path):
    f, z0 = GRIDS[grid], np.array([25.0, 100.0])
    s = s_from_transfer(uniform_transfer(60, 2j * np.pi * f * 2e-10), z0)
    done = nutl.export(network(f, s, z0), tmp_path, max_order=5, delay=False, verify=False)
    model, errors = done.summary["macromodel"], []
    sigma = model["pulse_width"] / np.sqrt(8 * np.log(2))
    for driven in range(2):
        elements = [f"b1 src 0 v=2*exp(-0.5*((time-{6 * sigma})/{sigma})^2)"]
        elements += ["x1 a0 a1 0 dut", "t1 b0 0 b1 0 z0=60 td=2e-10"]
        elements += [
            f"r{x}{k} {x}{k} {'src' if k == driven else 0} {z0[k]}" for x in "ab" for k in (0, 1)
        ]
        nodes = ["a0", "a1", "b0", "b1"]
        volts = ngspice(done.files["netlist"], elements, "tran 1p 5n 0 1p", nodes)
        errors.append(abs(volts[1:3] - volts[3:]).max())
    assert model["pulse_error"] == pytest.approx(max(errors), rel=0.05)


def test_a_miss_in_one_reflection_is_placed_in_every_output(tmp_path, run):
    f = GRIDS["even"]
    s = 0.8 * s_from_transfer(uniform_transfer(50, 2j * np.pi * f * 1e-10))
    s[:, 1, 1] += 0.03 * np.random.default_rng(0).normal(size=len(f)) * (abs(f - 7e9) < 1e9)
    nutl.write_touchstone(network(f, s), tmp_path / "a.s2p")
    said = run("export", "a.s2p", "-o", "out", "--no-verify", "--no-delay", status=1).stdout
    header = (tmp_path / "out/a.cir").read_text().replace("\n*", "")
    page = (tmp_path / "out/a.html").read_text()
    for text in (said, " ".join(header.split()), page):
        assert "a 1 V pulse is off by up to" in text
        assert "through paths are within 0.2 dB over the whole band" in text
        assert "chiefly in the reflections, mostly from 6." in text
        assert "in S22" in text
    assert "S22, the worst of the reflections" in page
    assert "--to" not in said.replace("--tol", "")


def test_a_lossy_through_path_is_not_taken_for_its_stronger_crosstalk():
    f, s = GRIDS["even"], np.zeros((401, 4, 4), complex)
    s[:, [1, 0, 3, 2], [0, 1, 2, 3]] = np.exp(-8 * f / TOP)[:, None]
    s[:, [2, 0, 3, 1], [0, 2, 1, 3]] = 0.5 * (f / TOP)[:, None]
    kinds = entry_kinds(FitResult(None, Samples(f, s), through_paths(s)))
    assert np.argwhere(kinds["through paths"]).tolist() == [[0, 1], [1, 0], [2, 3], [3, 2]]


@pytest.mark.parametrize("wavelengths", [20, 10_000])
def test_the_transit_of_a_channel_is_its_arrival_and_not_its_last_term(wavelengths):
    delay, across = wavelengths / TOP, 1 - np.eye(2)
    constant = np.array([0.1 * np.eye(2), 0.7 * across, 0.05 * np.eye(2), 0.1 * across])
    terms = Terms(delay * np.arange(4), np.array([-1e10 + 0j]), 1e9 * constant[:, None], constant)
    model = DelayedModel(terms, 0, True, 1)
    assert transit_time(model, 0, TOP) == pytest.approx(delay, rel=0.05)
