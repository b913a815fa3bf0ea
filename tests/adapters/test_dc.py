"""Data with no row for 0 Hz, under bias, against the circuit that it was made from."""

import numpy as np
import pytest
from circuits import cap, coil, core, measured, nodal, volts
from late_starts import band_pass, behind, block, line, pair
from truth import design, network

import nutl_export as nutl

LOG, EVEN = np.geomspace(1e5, 3e8, 201), np.linspace(1e7, 2e9, 200)
STRAYS = [(1, 3, cap(5e-12)), (2, 4, cap(5e-12)), (1, 2, cap(2e-12))]


def windings(f, ohms=(0.6, 0.6), **more):
    z = core(2e-4, 4e3, ohms, 3e-7, **more)
    return nodal(f, 4, *STRAYS, windings=[([(1, 2), (3, 4)], z)])


def diplexer(f):
    low = (1, 4, coil(4e-8, 0.5)), (4, 0, cap(2e-11)), (4, 2, coil(4e-8, 0.5))
    return nodal(f, 3, *low, (1, 5, cap(4e-12)), (5, 0, coil(8e-9, 0.1)), (5, 3, cap(4e-12)))


def bias_tee(f):
    return nodal(f, 3, (1, 2, cap(2e-9, 0.1)), (2, 3, coil(2e-6, 1.5)), (3, 0, cap(1e-11)))


def divider(f):
    arms = (1, 2, coil(4e-9, 0.1)), (1, 3, coil(4e-9, 0.1)), (2, 3, 100)
    return nodal(f, 3, *arms, *((k, 0, cap(8e-13)) for k in (1, 2, 3)))


def diode(f):
    return behind(f, nodal(f, 2, (1, 2, 1e-3), (2, 0, cap(3e-13, 1.5, 2e-10))), 3e-11)


def pad(f):
    return behind(f, nodal(f, 2, (1, 2, 71.2), (1, 0, 96.2), (2, 0, 96.2)), 1e-10)


# Each with its band, and the volts at its ports for 5 V through 100 kilohm into port 1.
JOINED = 5 / 1.1
CIRCUITS = {
    "transformer": (windings, LOG, [JOINED, JOINED, 0, 0]),
    "diplexer": (diplexer, EVEN, [JOINED, JOINED, 0]),
    "bias tee": (bias_tee, np.geomspace(1e6, 1e9, 201), [5, 0, 0]),
    "divider": (divider, EVEN, [5 / 1.2] * 3),
    "diode": (diode, EVEN, [JOINED] * 2),
    "coupled lines": (lambda f: pair(f / 20), np.linspace(1e8, 3e9, 146), [JOINED, JOINED, 0, 0]),
    "long pair": (pair, np.linspace(5e7, 2e9, 196), [JOINED, JOINED, 0, 0]),
    "cable": (lambda f: line(f, 52, 1.2e-8, 0.3), np.linspace(1e7, 5e8, 99), [JOINED] * 2),
    "coupled cable": (lambda f: behind(f, block(f, 5e-10), 6e-9), EVEN[:60], [5, 0]),
    "pad": (pad, EVEN, [3.05e-3, 1.76e-3]),
    "band-pass": (lambda f: band_pass(f, 2e9, 2e8), np.linspace(1.5e9, 2.5e9, 201), [5, 0]),
}


@pytest.mark.parametrize("noise", [0, 1e-4])
@pytest.mark.parametrize("name", CIRCUITS)
def test_a_bias_reaches_the_ports_that_are_joined_and_no_others(name, noise):
    s, f, expected = CIRCUITS[name]
    model = nutl.fit(network(f, measured(0.9995 * s(f) if noise else s(f), noise)))
    assert volts(model.response(0)[0].real, 5, 1e5) == pytest.approx(expected, abs=1e-3)
    assert model.max_error < 1e-3 + 5 * noise


def paths(tmp_path, f, s):
    done = nutl.export(network(f, s), tmp_path, verify=False, report=False)
    dc = done.summary["macromodel"]["dc"]
    return {tuple(path["ports"]): path["ohms"] for path in dc["paths"]}, dc, done


