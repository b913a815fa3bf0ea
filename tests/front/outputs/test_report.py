"""What an engineer reads in a report, against closed forms."""

import html
import re

import numpy as np
import pytest
from truth import C0, design, network, uniform_line

import nutl_export as nutl
from nutl_export.analysis.coupling import worst_crosstalk
from nutl_export.design.model import spec_of
from nutl_export.outputs.report import canvas, figures
from nutl_export.sources.opening import data_of
from nutl_export.wording import findings

L, C = np.array([[3e-7, 1e-7], [1e-7, 3e-7]]), np.array([[1.2e-10, -2e-11], [-2e-11, 1.2e-10]])
PAIR = {"type": "rlgc", "length": 0.05, "l": L.tolist(), "c": C.tolist()}


def opening(source, folder):
    page = nutl.export(source, folder, verify=False).files["report"].read_text("utf-8")
    return html.unescape(page), dict(re.findall(r'<dt>(.*?)</dt><dd class="value">(.*?)<', page))


def test_a_line_opens_with_its_figures_in_the_pass_band_of_its_goals(tmp_path):
    """An eighth of a wave of 75 ohm reflects 0.2826, or 10.98 dB, and passes all but 0.36 dB."""
    section = {"type": "ideal", "length": 1.25e-10 * C0, "impedance": 75}
    goals = [{"s": "S11", "to": "1 GHz", "max_db": -12}]
    page, found = opening(design(section, stop=4e9, points=3, goal=goals), tmp_path)
    delay = np.arctan(13 / 12) / (2 * np.pi * 1e9)  # the phase at 1 GHz, over that band
    assert float(found.pop("Delay").removesuffix(" ps")) == pytest.approx(1e12 * delay, abs=1)
    assert found == {
        "Impedance": "75 Ω",
        "Worst insertion loss": "0.36 dB",
        "Worst return loss": "11.0 dB",
    }
    assert page.index("MISSED by 1.02 dB") < page.index("macromodel") < page.index("goal for S11")


@pytest.mark.parametrize("foreign", [False, True])
def test_a_pair_is_shown_as_a_pair(tmp_path, foreign):
    source = design(PAIR, stop=5e9, points=101)
    if foreign:
        source = network(source.frequency, nutl.solve(source, numbering="through").s)
    page, found = opening(source, tmp_path)
    odd = (2e3 / 1.4) ** 0.5
    ohms = [float(word) for word in found["Differential impedance"].split()[::2]]
    assert ohms == pytest.approx([2 * odd] * len(ohms), abs=0.4)
    assert (
        found["Worst return loss"]
        == f"{-20 * np.log10((50**2 - odd**2) / (50**2 + odd**2)):.1f} dB"
    )
    assert found["Worst mode conversion"] == "none"
    assert re.findall("<h2>(.*)</h2>", page)[0] == "As a pair"
    assert all(words in page for words in ("Sdd21", "Sdd11", "Scd21", "Differential TDR"))
    assert "crosstalk" not in page.lower()
    assert ("1 = ports (1, 3)" in page) == foreign


def test_crosstalk_is_between_pairs_or_lines_and_never_between_legs():
    def said(l, c):  # noqa: E741
        data = data_of(design(PAIR | {"l": l.tolist(), "c": c.tolist()}))
        summary = {"crosstalk": worst_crosstalk(data), "numbering": "near-far", "ports": data.ports}
        return dict(findings(summary))

    assert [*said(L, C)] == ["coupling"]
    apart = said(np.kron(np.eye(2), L), np.kron(np.eye(2), C))
    assert apart["coupling"] == said(L, C)["coupling"]
    assert "near end none, far end none" in apart["crosstalk"]
    neighbours = np.eye(4, k=1) + np.eye(4, k=-1)
    bus = said(3e-7 * np.eye(4) + 5e-8 * neighbours, 1.2e-10 * np.eye(4) - 1e-11 * neighbours)
    assert [*bus] == ["crosstalk"]


def test_a_capacitor_opens_with_the_values_of_its_data_sheet(tmp_path):
    f = np.geomspace(1e3, 1e9, 121)
    z = 0.02 + 2j * np.pi * f * 5e-10 + 1 / (2j * np.pi * f * 1e-6)
    through = 2 * z / (2 * z + 50)
    s = through[:, None, None] - np.eye(2)
    assert opening(network(f, s), tmp_path)[1] == {
        "Capacitance": "1 uF",
        "Self-resonance": "7.12 MHz",
        "ESR": "20 mΩ",
        "ESL": "500 pH",
    }


def test_one_that_is_known_only_above_its_resonance_is_not_called_an_inductor(tmp_path):
    f = np.geomspace(5e7, 3e9, 201)
    z = 0.02 + 2j * np.pi * f * 5e-10 + 1 / (2j * np.pi * f * 1e-7)
    s = (2 * z / (2 * z + 50))[:, None, None] - np.eye(2)
    figures = opening(network(f, s), tmp_path)[1]
    # A decade into the data, the unknown capacitance still cancels 0.2% of the reactance.
    assert float(figures.pop("ESL").removesuffix(" pH")) == pytest.approx(500, rel=3e-3)
    assert figures == {"Capacitance": "not known", "ESR": "20 mΩ"}


def test_parameters_have_units():
    section = {"type": "microstrip", "length": "span", "width": "w", "height": 1e-4, "er": "er"}
    line = design(section, parameters={"w": 9e-5, "span": "1 in", "er": 3.66})
    assert figures.parameters(spec_of(line)) == "w = 90 um, span = 25.4 mm, er = 3.66"


def test_noise_and_dc_set_no_axis_and_legends_cover_nothing():
    f = np.linspace(0, 2e9, 101)
    s = uniform_line(f, 75, 1e-10)[:, 0, 0]
    figure, axes = canvas.create_panels(3)
    canvas.plot_magnitudes(axes[0], "", f, {"S11": s, "Scd11": np.full(101, 1e-13)})
    canvas.plot_magnitudes(axes[1], "", f, {f"Sdd1{k},1": s * k for k in range(1, 7)})
    canvas.plot_magnitudes(axes[2], "", f, {"Scd11": np.full(101, 1e-13)})
    assert -45 < axes[0].get_ylim()[0] < -25
    assert "below -120 dB" in axes[2].texts[0].get_text()
    figure.draw_without_rendering()
    for panel in axes[:2]:
        key, plot = panel.get_legend().get_window_extent(), panel.get_window_extent()
        assert key.y0 >= plot.y1
        assert key.width <= plot.width


def test_a_mask_lies_where_its_goal_forbids():
    goal = {"s": "S21", "from": "2 GHz", "to": "5 GHz", "max_db": -40}
    line = design({"type": "ideal", "length": 0.1, "impedance": 75}, goal=[goal])
    _, (axes,) = canvas.create_panels(1)
    canvas.plot_magnitudes(axes, "", line.frequency, {"S21": np.ones(41)}, spec_of(line).goals)
    (shade,) = axes.collections[0].get_paths()
    points = [(3, -20), (1, -20), (6, -20), (3, -41)]
    assert [*shade.contains_points(points)] == [True, False, False, False]
    assert axes.get_ylim()[0] < -40
