"""The files of `layout`, read back and compared with the profiles that they were drawn from."""

import json
import re
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pytest

import nutl_export as nutl

BOARD = {"height": "0.5 mm", "er": 3.5}
STRIP, CPW = ({"type": kind, **BOARD} for kind in ("microstrip", "cpw"))
PAIR = {"type": "coupled_microstrip", **BOARD}
SIW = {"type": "siw", "via_diameter": "0.6 mm", "via_pitch": "1 mm", **BOARD}
CORE = {"thickness": "0.2 mm", "er": 4}


def design(*sections, **keys):
    sections = [{"length": "10 mm", **section} for section in sections]
    return nutl.build_design(frequency={"stop": "1 GHz", "points": 3}, section=sections, **keys)


def pair(width, gap):
    return PAIR | {"widths": [f"{width} mm"] * 2, "gaps": [f"{gap} mm"]}


def stack(*traces, layers=1, **keys):
    traces = [{"layer": 1, "width": "0.2 mm", **trace} for trace in traces]
    return {"type": "stackup", "layers": [CORE] * layers, "traces": traces, **keys}


@pytest.fixture
def drawn(tmp_path):
    """The summary, and the DXF's polygons as (layer, points), and its circles."""

    def drawn(*sections):
        done = nutl.layout(design(*sections), tmp_path / "a.dxf")
        document = ezdxf.readfile(tmp_path / "a.dxf")
        assert document.units == ezdxf.units.MM
        assert not document.audit().has_errors
        lines, circles = (document.modelspace().query(kind) for kind in ("LWPOLYLINE", "CIRCLE"))
        assert all(line.closed for line in lines)
        polygons = [(line.dxf.layer, np.array(line.get_points("xy"))) for line in lines]
        return done, polygons, np.array([(*c.dxf.center.vec2, 2 * c.dxf.radius) for c in circles])

    return drawn


