import re

import numpy as np
import pytest
from truth import network, uniform_line

import nutl_export as nutl

F = np.linspace(0, 2e9, 101)
LINE = uniform_line(F, 70, 4e-10)
QUICK = {"verify": False, "report": False}


@pytest.mark.parametrize("zero", [0, 1e-10])
@pytest.mark.parametrize("driven", [[True, False], [False, True]])
def test_a_one_path_measurement_is_a_problem_until_it_is_completed(tmp_path, driven, zero):
    half = network(F, np.where(driven, LINE, zero))
    for options in ({}, {"renormalize": 75}):
        (problem, *_) = nutl.export(half, tmp_path, **QUICK, **options).summary["problems"]
        assert "--symmetric" in problem
    assert problem in nutl.check(half)["problems"]
    done = nutl.export(half, tmp_path, symmetric=True, renormalize=70, **QUICK)
    assert done.ok
    assert abs(done.macromodel.response(F) - uniform_line(F, 50, 4e-10)).max() < 1e-3
    assert "were not measured" in done.files["netlist"].read_text()


def test_measured_entries_are_never_overwritten(tmp_path):
    with pytest.raises(nutl.InputError, match="Leave the option out"):
        nutl.export(network(F, LINE), tmp_path, symmetric=True)


@pytest.mark.parametrize("s", [1.0003 * LINE, LINE * [[0.9, 0.5], [0.9, 0.9]], 0.8 * LINE.conj()])
def test_export_says_what_check_finds(tmp_path, s):
    found = nutl.check(network(F, s))["problems"]
    assert found
    assert set(found) <= set(nutl.export(network(F, s), tmp_path, **QUICK).summary["warnings"])


def options_in(text):
    """The remedies that a message prints, as Python arguments."""
    names = {"from": "start", "to": "stop"}
    return [{names[key]: value} for key, value in re.findall(r"--(from|to) (\S+)", text)]


@pytest.mark.parametrize("f", [F, F + 1e7, np.linspace(1e9, 1.0001e9, 100)])
@pytest.mark.parametrize("bad", [[0], [0, 1], [-1]])
def test_a_bad_end_of_the_band_is_named_with_the_option_that_leaves_it_out(tmp_path, f, bad):
    s = uniform_line(f, 70, 4e-10)
    s[bad] *= 0.8
    problem = nutl.check(network(f, s))["problems"][0]
    assert "off the curve" in problem
    assert problem in nutl.export(network(f, s), tmp_path, max_order=6, **QUICK).summary["warnings"]
    (remedy,) = options_in(problem)
    found = nutl.check(network(f, s), **remedy)
    assert found["ok"]
    assert found["points"] == len(f) - len(bad)


def test_a_complex_dc_row_is_named():
    s = 0.9 * LINE + 0.02j * (F == 0)[:, None, None]
    assert "imaginary part of 0.02" in nutl.check(network(F, s))["problems"][0]


@pytest.mark.parametrize(("factor", "kind"), [(0.8, "problems"), (0.99, "warnings")])
def test_a_glitch_and_a_step_are_named_by_their_frequency(factor, kind):
    glitch, step = (LINE * np.where(at, factor, 1)[:, None, None] for at in (F == 1e9, F >= 1e9))
    assert "sample at 1 GHz" in nutl.check(network(F, glitch))[kind][0]
    assert nutl.check(network(F[F != 1e9], glitch[F != 1e9]))["ok"]
    found = nutl.check(network(F, step))[kind][0]
    assert "at 1 GHz, as where" in found
    sides = [nutl.check(network(F, step), **remedy) for remedy in options_in(found)]
    assert [(side["ok"], side["points"]) for side in sides] == [(True, 50), (True, 51)]


def two_lines(a, b):
    return np.block([[a, 0 * a], [0 * a, b]])


def test_a_four_port_that_was_driven_from_one_end_is_completed(tmp_path):
    whole = two_lines(LINE, uniform_line(F, 40, 3e-10))
    half = network(F, whole * [1, 0, 0, 1])
    for found in (nutl.check(half), nutl.export(half, tmp_path, **QUICK).summary):
        assert re.search("zero throughout.*port 2 or 3.*--symmetric", found["problems"][0])
    done = nutl.export(half, tmp_path, symmetric=True, **QUICK)
    assert done.ok
    assert abs(done.macromodel.response(F) - whole).max() < 1e-3


def test_ports_that_were_driven_can_be_kept():
    part = network(F, two_lines(LINE, LINE) * [0, 0, 1, 1])
    assert nutl.check(part)["problems"][0].endswith("--ports 3,4")
    assert nutl.check(part, ports=[4, 1, 3])["problems"][0].endswith("--ports 4,3")
    assert nutl.check(part, ports=[3, 4])["ok"]


@pytest.mark.parametrize("symmetric", [False, True])
def test_s21_alone_is_a_problem_until_the_reflection_is_written_in(tmp_path, symmetric):
    through = (1 / (1 + 1j * F / 3e8))[:, None, None]  # of 53 nH in series
    s = through * [[0, 0], [1, 0]]
    done = nutl.export(network(F, s), tmp_path, symmetric=symmetric, **QUICK)
    assert re.search("zero throughout.*S11 = 1 - S21", done.summary["problems"][0])
    s += (1 - through) * [[1, 0], [0, 0]]
    done = nutl.export(network(F, s), tmp_path, symmetric=True, **QUICK)
    assert done.ok
    assert abs(done.macromodel.response(F) - np.eye(2) - through * [[-1, 1], [1, -1]]).max() < 1e-3


DELAY = np.exp(-2j * np.pi * F * 4e-10)[:, None, None]
CROSS = np.fliplr(np.eye(2))
COUPLER = np.kron(np.eye(2), CROSS) * LINE[:, 1:, :1] + np.kron(CROSS, np.eye(2)) * LINE[:, :1, :1]


@pytest.mark.parametrize(
    ("s", "doubted"),
    [
        (DELAY * CROSS, ""),
        (0.1 * DELAY * CROSS, ""),
        (DELAY * np.roll(np.eye(3), 1, axis=0), ""),
        (COUPLER, ""),
        (two_lines(LINE, LINE), ""),
        (DELAY * [[0, 0], [1, 0]], "S12 and S22 are"),
        (CROSS / (1 + 1j * F / 3e8)[:, None, None], "S11 and S22 are"),
        (0.5 * LINE * [[1, 0], [1, 1]], "S12 is"),
        (0.3 * DELAY * [[1, 1, 1], [1, 1, 0], [1, 0, 1]], "S32 and S23 are"),
        (two_lines(LINE * [[1, 0.999], [1, 1]] * 0.9, LINE), "S31, S41, S32, S42, S13 and 3 more"),
    ],
)
def test_zeros_that_can_be_true_are_at_most_a_warning(s, doubted):
    found = nutl.check(network(F, s))
    assert not [text for text in found["problems"] if "zero" in text]
    notes = [text for text in found["warnings"] if "zero" in text]
    assert [text[: len(doubted)] for text in notes] == [doubted] * bool(doubted)