@pytest.mark.parametrize(("turns", "ohms"), [(1, (0.025, 0.025)), (2, (0.3, 1.1))])
def test_each_winding_keeps_its_own_resistance(tmp_path, turns, ohms):
    found, dc, done = paths(tmp_path, LOG, windings(LOG, ohms, turns=turns))
    assert found == pytest.approx({(1, 2): ohms[0], (3, 4): ohms[1]}, rel=0.05)
    assert (dc["source"], dc["open"]) == ("inferred", [])
    assert "* At DC: port 1 to 2 through 0." in done.files["netlist"].read_text()
    assert abs(done.macromodel.response(0)[0, 2:, :2]).max() < 1e-9


def test_a_cable_loses_its_skin_effect_on_the_way_down(tmp_path):
    values = {"l": 2.5e-7, "c": 1e-10, "r": 0.04, "r_skin": 1.2e-4}
    cable = nutl.solve(
        design({"type": "rlgc", "length": 30} | values, start=3e5, stop=3e7, points=100)
    )
    assert paths(tmp_path, cable.frequency, cable.s)[0] == pytest.approx({(1, 2): 1.2}, rel=0.2)


def test_a_resistor_across_a_capacitor_conducts(tmp_path):
    s = nodal(EVEN, 2, (1, 2, 100), (1, 2, cap(1e-9)), (1, 0, cap(1e-13)))
    assert paths(tmp_path, EVEN, s)[0] == pytest.approx({(1, 2): 100}, rel=0.02)


def test_a_wide_line_is_no_shunt_part(tmp_path):
    f = np.linspace(1e7, 3e9, 51)
    found, _, done = paths(tmp_path, f, line(f, 14, 1.6e-10, 0.01))
    assert list(found) == [(1, 2)] and found[1, 2] < 0.02
    assert done.summary["macromodel"]["part"] is None


def test_what_the_data_does_not_show_is_said_to_be_assumed(tmp_path, run):
    f = np.linspace(1.5e9, 2.5e9, 201)
    found, dc, done = paths(tmp_path, f, band_pass(f, 2e9, 2e8))
    assert (found, dc["certainty"], dc["open"]) == ({}, "unknown", [1, 2])
    said = run("export", done.files["touchstone"], "-o", "again", "--no-verify").stdout
    assert "port 1, 2 open; no other path (ASSUMED" in said
    assert "ASSUMED" in (tmp_path / "again/dut.html").read_text()


def test_a_design_states_its_own_resistance(tmp_path):
    wire = design({"type": "rlgc", "length": 0.1, "l": 2.5e-7, "c": 1e-10, "r": 20}, stop=1e9)
    dc = nutl.export(wire, tmp_path, verify=False, report=False).summary["macromodel"]["dc"]
    assert (dc["source"], dc["paths"]) == (
        "solved",
        [{"ports": [1, 2], "ohms": pytest.approx(2, rel=1e-4)}],
    )


@pytest.mark.parametrize("seed", range(20))
def test_a_random_circuit_has_the_paths_of_its_coils_and_resistors(seed):
    rng = np.random.default_rng(seed)
    ports = int(rng.integers(2, 6))
    branches = [(k, 0, cap(10 ** rng.uniform(-12.5, -11.5))) for k in range(1, ports + 1)]
    for _ in range(ports):
        a, b = rng.choice(ports + 1, 2, replace=False)
        kinds = (
            coil(10 ** rng.uniform(-8.5, -6.5), 0.2),
            cap(10 ** rng.uniform(-12, -10)),
            10 ** rng.uniform(1, 3.5),
        )
        branches.append((a, b, kinds[rng.integers(3)]))
    f = np.geomspace(1e6, 1e9, 151)
    model = nutl.fit(network(f, nodal(f, ports, *branches)))
    true = nodal(np.zeros(1), ports, *branches)[0].real
    assert model.response(0)[0].real == pytest.approx(true, abs=2e-3)
    assert volts(model.response(0)[0].real, 5, 1e5) == pytest.approx(volts(true, 5, 1e5), abs=5e-3)
