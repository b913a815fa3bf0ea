"""A stored design keeps its meaning when a default model changes."""

import tomllib

import pytest

import nutl_export as nutl
from nutl_export import InputError, build_design
from nutl_export.design.model import spec_of
from nutl_export.design.reader import read_stored_design
from nutl_export.design.writer import design_text, pin_legacy_models

BOARD = {"height": 1e-3, "er": 4.4, "length": 0.01}
STRIP = {"type": "microstrip", "width": 2e-3}
FIRST_RELEASE = """name = "old"
[frequency]
stop = "10 GHz"
[line]
type = "Microstrip"
height = "1 mm"
er = 4.4
{model}
[[section]]
length = "10 mm"
width = "2 mm"
[[section]]
length = "10 mm"
width = "1 mm"
model = "quasi-static"
"""


def models(design):
    return [section.values["model"] for section in spec_of(design).line]


@pytest.mark.parametrize(
    ("line", "meant"), [("", "dispersive"), ('model = "constant-impedance"', "constant-impedance")]
)
def test_a_design_of_the_first_release_keeps_its_models(line, meant):
    assert models(read_stored_design(FIRST_RELEASE.format(model=line))) == [meant, "quasi-static"]


@pytest.mark.parametrize("line", [{}, {"model": "quasi-static"}])
def test_a_design_is_stored_with_its_model_named_once(line):
    design = build_design(frequency={"stop": 1e9}, line=BOARD | line, section=[STRIP])
    text = design_text(spec_of(design))
    assert ("model" in tomllib.loads(text)["section"][0]) == (not line)
    assert pin_legacy_models(text) == text
    assert models(read_stored_design(text)) == models(design)


@pytest.mark.parametrize("text", ["[", "section = 3", "line = 1\n[[section]]", "[[section]]"])
def test_a_damaged_design_is_refused_as_input(text):
    assert pin_legacy_models(text) == text
    with pytest.raises(InputError):
        read_stored_design(text)


@pytest.mark.parametrize("line", ["", 'model = "quasi-static"'])
def test_a_coplanar_line_of_the_first_release_keeps_its_model(line):
    coplanar = '[[section]]\ntype = "cpw"\nlength = 0.01\nwidth = 1e-3\ngap = 2e-4\n'
    assert (
        models(read_stored_design(FIRST_RELEASE.format(model=line) + coplanar))[-1] == "dispersive"
    )


def test_an_impedance_in_place_of_a_shared_function_is_stored_as_it_was_meant(tmp_path):
    pair = {"type": "coupled_stripline", "height": 1e-3, "er": 3, "gaps": [2e-4], "length": 0.01}
    design = nutl.build_design(
        name="pair",
        frequency={"stop": 1e9, "points": 5},
        line=pair | {"widths": [lambda x: 4e-4 + 0.01 * x] * 2},
        section=[{}, {"impedance": 100}],
    )
    (tmp_path / "pair.toml").write_text(design_text(spec_of(design)))
    again = nutl.load_design(tmp_path / "pair.toml")
    assert abs(nutl.solve(again).s - nutl.solve(design).s).max() < 1e-5