def area(points):
    x, y = points.T
    return (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def across(points, x):
    """The lowest and highest y of a polygon at each x."""
    turn = points[:, 0].argmax() + 1
    return np.array([np.interp(x, *edge.T) for edge in (points[:turn], points[turn:][::-1])])


@pytest.mark.parametrize(
    "width",
    [
        lambda x: 1e-3 * np.exp(150 * x),
        lambda x: 1e-3 + 4e-4 * np.sin(9000 * x),
        lambda x: 1e-3 + 5e-4 * np.exp(-(((x - 3.21e-3) / 2e-5) ** 2)),
    ],
    ids=["taper", "ripple", "spike"],
)
def test_the_outline_is_within_a_micron_and_no_point_can_be_spared(drawn, width):
    _, [(_, points)], _ = drawn(STRIP | {"width": width})
    x = np.linspace(0, 10, 200_001)
    half = 500 * width(x / 1e3)
    assert abs(across(points, x) - [-half, half]).max() < 1e-3
    edge = points[points[:, 1] > 0][::-1]
    for before, after in zip(edge, edge[2:], strict=False):
        span = slice(*np.searchsorted(x, [before[0], after[0]]))
        assert abs(np.interp(x[span], *np.c_[before, after]) - half[span]).max() > 0.8e-3


def test_straight_edges_have_only_their_corners_over_sections_and_types(drawn):
    ramp = {"shape": "linear", "from": "1 mm", "to": "2 mm"}
    done, [(layer, points)], _ = drawn(
        STRIP | {"width": "1 mm"},
        stack({"width": "1 mm"}),
        STRIP | {"width": ramp},
        STRIP | {"width": "4 mm"},
    )
    assert points[:5].tolist() == [[0, -0.5], [20, -0.5], [30, -1], [30, -2], [40, -2]]
    assert (layer, len(points), area(points), done["ok"]) == ("F_Cu", 10, 75, True)


def test_a_jump_inside_a_function_is_square(drawn):
    _, [(_, points)], _ = drawn(STRIP | {"width": lambda x: np.where(x < 3.3e-3, 1e-3, 2e-3)})
    expected = [[0, -0.5], [3.3, -0.5], [3.3, -1], [10, -1]]
    assert (len(points), points[:4]) == (8, pytest.approx(np.array(expected), abs=2e-6))


def test_an_impedance_is_drawn_as_its_width(drawn):
    # Cohn's exact stripline: in air, a strip of 1.4424 times the planes' spacing has 50 ohm.
    _, [(layer, points)], _ = drawn({"type": "stripline", "height": "1 mm", "impedance": 50})
    assert (layer, np.ptp(points[:, 1])) == ("In1_Cu", pytest.approx(1.4424, abs=2e-3))


def test_a_pair_placed_by_its_gap_stays_on_the_axis(drawn):
    sizes = {"width": "0.4 mm"}
    done, polygons, _ = drawn(stack({}, {"gap": "0.2 mm"}), stack(sizes, sizes | {"gap": "0.1 mm"}))
    lower, upper = (across(points, [5, 15]) for _, points in polygons)
    assert upper == pytest.approx(np.array([[0.1, 0.05], [0.3, 0.45]]))
    assert lower == pytest.approx(-upper[::-1])
    assert done["ok"]


def test_a_stack_is_drawn_by_layer_and_offsets_are_kept(drawn):
    traces = {"layer": 2, "offset": "1 mm"}, {}, {"gap": "0.3 mm", "ground": True}
    _, polygons, _ = drawn(stack(*traces, layers=3, top="ground"))
    found = [(layer, round(points[:, 1].mean(), 6)) for layer, points in polygons]
    assert found == [("In1_Cu", 1), ("In2_Cu", 0), ("In2_Cu_ground", 0.5)]
    assert drawn(stack(*traces, layers=2, bottom="open"))[0]["layers"] == ["F.Cu", "B.Cu"]


def test_coplanar_grounds_follow_the_gap_and_clear_a_step(drawn):
    narrow, wide = (CPW | {"width": width, "gap": "0.2 mm"} for width in ("0.4 mm", "2 mm"))
    done, [_, (_, lower), (layer, upper)], _ = drawn(narrow, wide)
    x = [1, 9.79, 9.81, 15]
    assert across(upper, x)[0] == pytest.approx([0.4, 0.4, 1.2, 1.2])
    assert across(lower, x) == pytest.approx(-across(upper, x)[::-1])
    assert (layer, done["ok"]) == ("F_Cu_ground", True)
    assert "cut back at x = 10 mm" in done["warnings"][-1]
    done, [_, _, (_, upper)], _ = drawn(STRIP | {"width": "2 mm"}, narrow)
    assert across(upper, [10.1, 10.3])[0] == pytest.approx([1.2, 0.4])


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ([pair(0.2, 0.2), pair(0.2, 2)], "conductor 1 is broken at x = 10 mm"),
        ([stack({}, layers=2), stack({"layer": 2}, layers=2)], "changes layer at x = 10 mm"),
        (
            [PAIR | {"widths": w, "gaps": [2e-4]} for w in ([2e-3, 3e-4], [3e-4, 2e-3])],
            "conductor 1 touches conductor 2 at x = 10 mm",
        ),
    ],
)
def test_copper_that_is_not_the_circuit_is_not_ok(drawn, sections, words):
    done = drawn(*sections)[0]
    assert not done["ok"]
    assert words in done["problems"][0]


def test_a_guide_has_its_vias_under_its_top_wall(drawn):
    _, [(_, points)], vias = drawn(STRIP | {"width": "1 mm"}, SIW | {"width": "9 mm"})
    expected = [(10.5 + k, y, 0.6) for k in range(10) for y in (-4.5, 4.5)]
    assert vias == pytest.approx(np.array(expected))
    assert area(points) == pytest.approx(10 + 102)
    _, [(_, points)], vias = drawn(SIW | {"width": "12 mm"}, SIW | {"width": "6 mm"})
    assert len(vias) == 2 * 23  # the step in the wall is lined too
    for shift in (-0.3, 0.3):
        assert (across(points, vias[:, 0] + shift)[1] > abs(vias[:, 1]) + 0.3).all()


