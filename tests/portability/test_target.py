"""`make simulators` passes nothing that it did not run. These need no simulator."""

import numpy as np

from portability.__main__ import judged, main
from portability.benches import ac
from portability.cases import CASES
from portability.programs import SIMULATORS, VACASK_LINES


def test_a_missing_simulator_fails_the_run(tmp_path, monkeypatch, capsys):
    for name in SIMULATORS:
        monkeypatch.setenv(name.upper(), str(tmp_path / name))
    assert main(tmp_path) == 1
    assert capsys.readouterr().out.count("NOT RUN") == 3


def test_a_run_that_stops_early_fails_even_where_a_miss_is_expected(capsys):
    def stopped(folder, analysis):
        return np.ones((1, 3))

    for on_miss in ("FAILED", "ok"):
        assert judged("", "", ac, stopped, "", CASES[0], on_miss=on_miss) == "FAILED"
        assert "stopped early" in capsys.readouterr().out


def test_the_manual_gives_the_edit_that_is_run(root):
    assert f"sed -E '{VACASK_LINES}'" in (root / "docs/other-tools.md").read_text()
