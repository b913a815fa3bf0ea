"""What is written and said when the time for a fit runs out, or the user presses Ctrl-C."""

import json

import pytest
from click.testing import CliRunner

import nutl_export as nutl
from nutl_export.cli import nutl as command
from nutl_export.models import build
from nutl_export.models.fit import fit_options
from nutl_export.models.of_line import LineModeller
from nutl_export.sources.opening import open_source


@pytest.fixture
def stop(monkeypatch):
    """Mark each fit as ended in this way. Gives the seconds that the fits were allowed."""

    def stop(how):
        whole, allowed = LineModeller.fit, []

        def fit(self):
            result = whole(self)
            allowed.append(self.budget.seconds)
            self.budget.stopped = how
            return result

        monkeypatch.setattr(LineModeller, "fit", fit)
        return allowed

    return stop


def test_a_miss_is_put_down_to_the_time(taper, tmp_path, stop):
    allowed = stop("time")
    done = nutl.export(taper, tmp_path, max_order=2, fit_time=70, verify=False, report=False)
    (problem,) = done.summary["problems"]
    assert "70 s, ran out" in problem
    assert "Raise --fit-time" in problem
    assert "likely cause" not in problem
    assert not done.summary["interrupted"]
    nutl.fit(taper)
    assert allowed == [70, 600]


def test_ctrl_c_writes_the_model_with_no_check_and_no_stale_report(taper, tmp_path, stop):
    nutl.export(taper, tmp_path, verify=False)
    stop("interrupt")
    done = CliRunner().invoke(
        command, ["export", str(taper), "-o", str(tmp_path)], standalone_mode=False
    )
    assert done.return_value == 130
    assert "no ngspice check and no report" in done.output
    summary = json.loads((tmp_path / "taper.json").read_text())
    assert (summary["interrupted"], summary["ok"]) == (True, False)
    assert summary["spice"]["status"] == "skipped"
    assert not (tmp_path / "taper.html").exists()


def test_a_library_gets_no_model_that_was_cut_short(taper, stop):
    stop("interrupt")
    with pytest.raises(KeyboardInterrupt):
        build.build(open_source(taper), build.Options(fit_options(1e-3, None, True)), print)


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), "soon"])
def test_a_bad_time_is_refused(taper, seconds):
    with pytest.raises(nutl.InputError, match=r"fit_time.*number of seconds"):
        nutl.fit(taper, fit_time=seconds)
