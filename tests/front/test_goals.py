import csv
import json

import numpy as np
import pytest
from scipy.stats import binom
from truth import C0, exponential_taper

import nutl_export as nutl
from nutl_export.analysis import goals
from nutl_export.analysis.extremes import find_extreme, sample_adaptively
from nutl_export.sweeps.yields import estimate_yields
from nutl_export.wording import verdict

LINE = """
frequency = { stop = "2 GHz", points = 3 }
parameters = { z = 75, size = "100 mm", limit = "-12 dB" }
section = [{ type = "ideal", length = "size", impedance = "z" }]
goal = [{ s = "S11", max_db = "limit" }]
"""
PAIR = {
    "type": "rlgc",
    "length": 0.05,
    "l": [[3e-7, 1e-7], [1e-7, 4e-7]],
    "c": [[1.2e-10, -2e-11], [-2e-11, 1e-10]],
}


def db(x):
    return 20 * np.log10(abs(x))


def crest(z):
    """The largest reflection of a lossless line between 50 ohm ports."""
    return abs(z**2 - 50**2) / (z**2 + 50**2)


def design(*goal, impedance=75, length=0.1, section=None, **keys):
    section = section or {"type": "ideal", "length": length, "impedance": impedance}
    keys = {"frequency": {"stop": "10 GHz", "points": 3}} | keys
    return nutl.build_design(section=[section], goal=list(goal), **keys)


@pytest.fixture
def line(tmp_path):
    (tmp_path / "line.toml").write_text(LINE)
    return tmp_path / "line.toml"


def test_a_crest_between_the_written_frequencies_is_found():
    done = nutl.solve(design({"s": "S11", "max_db": -20}, length=C0 / 1e10))
    assert abs(done.s[:, 0, 0]).max() < 1e-9  # each of them falls on a null
    (goal,) = done.goals
    assert goal["worst_db"] == pytest.approx(db(crest(75)), abs=1e-6)
    assert goal["margin_db"] == pytest.approx(-20 - db(crest(75)), abs=1e-6)
    assert goal["worst_frequency"] % 5e9 == pytest.approx(2.5e9, rel=1e-3)
    assert (goal["met"], done.ok, done.model_ok) == (False, False, True)


def test_random_bands_of_a_taper_agree_with_its_closed_form():
    rng = np.random.default_rng(1)
    bands = [*np.sort(rng.uniform(0.1e9, 10e9, (8, 2))), (3e9, 3e9), (0.2e9, 0.7e9)]
    masks = [{"s": "S11", "from": a, "to": b, "max_db": -10} for a, b in bands]
    masks += [{"s": "S21", "from": a, "to": b, "min_db": -1} for a, b in bands]
    taper = {"shape": "exponential", "from": 50, "to": 100}
    for goal in nutl.solve(design(*masks, impedance=taper, length=0.05)).goals:
        s = exponential_taper(np.linspace(goal["from"], goal["to"], 20001), 50, 100, 0.05)
        worst = db(s[:, 0, 0]).max() if goal["s"] == "S11" else db(s[:, 1, 0]).min()
        assert goal["worst_db"] == pytest.approx(worst, abs=2e-4)
        assert goal["whole_band"]