@pytest.mark.parametrize(("numbering", "ends"), [("near-far", "1324"), ("through", "1234")])
def test_pads_are_numbered_as_the_ports_and_lie_in_the_copper(tmp_path, numbering, ends):
    widths = {"shape": "exponential", "from": [2e-3, 2e-3], "to": [1e-4, 1e-4]}
    line = design(pair(1, 0.2) | {"widths": widths}, ports={"numbering": numbering})
    nutl.layout(line, tmp_path / "a.kicad_mod")
    text = (tmp_path / "a.kicad_mod").read_text()
    pads = re.findall(r'\(pad "(\d)" smd rect \(at (\S+) (\S+)\) \(size (\S+) (\S+)\)', text)
    pads = {number: np.array(sizes, float) for number, *sizes in pads}
    assert [(pads[n][0] > 5, pads[n][1] < 0) for n in ends] == [(0, 0), (1, 0), (0, 1), (1, 1)]
    for x, y, length, width in pads.values():
        assert abs(x - 5) + length / 2 == pytest.approx(5, abs=2e-6)
        assert abs(y) - width / 2 > 0.1 - 2e-6
        assert abs(y) + width / 2 < 0.1 + 2 * 0.05 ** ((x + length / 2) / 10) + 1e-3


def test_the_svg_is_at_true_size_and_a_name_stays_text(tmp_path):
    line = design(stack({"offset": "1 mm"}), name="a&b (1)")
    nutl.layout(line, tmp_path / "a.SVG")
    root = ElementTree.parse(tmp_path / "a.SVG").getroot()
    assert root.attrib == {"width": "10mm", "height": "0.2mm", "viewBox": "0 -1.1 10 0.2"}
    assert root.find(".//{*}polygon").get("points") == "0,-0.9 10,-0.9 10,-1.1 0,-1.1"
    assert root.find("{*}title").text == "a&b (1)"


def test_the_command_and_its_refusals(run, taper, root, tmp_path):
    assert "section 1 is of type ideal" in run("layout", taper, "-o", "a.svg", status=2).stderr
    launch = root / "examples/launch.toml"
    assert ".dxf or .svg or .kicad_mod" in run("layout", launch, "-o", "a.gbr", status=2).stderr
    assert not list(tmp_path.glob("a.*"))
    assert json.loads(run("layout", launch, "-o", "a.svg", "--json").stdout)["ok"]


@pytest.mark.parametrize(
    ("sections", "told"),
    [
        (
            [STRIP | {"width": {"x": [0, "4 mm", "10 mm"], "values": [1e-3, 2e-6, 1e-3]}}],
            "conductor 1 is 2 um wide at x = 4 mm",
        ),
        (
            [pair(0.2, 0.2), pair(0.2, 0.01)],
            "the gap between conductor 1 and conductor 2 is 10 um wide at x = 10 mm",
        ),
        ([CPW | {"width": "1 mm", "gap": "8 um"}], "conductor 1 and the ground is 8 um wide"),
        ([stack({"offset": 0}), stack({"offset": "195 um"})], "is 5 um wide at x = 10 mm"),
        (
            [stack({"offset": {"shape": "linear", "from": 0, "to": "2.4 mm"}}, length="0.1 mm")],
            "conductor 1 is 8.3 um wide",
        ),
        (
            [STRIP | {"width": {"formula": "where(0.003 < x < 0.003004, 2e-3, 1e-3)"}}],
            "a spur of conductor 1 is 4 um wide at x = 3.002 mm",
        ),
        (
            [STRIP | {"width": {"formula": "where(0.003 < x < 0.003004, 5e-4, 1e-3)"}}],
            "a slit in conductor 1 is 4 um wide at x = 3.002 mm",
        ),
        ([pair(0.025, 0.025), pair(0.03, 0.025)], None),
        ([STRIP | {"width": width} for width in (1e-4, 8e-3, 1e-4)], None),
    ],
)
def test_what_is_too_fine_to_etch_is_named_with_its_place(tmp_path, sections, told):
    done = nutl.layout(design(*sections), tmp_path / "a.svg")
    found = [text for text in done["warnings"] if "etch nothing" in text]
    assert len(found) == bool(told)
    assert all(told in text for text in found)


def test_a_name_keeps_its_letters(tmp_path):
    line = design(STRIP | {"width": "1 mm"}, name="Übergang 50Ω")
    for suffix in ("svg", "kicad_mod"):
        nutl.layout(line, tmp_path / f"a.{suffix}")
    assert ElementTree.parse(tmp_path / "a.svg").getroot()[0].text == "Übergang 50Ω"
    assert (tmp_path / "a.kicad_mod").read_text("utf-8").count('"Übergang 50Ω"') == 2
