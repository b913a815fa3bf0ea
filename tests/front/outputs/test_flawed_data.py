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
