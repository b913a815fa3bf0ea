"""Where the copper is, and that the pictures show it there."""

import numpy as np
import pytest
from matplotlib.path import Path

import nutl_export as nutl
from nutl_export.analysis.copper import construction
from nutl_export.design.model import spec_of
from nutl_export.outputs.report import board_plots, line_plots

UM = 1e-6


def design(*sections, **line):
    sections = [{"length": 0.01} | section for section in sections]
    return nutl.build_design(frequency={"stop": 1e9}, line=line, section=sections)


def ramp(start, end):
    return {"shape": "linear", "from": start * UM, "to": end * UM}


def edges(line, x):
    board = construction(spec_of(line).line[0], np.array([x]))
    return np.array([(c.left, c.right, c.foot) for c in board.copper])[..., 0] / UM


def panels(line):
    return line_plots.shape(line, nutl.profile(line)).axes


@pytest.fixture(scope="module")
def board():
    metal = {"layer": 2, "thickness": 30 * UM, "etch": 40 * UM}
    traces = [
        metal | {"offset": -100 * UM, "width": ramp(100, 120)},
        metal | {"gap": 150 * UM, "width": 100 * UM, "ground": True},
        {"layer": 1, "offset": 50 * UM, "width": 80 * UM, "thickness": 20 * UM},
    ]
    layers = [{"thickness": 100 * UM, "er": 4}, {"thickness": 60 * UM, "er": 3}]
    mask = {"thickness": 20 * UM, "over_traces": 10 * UM, "er": 3.8}
    return design({"traces": traces}, type="stackup", layers=layers, mask=mask)


def test_a_stackups_copper_follows_offset_gap_and_layer(board):
    assert edges(board, 0) == pytest.approx(
        np.array([(-150, -50, 160), (100, 200, 160), (10, 90, 100)])
    )
    assert edges(board, 0.01)[:2, :2] == pytest.approx(np.array([(-160, -40), (110, 210)]))
    copper = construction(spec_of(board).line[0], np.zeros(1)).copper
    assert [(c.conductor, c.layer) for c in copper] == [(1, 2), (None, 2), (2, 1)]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"type": "microstrip", "width": ramp(100, 300)}, [(-100, 100, 200)]),
        ({"type": "stripline", "width": 100 * UM}, [(-50, 50, 90)]),
        (
            {"type": "cpw", "width": 100 * UM, "gap": ramp(40, 60)},
            [(-50, 50, 200), (-np.inf, -100, 200), (100, np.inf, 200)],
        ),
        ({"type": "coupled_microstrip", "widths": [100 * UM]}, [(-50, 50, 200)]),
        (
            {"type": "coupled_stripline", "widths": [100 * UM, 200 * UM], "gaps": [ramp(80, 120)]},
            [(-200, -100, 90), (0, 200, 90)],
        ),
    ],
)
def test_the_copper_of_the_other_planar_types(keys, expected):
    line = design(keys, height=200 * UM, thickness=20 * UM)
    assert edges(line, 0.005) == pytest.approx(np.array(expected))
    assert "Cross-section" in panels(line)[-1].get_title()


def test_the_picture_has_each_material_in_its_place(board):
    _, _, near, far = panels(board)

    def seen(x, y):
        shapes = [p for p in near.patches if Path(p.get_xy()).contains_point((x, y))]
        legend = near.get_legend()
        keys = zip(legend.get_patches(), legend.get_texts(), strict=True)
        names = {key.get_facecolor(): text.get_text() for key, text in keys}
        return names[shapes[-1].get_facecolor()] if shapes else "air"

    assert near.get_aspect() == 1
    assert near.get_xlim() == far.get_xlim()
    assert seen(0, 50) == "layer 1: 100 um, er 4"
    assert seen(0, 110) == "layer 2: 60 um, er 3"
    assert seen(50, 110) == seen(-145, 162) == "width 80 um to 100 um"
    assert seen(150, 175) == seen(0, -2) == "ground"
    for beside_over_and_between in ((-140, 188), (-100, 198), (25, 178)):
        assert seen(*beside_over_and_between).startswith("mask: 20 um, er 3.8")
    assert seen(-100, 202) == seen(25, 182) == seen(-150, 195) == "air"


def test_cuts_show_a_neck_between_equal_ends_and_a_uniform_line_once():
    def places(*widths):
        line = design(*({"width": w} for w in widths), type="microstrip", height=200 * UM)
        return [view.x for view in board_plots.choose_views(spec_of(line).line, 201)]

    assert places(300 * UM, 300 * UM) == [0]
    assert places(ramp(300, 100), ramp(100, 300)) == pytest.approx([0, 0.01])


def test_the_outline_joins_types():
    guide = {"type": "waveguide", "width": 0.02, "height": 0.01}
    line = design({"type": "microstrip", "width": 0.002, "height": 0.001}, guide)
    boxes = [band.get_paths()[0].get_extents().extents for band in panels(line)[0].collections]
    assert np.array(boxes) == pytest.approx(np.array([(0, -1, 10, 1), (10, -10, 20, 10)]))


def test_profile_lists_the_width_that_an_impedance_needs():
    # Cohn: a thin strip has 30 pi K(k') / K(k) ohm in air, with k = tanh(pi width / 2 height).
    width = 2 * 200 * UM / np.pi * np.arctanh(0.5**0.5)  # where the two integrals are equal
    section = {"impedance": 376.73 / 4, "traces": [{"layer": 1}]}
    line = design(section, type="stackup", top="ground", layers=[{"thickness": 100 * UM}] * 2)
    assert nutl.profile(line)["width_1_m"] == pytest.approx(width, rel=3e-3)
