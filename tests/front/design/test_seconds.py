"""A small s is seconds, and a capital S is siemens."""

import pytest

import nutl_export as nutl
from nutl_export.design.reader import read_stored_design


def leaky(g, **keys):
    section = {"type": "rlgc", "length": "1 m", "l": "250 nH/m", "c": "100 pF/m", "g": g}
    return nutl.build_design(frequency={"stop": "1 MHz", "points": 2}, section=[section], **keys)


def shunt(design):
    """Siemens, from S21 = 2 / (2 + 50 G) at DC."""
    return (2 / nutl.solve(design).s[0, 1, 0].real - 2) / 50


@pytest.mark.parametrize("g", ["5 ns/m", "5ps/mm", "5 \u00b5s/in", "5 ms/m", "5e-9 s/m"])
def test_a_delay_is_not_a_conductance(g):
    with pytest.raises(nutl.InputError, match="small s is seconds"):
        leaky(g)
    with pytest.raises(nutl.InputError, match="small s is seconds"):
        leaky("leak", parameters={"leak": g})


def test_siemens_and_a_delay_in_a_formula_have_their_values():
    assert shunt(leaky("5 mS/m")) == pytest.approx(5e-3, rel=1e-3)
    design = leaky({"formula": "100e-12 / tau"}, parameters={"tau": "20 ns"})
    assert shunt(design) == pytest.approx(5e-3, rel=1e-3)


def test_a_table_is_read_in_the_same_way(tmp_path):
    path = tmp_path / "g.csv"
    for header, cell in (("g (mS/m)", 5), ("g_s_per_m", 5e-3)):
        path.write_text(f"x,{header}\n0,{cell}\n1,{cell}\n")
        assert shunt(leaky({"table": path})) == pytest.approx(5e-3, rel=1e-3)
    path.write_text("x,g (ns/m)\n0,5\n1,5\n")
    with pytest.raises(nutl.InputError, match="small s is seconds"):
        leaky({"table": path})


def test_a_design_that_was_stored_with_a_small_s_keeps_its_meaning():
    text = '[frequency]\nstop = 1e6\n[[section]]\ntype = "rlgc"\nlength = 1\nl = 2e-7\nc = 1e-10\n'
    assert shunt(read_stored_design(text + 'g = "5 ms/m"')) == pytest.approx(5e-3, rel=1e-3)
