"""Features that lie between the samples of a section."""

from itertools import pairwise

import numpy as np
import pytest
from truth import C0

import nutl_export as nutl

LAYERS = [{"thickness": thickness, "er": 4} for thickness in (1e-4, 5e-5, 1e-4)]
TRACE = {"width": 1e-4, "thickness": 18e-6}
F = np.array([2e9, 1e10])


def design(*sections):
    return nutl.build_design(frequency={"values": F.tolist()}, section=list(sections))


def solved(*sections):
    return nutl.solve(design(*sections)).s


def beside(length, offset, **second):
    """A straight trace on layer 2, and another at this offset, by default on the layer below."""
    traces = [TRACE | {"layer": 2}, TRACE | {"layer": 1, "offset": offset, **second}]
    keys = {"type": "stackup", "top": "ground", "layers": LAYERS}
    return keys | {"length": length, "traces": traces}


def linear(start, stop):
    return {"shape": "linear", "from": start, "to": stop}


@pytest.mark.parametrize("ground", [False, True])
def test_a_crossing_equals_a_staircase_of_uniform_sections(ground):
    edges = np.r_[-3e-3, np.linspace(-5e-4, 5e-4, 51), 5e-3]
    stairs = [beside((b - a) * 0.05 / 8e-3, (a + b) / 2, ground=ground) for a, b in pairwise(edges)]
    truth = solved(*stairs)
    assert abs(truth[-1, 0, 0]) > 0.1
    assert abs(solved(beside(0.05, linear(-3e-3, 5e-3), ground=ground)) - truth).max() < 5e-3


def test_a_crossing_within_one_row_of_a_table_equals_its_own_section():
    jog = {"x": [0, 0.3, 0.3004, 1], "values": [-7e-3, -7e-3, 11e-3, 11e-3]}
    halves = beside(4e-4 * 7 / 18, linear(-7e-3, 0)), beside(4e-4 * 11 / 18, linear(0, 11e-3))
    truth = solved(beside(0.3, -7e-3), *halves, beside(0.6996, 11e-3))
    assert abs(truth[-1, 1, 0]) > 1e-4
    assert solved(beside(1, jog))[:, 1, 0] == pytest.approx(truth[:, 1, 0], rel=0.05)


def test_a_trace_that_runs_steeply_aslant_is_outside_the_model():
    def warned(section):
        return any("traces[2] runs at" in text for text in design(section).warnings)

    assert "at 45 degrees" in " ".join(design(beside(1e-3, linear(1e-3, 2e-3))).warnings)
    assert not warned(beside(3e-3, linear(1e-3, 2e-3)))
    assert not warned(beside(1e-3, {"values": [1e-3, 2e-3], "interpolation": "step"}))


def test_a_width_from_impedance_narrows_over_a_ground_that_crosses():
    def width(offset):
        section = beside(0.05, offset, ground=True) | {"impedance": 45}
        del section["traces"][0]["width"]
        return nutl.profile(design(section), 9)["width_1_m"]

    crossed = width(linear(-3e-3, 5e-3))
    assert crossed[3] == pytest.approx(width(0)[0], rel=0.01)
    assert crossed[3] < crossed[0] / 2


def test_a_trace_may_jump_past_another_but_not_run_through_it():
    jump = {"values": [-3e-4, 3e-4], "interpolation": "step"}
    truth = solved(beside(0.01, -3e-4, layer=2), beside(0.01, 3e-4, layer=2))
    assert abs(solved(beside(0.02, jump, layer=2)) - truth).max() < 1e-3
    through = {"x": [0, 0.01, 0.010001, 0.02], "values": [-1e-3, -1e-3, 3e-3, 3e-3]}
    with pytest.raises(nutl.InputError, match=r"at x = 0\.01 m.*overlap"):
        design(beside(0.02, through, layer=2))


def test_coupled_strips_that_meet_briefly_equal_that_stretch_alone():
    def pair(length, at):
        gap = {"formula": f"3e-3 - 2.95e-3 * exp(-((x - {at}) / 2e-4)^2)"}
        keys = {"type": "coupled_stripline", "height": 3e-4, "er": 4, "widths": [1e-4] * 2}
        return keys | {"length": length, "gaps": [gap]}

    truth = solved(pair(0.016, 1), pair(0.002, 0.001), pair(0.032, 1))
    assert abs(truth[-1, 1, 0]) > 1e-3
    assert abs(solved(pair(0.05, 0.017)) - truth).max() < 1e-4


@pytest.mark.parametrize(
    "formula",
    [
        "where(abs(x - 31.401) < 0.001, 150, 50)",
        "150 if 31.4 < x < 31.402 else 50",
        "50 + 50 * (tanh((x - 31.4) / 1e-6) - tanh((x - 31.402) / 1e-6))",
        "where((x + 168.6) % 200 < 0.002, 150, 50)",
    ],
)
def test_2_mm_of_another_impedance_are_found_in_100_m(formula):
    line = design({"type": "ideal", "length": 100, "impedance": {"formula": formula}})
    turn = np.exp(-4j * np.pi * F * 0.002 / C0)
    exact = abs(0.5 * (1 - turn) / (1 - 0.25 * turn))
    assert abs(nutl.solve(line).s[:, 0, 0]) == pytest.approx(exact, rel=2e-3)
    assert nutl.profile(line)["impedance_ohm"].max() == pytest.approx(150)


def test_a_narrow_stretch_of_impossible_values_is_refused():
    formula = "where(31.4 < x < 31.4005, -1, 50)"
    with pytest.raises(nutl.InputError, match=r"at x = 31\.4 m"):
        design({"type": "ideal", "length": 100, "impedance": {"formula": formula}})


def test_the_zero_of_a_sinc_is_no_feature():
    def taper(formula):
        return solved({"type": "ideal", "length": 0.1, "impedance": {"formula": formula}})

    exact = taper("50 + 10 * sin(100 * (x - 0.0313) + 1e-9) / (100 * (x - 0.0313) + 1e-9)")
    assert (
        abs(taper("50 + 10 * sin(100 * (x - 0.0313)) / (100 * (x - 0.0313))") - exact).max() < 1e-5
    )
