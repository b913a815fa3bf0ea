"""Goals, the search, sweeps and the TDR on networks, against closed forms."""

import shutil

import numpy as np
import pytest
from scipy.constants import c
from scipy.special import erfc

import nutl_export as nutl
from nutl_export.design.reader import load_keys
from nutl_export.optimiser.search import Search
from nutl_export.optimiser.space import space_of

IDEAL = {"type": "ideal", "impedance": 50}


def network(ports, *parts, **more):
    """The keys of a design. A part is its nodes in one text, and its other keys."""
    tables = [{"nodes": nodes.split(), **keys} for nodes, keys in parts]
    band = {"stop": 4e9, "points": 21}
    return {"frequency": band, "ports": {"nodes": ports.split()}, "part": tables, **more}


def write_load(path, ohms):
    reflection = (ohms - 50) / (ohms + 50)
    rows = "".join(f"{f:g} {reflection!r} 0\n" for f in np.linspace(0, 4, 41))
    path.write_text(f"# GHz S RI R 50\n{rows}")
    return str(path)


def test_a_goal_finds_a_narrow_resonance_between_the_samples():
    trap = {"resistance": 1, "inductance": 1e-5, "capacitance": 1e-15}
    parts = ("a b", IDEAL | {"length": 0.01}), ("b ground", trap)
    keys = network("a b", *parts, goal=[{"s": "S21", "min_db": -3}])
    (goal,) = nutl.solve(nutl.build_design(**keys)).goals
    assert goal["worst_db"] == pytest.approx(20 * np.log10(2 / 52), abs=1e-4)
    assert goal["worst_frequency"] == pytest.approx(1e10 / (2 * np.pi), rel=1e-6)
    assert goal["whole_band"]


def test_goals_take_an_odd_number_of_ports_but_no_modes_of_them():
    names = [f"p{k}" for k in range(11)]
    star = network(" ".join(names), *((f"{n} hub", {"resistance": 50 * 9 / 11}) for n in names))
    (goal,) = nutl.solve(nutl.build_design(**star, goal=[{"s": "S11,2", "max_db": -19}])).goals
    assert goal["margin_db"] == pytest.approx(1)  # a matched star of N ports passes 1 / (N - 1)
    with pytest.raises(nutl.InputError, match="11 is an odd number"):
        nutl.build_design(**star, goal=[{"s": "Sdd11", "max_db": -19}])


def test_a_goal_sees_a_narrow_bump_in_a_data_part(tmp_path):
    bump = 0.1 + 0.1 * np.exp(-(((np.arange(401) - 137) / 4) ** 2))
    rows = "".join(f"{k / 100} {s} 0\n" for k, s in enumerate(bump))
    (tmp_path / "load.s1p").write_text(f"# GHz S RI R 50\n{rows}")
    load = "a", {"touchstone": str(tmp_path / "load.s1p")}
    keys = network("a", load, goal=[{"s": "S11", "max_db": -15}])
    (goal,) = nutl.solve(nutl.build_design(**keys)).goals
    assert goal["worst_db"] == pytest.approx(20 * np.log10(0.2), abs=0.01)
    assert goal["whole_band"]


def test_the_search_finds_a_quarter_wave_stub():
    parts = ("a b", IDEAL | {"length": 0.02}), ("b open", IDEAL | {"length": "stub"})
    notch = {"s": "S21", "from": 1.98e9, "to": 2.02e9, "max_db": -20}
    free = {"parameters": {"stub": "20 mm"}, "free": {"stub": ["10 mm", "60 mm"]}}
    best = nutl.optimise(network("a b", *parts, goal=[notch], **free))
    assert best.summary["parameters"]["stub"] == pytest.approx(c / 8e9, rel=1e-4)


def test_the_search_finds_the_resistor_of_a_wilkinson_divider():
    arm = IDEAL | {"length": c / 8e9, "impedance": 50 * 2**0.5}
    parts = ("in l", arm), ("in r", arm), ("l r", {"resistance": "r"})
    goals = [{"s": s, "from": 1.99e9, "to": 2.01e9, "max_db": -30} for s in ("S32", "S22")]
    free = {"parameters": {"r": 30}, "free": {"r": [10, 500]}}
    best = nutl.optimise(network("in l r", *parts, goal=goals, **free))
    assert best.summary["parameters"]["r"] == pytest.approx(100, rel=2e-3)


def test_a_transformer_that_is_included_is_found_and_written_whole(tmp_path):
    (folder := tmp_path / "files").mkdir()
    (folder / "line.toml").write_text(
        '[parameters]\nz = 50\n[[section]]\ntype = "ideal"\nimpedance = "z"\n'
        f"length = {c / 8e9}\n[frequency]\nstop = 1e9\n"
    )
    line = {"design": str(folder / "line.toml"), "parameters": {"z": "ohms"}}
    parts = ("a b", line), ("b", {"touchstone": write_load(folder / "load.s1p", 200)})
    goal = {"s": "S11", "from": 1.99e9, "to": 2.01e9, "max_db": -30}
    free = {"parameters": {"ohms": 40}, "free": {"ohms": [20, 150]}}
    best = nutl.optimise(network("a", *parts, goal=[goal], **free), tmp_path / "best.toml")
    assert best.summary["parameters"]["ohms"] == pytest.approx(100, rel=1e-3)
    shutil.rmtree(folder)
    assert nutl.solve(nutl.load_design(tmp_path / "best.toml")).ok