def test_a_resonance_with_a_q_of_a_million_breaks_a_stop_band():
    mask = {"s": "S21", "from": "1 GHz", "to": "2 GHz", "max_db": -60}
    (goal,) = nutl.solve(design(mask, impedance=5e7)).goals
    assert goal["worst_db"] == pytest.approx(0, abs=1e-4)
    assert goal["worst_frequency"] == pytest.approx(C0 / 0.2, rel=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_a_narrow_notch_in_a_flat_response_is_found(seed):
    centre = np.random.default_rng(seed).uniform(1e9, 2e9)

    def response(f):
        return (np.exp(-4e-9j * f) * (1 - 0.9 / (1 + 2e6j * (f / centre - 1))))[:, None]

    panels = sample_adaptively(response, np.array([[1e9, 2e9]]), np.ones(1), lambda: 1000)
    assert find_extreme(panels, panels.within(1e9, 2e9), 0, -1) == pytest.approx(
        (0.1, centre), 1e-6
    )


def test_the_nearer_of_two_limits_gives_the_margin():
    band = {"s": "S11", "from": "0.1 GHz", "to": "1 GHz"}
    upper, lower = nutl.solve(
        design(band | {"min_db": -90, "max_db": -8}, band | {"min_db": -21, "max_db": -1})
    ).goals
    assert upper["margin_db"] == pytest.approx(-8 - db(crest(75)), abs=1e-6)
    angle = 2 * np.pi * 1e8 * 0.1 / C0
    edge = (1.5 - 1 / 1.5) / (1.5 + 1 / 1.5 - 2j / np.tan(angle))
    assert lower["margin_db"] == pytest.approx(db(edge) + 21, abs=1e-6)


def test_thousands_of_ripples_are_followed_and_too_many_are_owned_up_to(monkeypatch):
    long = design({"s": "S11", "max_db": -8}, length=30)
    for samples, whole in ((goals.MAX_SAMPLES, True), (5000, False)):
        monkeypatch.setattr(goals, "MAX_SAMPLES", samples)
        done = nutl.solve(long)
        assert done.goals[0]["worst_db"] == pytest.approx(db(crest(75)), abs=1e-6)
        assert done.goals[0]["whole_band"] is whole
        assert any("samples only" in text for text in done.warnings) is not whole
        assert ("samples only" in verdict({"ok": True, "goals": done.goals})) is not whole


def test_a_long_taper_is_judged_at_the_crests_of_its_ripple():
    taper = {"shape": "exponential", "from": 50, "to": 100}
    long = design({"s": "S11", "from": "5 GHz", "max_db": -9}, impedance=taper, length=1.5)
    (goal,) = nutl.solve(long).goals
    s = exponential_taper(np.linspace(5e9, 10e9, 50001), 50, 100, 1.5)
    assert goal["worst_db"] == pytest.approx(db(s[:, 0, 0]).max(), abs=1e-4)


@pytest.mark.parametrize("numbering", ["near-far", "through"])
def test_modes_are_sums_of_single_ended_entries(numbering):
    masks = [{"s": s, "from": "5 GHz", "to": "5 GHz", "max_db": -1} for s in ("Sdd21", "scd21")]
    s = nutl.solve(design(section=PAIR)).s[1]
    found = nutl.solve(design(*masks, section=PAIR, ports={"numbering": numbering})).goals
    driven = (s[2:, 0] - s[2:, 1]) / 2
    expected = db(np.array([driven[0] - driven[1], driven[0] + driven[1]]))
    assert [goal["worst_db"] for goal in found] == pytest.approx(expected, abs=1e-6)


def test_a_goal_keeps_its_path_and_its_references_in_an_export(tmp_path):
    pair = design({"s": "S31", "min_db": -3}, section=PAIR, frequency={"stop": "1 GHz"})
    worst = pytest.approx(db(nutl.solve(pair).s[:, 2, 0]).min(), abs=1e-4)
    quick = {"verify": False, "report": False}
    done = nutl.export(pair, tmp_path, numbering="through", **quick)
    stored = nutl.Library(done.files["library"]).load("line").design
    for (goal,) in (done.summary["goals"], nutl.solve(stored).goals):
        assert (goal["s"], goal["worst_db"]) == ("S21", worst)
    done = nutl.export(pair, tmp_path, renormalize=10, **quick)
    assert done.summary["goals"][0]["worst_db"] == worst
    assert "own ports" in done.summary["warnings"][-1]
    assert not nutl.solve(nutl.Library(done.files["library"]).load("line").design).goals


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"maxdb": -3}, "Did you mean max_db"),
        ({"s": "return loss"}, 'like "S21"'),
        ({"s": "S101"}, "S10,2"),
        ({"s": 21}, 'like "S21"'),
        ({"s": "S31"}, "has 2 ports"),
        ({"s": "S10"}, "from 1 to 2"),
        ({"s": "Sdd21"}, "one conductor"),
        ({"to": "11 GHz"}, "outside the design's band"),
        ({"from": "2 mm"}, "takes Hz"),
        ({"from": 2.4}, '"2.4 GHz"'),
        ({"from": "3 GHz", "to": "2 GHz"}, "Swap"),
        ({"min_db": -10}, "not below"),
        ({"max_db": 20}, "max_db = -20"),
        ({"max_db": 0}, "no limit"),
        ({"min_db": 0.5}, "min_db = -0.5"),
        ({"max_db": -400}, "rounding"),
    ],
)
def test_a_bad_goal_is_refused_with_its_remedy(change, words):
    good = {"s": "S11", "max_db": -20}
    with pytest.raises(nutl.InputError, match=f"goal 2: .*{words}"):
        design(good, good | change)


