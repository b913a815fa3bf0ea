"""The report of a long line."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import erfc
from truth import design, echoing_model, network, s_from_transfer, uniform_transfer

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
    # A corner errs by 1 / (2 pi^2 top T), and an open end makes that half as much again.
    corner = 1.5 / (2 * np.pi**2 * 1e10 * done.summary["macromodel"]["fastest_edge"] / 0.8)
    assert 0.007 < corner < 0.01
    for words in ("a delay of 2 us", "ps as a straight ramp", "time step: 5 ps", "filled band"):
        assert words in page
    ((t, ohms),) = [(a[2], a[4]["port 1"]) for a in drawn if a[3] == "s"]
    assert ohms[(t > 0.1e-6) & (t < 3.9e-6)] == pytest.approx(75, abs=0.1)
    assert ohms[t > 4.1e-6] == pytest.approx(50 * 1.008 / 0.992, abs=0.1)
    (delays,) = [a[4]["S21"] for a in drawn if a[1] == "Group delay"]
    assert [delays.min(), delays.max()] == pytest.approx([2 * 12 / 13, 2 * 13 / 12], rel=1e-3)


def test_the_report_of_a_lossy_channel_reaches_its_far_end(tmp_path, monkeypatch):
    """4 ns of 50 ohm, and then 1 ns of 75 ohm. Only the first loses, 40 dB at the top."""
    f, curves, drawn = np.linspace(0, 4e9, 401), canvas.plot_curves, []
    monkeypatch.setattr(canvas, "plot_curves", lambda *a, **k: drawn.append(a) or curves(*a, **k))
    s = 2j * np.pi * f
    lossy = uniform_transfer(50, s * 4e-9 + 40 / 8.686 * np.sqrt(2j * f / f[-1]))
    data = network(f, s_from_transfer(uniform_transfer(75, s * 1e-9) @ lossy))
    page = nutl.export(data, tmp_path).files["report"].read_text()
    tdr, *transient = [a for a in drawn if a[3] == "s"]
    assert 10e-9 < tdr[2][-1] < 15e-9
    assert transient[0][2][-1] > 15e-9  # the second port's pulse starts 5 ns after the first
    # Twice the loss spreads a step into erfc(sqrt(1.69 ns / t)).
    t = np.linspace(0.01, 4, 400)
    spread = [erfc(np.sqrt(1.69 / x.clip(1e-9))) for x in (t, t - 2)]
    rho = (0.2 * spread[0] - 0.192 * spread[1]).max()
    assert tdr[4]["port 1"].max() == pytest.approx(50 * (1 + rho) / (1 - rho), abs=0.2)
    span = re.search(r"([\d.]+) to ([\d.]+) Ω", page).groups()
    assert [*map(float, span)] == pytest.approx([50, 75], abs=0.2)
