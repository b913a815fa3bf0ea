import json
import tomllib

import numpy as np
import pytest
from truth import C0, air_line, design, exponential_taper, integrated, s_from_transfer

import nutl_export as nutl
from nutl_export.design.reader import load_keys
from nutl_export.optimiser import ladder
from nutl_export.optimiser.search import Search
from nutl_export.optimiser.space import space_of

BOARD = {"type": "microstrip", "height": 8e-4, "thickness": 35e-6, "er": 3.5, "conductivity": 5.8e7}
QUARTER = """
[frequency]
stop = "2 GHz"

[ports]
z0 = [50, 200]

[parameters]
size = "30 mm"
z = "60 ohm"

[free]
size = ["10 mm", "120 mm"]
z = [40, 250]

[[section]]
type = "ideal"
length = "size"
impedance = "z"

[[goal]]
s = "S11"
from = "0.9 GHz"
to = "1.1 GHz"
max_db = -15
"""


def free(least, most, knots=4, **more):
    return {"shape": "free", "min": least, "max": most, "knots": knots, **more}


def problem(*sections, goals=({"s": "S11", "from": 2e9, "max_db": -20},), z0=50, **more):
    keys = {"name": "line", "frequency": {"stop": 4e9, "points": 41}, "ports": {"z0": z0}}
    return keys | {"section": list(sections), "goal": list(goals)} | more


def rising(z0=(50, 100), **more):
    return problem({"type": "ideal", "length": 0.1, "impedance": free(45, 110, 6, **more)}, z0=z0)


def test_the_ladder_is_of_fourth_order_on_an_exponential_taper():
    f, errors = np.array([0, 1e9, 3e9]), []
    for steps in (8, 16):
        x, h = ladder.stages(np.linspace(0, 0.1, steps + 1))
        ohms = 50 * 3 ** (x / 0.1)
        size = h * np.where(ladder.is_series(len(x)), ohms, 1 / ohms)
        elements = np.outer(size, 2j * np.pi * f / C0)[..., None, None]
        s = ladder.solve(elements, np.full(2, 50))[0]
        errors.append(abs(s - exponential_taper(f, 50, 150, 0.1)).max())
    assert errors[1] < min(1e-5, errors[0] / 12)