def test_the_commands_tell_a_missed_goal_from_a_failed_model(run, line, tmp_path):
    said = run("export", line, "-o", "out", "--no-report", status=1).stdout
    assert "line: GOAL MISSED; the model is ok" in said
    assert f"MISSED by {12 + db(crest(75)):.2f} dB" in said
    summary = json.loads((tmp_path / "out/line.json").read_text())
    assert [summary[key] for key in ("ok", "model_ok", "goals_met")] == [False, True, False]
    said = run("solve", line, "-o", "a.s2p", "--set", "limit=-8dB", "--json").stdout
    assert json.loads(said)["goals"][0]["margin_db"] == pytest.approx(-8 - db(crest(75)))
    assert "GOAL MISSED" in run("solve", line, "-o", "a.s2p", status=1).stdout
    poor = nutl.export(
        nutl.load_design(line, {"limit": -8}), tmp_path, max_order=2, verify=False, report=False
    ).summary
    assert [poor[key] for key in ("ok", "model_ok", "goals_met")] == [False, False, True]


def test_a_design_without_goals_says_nothing_of_them(exported):
    assert not {"goals", "goals_met", "model_ok"} & exported.summary.keys()
    assert "goals_met" not in nutl.Library(exported.files["library"]).list()[0]


def test_a_sweep_stores_its_verdicts_and_a_rerun_keeps_the_misses(run, line, tmp_path):
    path, how = tmp_path / "family.h5", {"tolerances": {"z": "10%"}, "monte_carlo": 5}
    done = nutl.sweep(nutl.load_design(line), path, {"z": [52, 64]}, verify=False, jobs=1, **how)
    entries = nutl.Library(path).list()
    truth = {e["name"]: -12 - db(crest(e["parameters"]["z"])) for e in entries}
    assert {e["name"]: e["margin_db"] for e in entries} == pytest.approx(truth, abs=1e-4)
    assert done.goals_met == {name: margin > 0 for name, margin in truth.items()}
    assert done.ok
    assert all(entry["ok"] for entry in entries)
    met = sum(done.goals_met.values()) - 5
    assert 0 < met < 5
    found = [(each["parameters"], each["met"], each["draws"]) for each in done.yields]
    assert found == [({"z": 52}, 5, 5), ({"z": 64}, met, 5)]

    words = "--vary", "z=52,64", "--tolerance", "z=10%", "--monte-carlo", 5, "--no-verify"
    said = run("sweep", line, "-o", path, *words).stdout
    assert "10 were there already" in said
    assert "z=52: 100.0% (5 of 5); 47.8% to 100.0% with 95% confidence" in said
    assert run("library", "list", path).stdout.count("MISSED") == 5 - met
    rows = csv.DictReader(run("library", "list", path, "--csv").stdout.splitlines())
    assert {row["name"]: row["goals_met"] == "True" for row in rows} == done.goals_met


def test_the_interval_of_a_yield_leaves_2_5_percent_in_each_tail():
    (found,) = estimate_yields([{}], [True] * 17 + [False] * 3)
    assert found["fraction"] == 0.85
    assert binom.sf(16, 20, found["low"]) == pytest.approx(0.025)
    assert binom.cdf(17, 20, found["high"]) == pytest.approx(0.025)
    (unsure,) = estimate_yields([{}], [True] * 17 + [None] * 3)
    assert (unsure["low"], unsure["high"]) == (found["low"], 1)


def test_goals_say_that_they_ignore_the_load_of_a_drive(tmp_path):
    keys = {
        "frequency": {"stop": "1 GHz", "points": 3},
        "section": [{"type": "ideal", "length": 0.01, "impedance": "z"}],
        "parameters": {"z": 50},
        "drive": {"load_impedance": 10},
    }

    def warned(warnings):
        return any("ignore load_impedance of [drive]" in text for text in warnings)

    assert not warned(nutl.build_design(**keys).warnings)
    keys["goal"] = [{"s": "S11", "max_db": -20}]
    line = nutl.build_design(**keys)
    assert warned(nutl.solve(line).warnings)
    assert warned(nutl.export(line, tmp_path, verify=False, report=False).summary["warnings"])
    assert warned(nutl.sweep(line, tmp_path / "a.h5", {"z": [50]}, verify=False).warnings)
    assert warned(nutl.optimise(keys | {"free": {"z": [40, 60]}}).summary["warnings"])
    # The remedy: at DC, 10 ohm seen from 50 ohm reflects two thirds.
    mended = nutl.solve(nutl.build_design(**keys, ports={"z0": [50, 10]}))
    assert not warned(mended.warnings)
    assert mended.goals[0]["worst_db"] == pytest.approx(20 * np.log10(2 / 3), abs=1e-3)
