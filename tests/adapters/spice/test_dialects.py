"""Netlists that ngspice runs. Each is a resistor of 75 ohm in series, if it is read rightly."""

import numpy as np
import pytest
from truth import network

import nutl_export as nutl
from nutl_export.adapters.common import DataError
from nutl_export.adapters.spice import reader

F = np.linspace(0, 1e9, 11)
SERIES = network(F, np.tile(np.array([[75, 100], [100, 75]]) / 175 + 0j, (11, 1, 1)))


def verified(folder, body, head=""):
    (folder / "a.cir").write_text(f"{head}\n.subckt part a b params: k=2\n{body}\n.ends\n")
    return nutl.verify(folder / "a.cir", SERIES)


@pytest.mark.parametrize(
    ("head", "body"),
    [
        (".temp 77", "r1 a b 50 tc1=0.01"),
        ("", ".options reltol=1e-4 temp = 77\nr1 a b 50 tc1=0.01"),
        ("", ".if (k==1)\nr1 a b 1\n.elseif(k==2)\nr1 a b 75\n.else\nr1 a b 2\n.endif"),
        (".param n=1\n.if (n==1)\n.param r=75\n.endif", "r1 a b {r}"),
        ("", "r1 a \\\\\nb \\\\ \n75"),
        (".global fatal", "r1 a error 25\nr2 error fatal 25\nr3 fatal b 25\n.ic v(error)=0"),
        ("", "r1 a b {LIMIT(max(100, k), 10, 75)}"),
        ("", "r1 a b {IF(k > 1, 75, 1)}"),
        ("", "r1 a b 75 noiseless\n.backanno"),
        ("", "r1 a $N_0001 25\nr2 $N_0001 b 50"),
    ],
)
def test_it_is_taken(tmp_path, head, body):
    told = verified(tmp_path, body, head)
    assert (told["problems"], told["stability"]["status"]) == ([], "proved")


@pytest.mark.parametrize("corner", ["tt-hot", "tt_1.8v"])
def test_a_section_may_have_a_hyphen_or_a_number(tmp_path, corner):
    sections = f".lib {corner}\n.param r=75\n.endl\n.lib ss-cold\n.param r=60\n.endl\n"
    (tmp_path / "z.lib").write_text(sections)
    assert verified(tmp_path, "r1 a b {r}", f".lib z.lib {corner}")["ok"]


def test_a_nested_include_is_found_from_the_working_folder(tmp_path, monkeypatch):
    (models := tmp_path / "models").mkdir()
    (models / "one.inc").write_text(".include models/two.inc")
    (models / "two.inc").write_text(".param r=75")
    monkeypatch.chdir(tmp_path)
    assert verified(models, "r1 a b {r}", ".include one.inc")["ok"]


def test_the_plain_mode_serves_where_no_line_needs_another():
    text = ".subckt part a b\n.if (1)\nr1 a b {limit(75, max(0, 0))}\n.endif\n.ends"
    assert reader.parse(text, 2).dialect is None


def test_only_options_of_the_circuit_reach_ngspice():
    text = ".subckt part a b\n.option rawfile=x.raw tnom=20 interp\n.opt list\n.ends"
    assert reader.parse(text, 2).lines[1:] == (".options tnom=20", ".ends")
    with pytest.raises(DataError, match="not part of a plain circuit"):
        reader.parse(".subckt part a b\n.tran 1 2\n.ends", 2)


@pytest.mark.parametrize(
    "wrapper",
    [".if (1)\n.control\n{}\n.endc\n.endif", "r9 a b 1e12 \\\\\n*# {}\nm=1"],
)
def test_no_command_is_run_in_the_other_mode_either(tmp_path, wrapper):
    command = wrapper.format(f"shell touch {tmp_path}/ran")
    assert verified(tmp_path, f"r1 a b 75 noiseless\n{command}")["ok"]
    assert not (tmp_path / "ran").exists()
