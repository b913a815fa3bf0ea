"""The report of a model with delays."""

from dataclasses import replace

import numpy as np
import pytest
from truth import design, echoing_model

import nutl_export as nutl
from nutl_export.models.of_line import LineModeller
from nutl_export.outputs.report import canvas
from nutl_export.outputs.report.grids import plotted


@pytest.mark.parametrize("wavelengths", [300, 15_999 / 2, 100_000])
def test_the_drawn_ripple_reaches_its_true_peak_all_along_the_band(wavelengths):
    """At the second length, an even grid of 16,000 points would meet only the nulls."""
    model = echoing_model(75, wavelengths / 1e10, loss=0)
    f, resolved = plotted(model, 0, 1e10)
    assert resolved == (wavelengths == 300)
    peaks = [part.max() for part in np.array_split(abs(model.response(f)[:, 0, 0]), 200)]
    assert peaks == pytest.approx([(75**2 - 50**2) / (75**2 + 50**2)] * 200, rel=0.02)


def test_the_report_and_the_header_of_a_long_line(tmp_path, monkeypatch):
    rational, curves = LineModeller.fit, canvas.plot_curves
    model, drawn = echoing_model(75, 2e-6, 0), []
    monkeypatch.setattr(LineModeller, "fit", lambda *a: replace(rational(*a), model=model))
    monkeypatch.setattr(canvas, "plot_curves", lambda *a, **k: drawn.append(a) or curves(*a, **k))
    line = design({"type": "ideal", "length": 0.01, "impedance": 75})
    done = nutl.export(line, tmp_path, verify=False)
    assert done.summary["macromodel"]["delays"] == [2e-6]
    assert "adds ideal T lines" in done.files["netlist"].read_text()
    page = done.files["report"].read_text()
    for words in ("a delay of 2 us", "700 ps as a straight ramp", "time step: 5 ps", "filled band"):
        assert words in page
    ((t, ohms),) = [(a[2], a[4]["port 1"]) for a in drawn if a[3] == "s"]
    assert ohms[(t > 0.1e-6) & (t < 3.9e-6)] == pytest.approx(75, abs=0.1)
    assert ohms[t > 4.1e-6] == pytest.approx(50 * 1.008 / 0.992, abs=0.1)
    (delays,) = [a[4]["S21"] for a in drawn if a[1] == "Group delay"]
    assert [delays.min(), delays.max()] == pytest.approx([2 * 12 / 13, 2 * 13 / 12], rel=1e-3)