def test_the_gradients_of_a_network_follow_differences(tmp_path):
    rows = "".join(f"{f} 0.1 0 0.8 0 0.2 0 -0.1 0\n" for f in range(5))  # not reciprocal
    (tmp_path / "one_way.s2p").write_text(f"# GHz S RI R 50\n{rows}")
    shape = {"shape": "free", "knots": 3, "min": 30, "max": 90}
    keys = network(
        "a b c",
        ("a d", {"touchstone": str(tmp_path / "one_way.s2p")}),
        ("d b", {"section": [IDEAL | {"length": 0.01}, {"length": 0.02, "impedance": shape}]}),
        ("d b", IDEAL | {"length": "twice"}),  # a lossless loop at 0 Hz
        ("b c", {"resistance": "r", "inductance": 1e-9}),
        ("c ground", IDEAL | {"length": 0.01}),
        name="mixed",
        line={"type": "ideal"},
        parameters={"span": 0.01, "twice": {"formula": "2 * span"}, "r": 20, "z": 50},
        free={"span": [0.005, 0.02], "r": [5, 50], "z": [30, 70]},
        goal=[{"s": "S21", "min_db": -9}, {"s": "S13", "from": 1e9, "max_db": -20}],
    )
    keys["ports"]["z0"] = [50, "z", 75]
    search = Search(space_of(load_keys(keys), {}), None, 0, lambda note: None)
    search.prepare()
    surrogate, u = search.surrogate, np.random.default_rng(1).uniform(0.2, 0.8, 6)
    corrected = search.correct_surrogate(surrogate.constraints, search.confirm(u))
    assert abs(corrected.offset).max() < 1e-3
    for slope, step in zip(surrogate.at(u).jacobians.quantities.T, 1e-4 * np.eye(6), strict=True):
        difference = (surrogate.at(u + step).quantities - surrogate.at(u - step).quantities) / 2e-4
        assert abs(slope - difference).max() < 1e-3 * abs(difference).max()


def test_a_sweep_needs_no_files_and_notices_a_changed_one(tmp_path):
    def design(ohms):
        load = "b", {"touchstone": write_load(tmp_path / "load.s1p", ohms)}
        goals = [{"s": "S11", "max_db": -20}]
        keys = network("a", ("a b", {"resistance": "r"}), load, parameters={"r": 10}, goal=goals)
        found = nutl.build_design(**keys)
        (tmp_path / "load.s1p").unlink()
        return found

    def sweep(ohms):
        return nutl.sweep(design(ohms), tmp_path / "a.h5", {"r": [5, 20]}, verify=False, jobs=1)

    done = sweep(30)
    assert [done.goals_met[name] for name in done.models] == [False, True]
    stored = nutl.Library(tmp_path / "a.h5").load(done.models[0])
    assert nutl.solve(stored.design).s == pytest.approx(np.full((21, 1, 1), -15 / 85), abs=1e-6)
    assert sweep(30).reused == 2
    with pytest.raises(nutl.InputError, match="another design"):
        sweep(31)


def test_the_tdr_of_a_capacitor_behind_a_line():
    parts = ("a b", IDEAL | {"length": 0.03}), ("b ground", {"capacitance": 1e-11})
    trace = nutl.tdr(nutl.build_design(**network("a", *parts)), 1e-10)
    t, sigma, tau = trace.time - 0.06 / c, 1e-10 / 2.563, 5e-10
    edge = erfc(-t / sigma / 2**0.5) / 2
    decay = np.exp(sigma**2 / 2 / tau**2 - t / tau) * erfc((sigma / tau - t / sigma) / 2**0.5)
    assert trace.ok
    assert t[-1] > 5 * tau
    seen = (trace.impedance - 50) / (trace.impedance + 50)
    assert seen == pytest.approx((edge - decay).clip(None, 0.999), abs=3e-4)


def test_the_tdr_stays_within_a_data_part(tmp_path):
    load = "b", {"touchstone": write_load(tmp_path / "load.s1p", 75)}
    design = nutl.build_design(**network("a", ("a b", IDEAL | {"length": 0.3}), load))
    trace = nutl.tdr(design)
    assert np.interp([1e-9, 3e-9], trace.time, trace.impedance) == pytest.approx([50, 75], abs=0.1)
    with pytest.raises(nutl.InputError, match=r"load\.s1p ends at 4 GHz"):
        nutl.tdr(design, "50 ps")