SPAN = {"parameters": {"a": 0.02, "b": 0.5}, "free": {"a": [0.01, 0.04], "b": [0.2, 0.8]}}
SCALED = {"formula": "b * 4e-3"}
INDUCTANCE = [[free(3e-7, 4e-7), 5e-8], [5e-8, {"formula": "3e-7 * (1 + b)"}]]
KINDS = {
    "pinned": problem(BOARD | {"length": "a", "width": free(5e-4, 4e-3, to=SCALED)}, **SPAN),
    "free port": problem(
        BOARD | {"length": "a", "impedance": free(30, 80), "height": free(5e-4, 1e-3, 3)},
        z0=[50, {"formula": "100 * b"}],
        **SPAN,
    ),
    "klopfenstein": problem(
        BOARD
        | {"length": "a", "height": {"formula": "b * 1e-3"}}
        | {"impedance": {"shape": "klopfenstein", "from": 50, "to": 20, "return_loss_db": 20}},
        **SPAN,
    ),
    "junctions": problem(
        {"length": 0.01, "width": 3e-4},
        {"length": "a", "width": {"values": [SCALED, 5e-4], "interpolation": "step"}},
        line=BOARD | {"junctions": "lumped"},
        **SPAN,
    ),
    "guide": problem(
        {"type": "waveguide", "length": 0.05, "width": free(0.08, 0.1), "height": free(0.01, 0.04)},
        z0="line",
    ),
    "modes": problem(
        {"type": "rlgc", "length": "a", "l": INDUCTANCE, "c": [[1e-10, -1e-11], [-1e-11, 1e-10]]},
        goals=[{"s": "Scd21", "max_db": -30}, {"s": "S23", "min_db": -40, "max_db": -3}],
        ports={"numbering": "through", "z0": [50, 40, 50, 40]},
        **SPAN,
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_surrogate_follows_the_solver_and_its_gradients_follow_differences(kind):
    search = Search(space_of(load_keys(KINDS[kind]), {}), None, 0, lambda note: None)
    search.prepare()
    surrogate, u = search.surrogate, np.random.default_rng(1).uniform(0.2, 0.8, search.space.size)
    evaluation = surrogate.at(u)
    assert (
        abs(search.correct_surrogate(surrogate.constraints, search.confirm(u)).offset).max() < 3e-3
    )
    for k, step in enumerate(1e-5 * np.eye(len(u))):
        above, below = surrogate.at(u + step), surrogate.at(u - step)
        expected = (above.quantities - below.quantities) / 2e-5
        assert (
            abs(evaluation.jacobians.quantities[:, k] - expected).max() < 1e-3 * abs(expected).max()
        )
        steeper = (above.steepness - below.steepness) / 2e-5
        assert evaluation.jacobians.steepness[:, k] == pytest.approx(steeper, abs=1e-3)


def test_it_finds_the_quarter_wave_transformer():
    best = nutl.optimise(tomllib.loads(QUARTER))
    edge = 1 / np.hypot(1, 200 / 150 / np.cos(0.45 * np.pi))  # Pozar, Microwave Engineering, 5.4
    assert best.summary["parameters"] == pytest.approx({"size": C0 / 4e9, "z": 100}, rel=1e-3)
    assert best.summary["goals"][0]["worst_db"] == pytest.approx(20 * np.log10(edge), abs=0.01)


def test_the_command_finds_the_shortest_transformer_and_writes_a_plain_design(run, tmp_path):
    (tmp_path / "open.toml").write_text(QUARTER)
    done = run("optimize", "open.toml", "-o", "new/best.toml", "--minimize", "size", "--json")
    limit = 10 ** (-15 / 20)
    shortest = np.arccos(limit / np.sqrt(1 - limit**2) * 200 / 150) * C0 / (2 * np.pi * 0.9e9)
    assert json.loads(done.stdout)["parameters"]["size"] == pytest.approx(shortest, rel=2e-4)
    text = (tmp_path / "new/best.toml").read_text()
    assert "[free]" not in text
    assert "[[goal]]" in text
    assert nutl.solve(nutl.load_design(tmp_path / "new/best.toml")).goals[0]["met"]


def test_a_free_profile_keeps_its_bounds_and_ends_and_repeats_for_a_seed(tmp_path):
    keys, texts = rising(**{"from": 50, "to": "100 ohm"}), []
    for _ in range(2):
        best = nutl.optimise(keys, tmp_path / "best.toml", seed=4)
        texts.append((tmp_path / "best.toml").read_text())
    assert texts[0] == texts[1]
    along = nutl.profile(nutl.load_design(tmp_path / "best.toml"), 401)
    x, ohms = along["x_m"], along["impedance_ohm"]
    assert ohms[[0, -1]] == pytest.approx([50, 100])
    assert 45 - 1e-9 <= ohms.min() < ohms.max() <= 110 + 1e-9
    worst = best.summary["goals"][0]
    f = np.array([worst["worst_frequency"]])
    t = integrated(air_line(lambda at: np.interp(at, x, ohms)), [0, 0.1], f)
    level = 20 * np.log10(abs(s_from_transfer(t, np.array([50, 100]))[0, 0, 0]))
    assert level == pytest.approx(worst["worst_db"], abs=0.05)
    assert level < -25


def test_a_strip_is_steep_only_where_the_goals_need_it():
    def best(level):
        strip = BOARD | {"length": 0.03, "width": free(3e-4, 8e-3, 10)}
        return nutl.optimise(problem(strip, goals=[{"s": "S21", "from": 3.5e9, "max_db": level}]))

    easy = best(-8)
    hard = best(easy.summary["goals"][0]["worst_db"] - 1.5)
    assert easy.ok
    assert hard.ok
    assert not any("too fast" in warning for warning in easy.summary["warnings"])
    assert any("too fast" in warning for warning in hard.summary["warnings"])


def test_an_impossible_mask_names_the_goal_in_the_way(tmp_path):
    keys = rising()
    keys["goal"] = [{"s": "S21", "min_db": -6}, {"s": "S11", "to": 1e9, "max_db": -20}]
    best = nutl.optimise(keys, tmp_path / "best.toml")
    assert not best.ok
    assert "goal 2" in best.summary["problems"][0]
    assert "goal 1" not in best.summary["problems"][0]
    assert best.summary["goals"][1]["worst_db"] == pytest.approx(20 * np.log10(1 / 3), abs=0.01)
    assert nutl.load_design(tmp_path / "best.toml").ports == 2


def test_geometry_that_cannot_exist_is_kept_clear_of():
    """The goal draws the inner conductor out to the shield, and the design starts beyond it."""
    coax = {"type": "coax", "length": 0.02, "outer_diameter": 4e-3}
    keys = problem(coax | {"inner_diameter": free(2e-3, 2e-2, 3)}, z0=5)
    best = nutl.optimise(keys)
    assert best.ok
    assert nutl.profile(best.design)["impedance_ohm"] == pytest.approx(5, abs=0.5)


def test_an_interrupt_keeps_the_best_so_far(tmp_path):
    def progress(note):
        if note.startswith("start 2"):
            raise KeyboardInterrupt

    best = nutl.optimise(rising(), tmp_path / "best.toml", progress=progress)
    assert best.summary["interrupted"]
    assert not best.ok
    assert nutl.solve(nutl.load_design(tmp_path / "best.toml")).goals[0]["met"]


def test_values_without_positions_are_spread_evenly():
    for interpolation, x in (("linear", [0, 0.03, 0.06]), ("step", [0, 0.02, 0.04])):
        rows = {"values": [50, 80, 30], "interpolation": interpolation}
        lines = ({"type": "ideal", "length": 0.06, "impedance": r} for r in (rows, rows | {"x": x}))
        spread, placed = (nutl.solve(design(line)).s for line in lines)
        assert abs(spread - placed).max() < 1e-6


def test_other_commands_refuse_a_free_profile():
    with pytest.raises(nutl.InputError, match="nutl optimise"):
        nutl.build_design(**rising())


LEVEL = {"type": "ideal", "length": 0.1, "impedance": 50}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (rising() | {"goal": []}, "no goal"),
        (problem(LEVEL), "nothing is free"),
        (rising(to=200), "outside min and max"),
        (rising() | {"free": {"a": [1, 2]}}, "no such parameter"),
        (rising() | SPAN, "nothing uses"),
        (rising() | SPAN | {"free": {"a": [2, 1]}}, "least value first"),
        (rising() | SPAN | {"free": {"a": 2}}, "least and the greatest"),
        (problem(LEVEL | {"impedance": free("1 mm", "2 mm")}), "takes ohm"),
        (problem(LEVEL | {"impedance": free(1, 2, 1.5)}), "whole number"),
        (problem(LEVEL | {"length": free(1, 2)}), r"list that in \[free\]"),
        (problem(LEVEL | {"length": 100, "impedance": free(50, 50.1)}), "too long to search"),
        (problem(LEVEL | {"er": free(1, 2, name="a"), "tan_delta": free(0, 1, name="a")}), "alike"),
        (
            problem(
                LEVEL | {"length": "a"},
                goals=[{"s": "S11", "max_db": {"formula": "-b"}}],
                **SPAN,
            ),
            "b sets a frequency, a goal or a bound",
        ),
    ],
)
def test_bad_input_is_refused(keys, words, tmp_path):
    with pytest.raises(nutl.InputError, match=words):
        nutl.optimise(keys, tmp_path / "best.toml")
    assert not list(tmp_path.iterdir())


def test_the_input_is_not_overwritten_and_the_name_to_minimise_must_be_free(tmp_path):
    (path := tmp_path / "open.toml").write_text(QUARTER)
    with pytest.raises(nutl.InputError, match="overwritten"):
        nutl.optimise(path, path)
    with pytest.raises(nutl.InputError, match="Did you mean size"):
        nutl.optimise(path, minimise="sise")


@pytest.mark.parametrize(
    ("impedance", "low"),
    [
        ("z + 0 * x / L", 2e9),
        ("z * sin(pi / 2)", 2e9),
        ("z", {"formula": "2e9 * sin(pi / 2)"}),
    ],
)
def test_a_formula_may_use_names_that_are_no_parameters(impedance, low):
    quarter = {"type": "ideal", "length": C0 / 8e9, "impedance": {"formula": impedance}}
    goal = {"s": "S11", "from": low, "to": 2e9, "max_db": -50}
    span = {"parameters": {"z": 60}, "free": {"z": [55, 150]}}
    done = nutl.optimise(problem(quarter, goals=[goal], z0=[50, 200], **span))
    assert done.ok and done.summary["parameters"]["z"] == pytest.approx(100, rel=4e-3)
