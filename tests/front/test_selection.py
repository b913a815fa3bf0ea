"""`--from`, `--to` and `--ports`."""

import json

import numpy as np
import pytest
from truth import network, uniform_line

import nutl_export as nutl

F = np.linspace(0, 2e9, 101)
LINE = uniform_line(F, 70, 4e-10)
QUICK = {"verify": False, "report": False}
NEAR_FAR = "! Numbering of the ports (near-far), from near end to far end: 1 to 3, 2 to 4\n"


def written(path, s, head="", z0=50):
    nutl.write_touchstone(network(F, s, z0), path)
    rows = [row for row in path.read_text().splitlines(True) if not row.startswith("!")]
    path.write_text(head + "".join(rows))
    return path


def test_only_the_chosen_band_is_fitted_checked_and_written(run, tmp_path):
    written(tmp_path / "a.s2p", LINE * np.where((F < 4e7) | (F > 1.9e9), 1.2, 1)[:, None, None])
    band = "--from", "40MHz", "--to", "1.9 GHz"
    run("check", "a.s2p", status=1)
    assert json.loads(run("check", "a.s2p", *band, "--json").stdout)["points"] == 94
    run("export", "a.s2p", "-o", "out", "--no-verify", "--no-report", *band)
    with_band = nutl.read_touchstone(tmp_path / "out/a.s2p")
    assert abs(with_band.s - LINE[2:96]).max() < 1e-12
    for end in ("s2p", "cir", "json"):
        assert "only 40 MHz to 1.9 GHz" in (tmp_path / f"out/a.{end}").read_text()
    assert "row for 0 Hz is left out" in (tmp_path / "out/a.json").read_text()
    model = nutl.fit(tmp_path / "a.s2p", start=4e7, stop="1.9GHz")
    assert abs(model.response(F[2:96]) - LINE[2:96]).max() < 1e-3


def test_a_tdr_leaves_out_a_spoilt_top(run, tmp_path):
    s = uniform_line(F, 70, 3e-9) + 0.5 * (F > 1.5e9)[:, None, None]
    written(tmp_path / "a.s2p", s)
    told = json.loads(run("tdr", "a.s2p", "-o", "a.csv", "--to", "1.5GHz", "--json").stdout)
    time, ohms = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1).T
    assert told["rise"] == pytest.approx(1.22 / 1.5e9, rel=0.02)
    assert np.interp(3e-9, time, ohms) == pytest.approx(70, abs=0.1)


@pytest.mark.parametrize(
    ("ports", "numbering"),
    [
        ([1, 3, 2, 4], "through"),
        ([2, 1, 4, 3], "near-far"),
        ([2, 4], "near-far"),
        ([1, 2, 4, 3], None),
        ([1, 2], None),
        ([4, 1, 2], None),
        ([3], None),
    ],
)
def test_ports_keep_their_entries_and_references_and_a_true_numbering(tmp_path, ports, numbering):
    s = np.arange(1, 17).reshape(4, 4) / 50 / (1 + 1j * F / 1e9)[:, None, None]
    path = written(tmp_path / "a.s4p", s, NEAR_FAR, [10, 20, 30, 40])
    done = nutl.export(path, tmp_path / "out", ports=ports, **QUICK)
    found = nutl.read_touchstone(done.files["touchstone"])
    assert np.allclose(found.s[0], [[(4 * (i - 1) + j) / 50 for j in ports] for i in ports])
    assert list(found.z0[0]) == [10 * port for port in ports]
    assert done.summary["numbering"] == numbering
    for kind in ("touchstone", "netlist"):
        text = done.files[kind].read_text()
        assert f"the source's {', '.join(map(str, ports))}, in that order" in text
        assert ("from near end to far end" in text) == bool(numbering)
        assert "as in the source" not in text


def test_a_numbering_is_ignored_where_the_ports_are_odd(tmp_path):
    found = nutl.check(written(tmp_path / "a.s1p", LINE[:, :1, :1], NEAR_FAR))
    assert found["ok"]
    assert "odd number of ports" in found["warnings"][0]


@pytest.mark.parametrize(
    ("name", "words", "remedy"),
    [
        ("taper.toml", "--to 1GHz", "[frequency]"),
        ("taper.toml", "--ports 2,1", "nutl solve"),
        ("a.s2p", "--to 19", "with its unit"),
        ("a.s2p", "--from 3GHz", "0 Hz to 2 GHz"),
        ("a.s2p", "--from 1GHz --to 1MHz", "--to above --from"),
        ("a.s2p", "--from=-1GHz", "0 Hz or more"),
        ("a.s2p", "--to 3mm", "10 GHz"),
        ("a.s2p", "--ports 1,3", "from 1 to 2"),
        ("a.s2p", "--ports 1,1", "at most once"),
        ("a.s2p", "--ports 1-2", "like 1,3,2,4"),
    ],
)
def test_a_bad_selection_names_its_remedy(run, taper, tmp_path, name, words, remedy):
    written(tmp_path / "a.s2p", LINE)
    assert remedy in run("export", name, "-o", "out", *words.split(), status=2).stderr
    assert not (tmp_path / "out").exists()
