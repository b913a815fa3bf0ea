"""Reading and writing designs of parts."""

import pickle

import numpy as np
import pytest

from nutl_export import InputError, build_design, fields, layout, load_design, profile
from nutl_export.design.model import spec_of
from nutl_export.design.network import Lumped
from nutl_export.design.reader import read_stored_design
from nutl_export.design.writer import design_text

LINE = {"type": "ideal", "length": 0.1, "impedance": 50}
AB = {"nodes": ["a", "b"]}


def network(*parts, nodes=("a", "b"), ports=None, **rest):
    ports = {"nodes": nodes, **(ports or {})}
    return build_design(frequency={"stop": 1e9, "points": 3}, ports=ports, part=parts, **rest)


def wiring(design):
    found = spec_of(design).network
    return {part.name: [found.nodes[node] for node in part.nodes] for part in found.parts}


def test_equal_parts_share_a_body_and_open_ends_do_not_meet():
    stub = {"nodes": ["a", "open"], **LINE}
    design = network(stub, stub, AB | {"resistance": "1 kohm", "capacitance": "2 pF"})
    first, second, third = spec_of(design).network.parts
    assert first.body is second.body
    assert first.nodes[1] != second.nodes[1]
    assert third.body == Lumped(1000, 0, 2e-12)
    assert design.length == pytest.approx(0.2)


def test_an_included_design_has_its_own_numbering_and_parameters():
    halves = [{"nodes": ends, **LINE, "length": "span"} for ends in (["p", "q"], ["r", "s"])]
    inner = network(
        *halves, nodes=[*"pqrs"], ports={"numbering": "through"}, parameters={"span": 1}
    )
    part = {"name": "x", "nodes": [*"abcd"], "design": inner, "parameters": {"span": "size"}}
    design = network(part, nodes=[*"abcd"], parameters={"size": "30 mm"})
    for one in (design, read_stored_design(design_text(spec_of(design)))):
        assert wiring(one) == {"x/part 1": ["a", "b"], "x/part 2": ["c", "d"]}
        assert one.length == pytest.approx(0.06)
    assert spec_of(inner).with_numbering("near-far").keys["ports"]["nodes"] == [*"prqs"]


def test_a_stored_network_is_whole_and_holds_each_file_once(tmp_path):
    (file := tmp_path / "load.s1p").write_text("# GHz Z RI R 50\n0 3 0\n2 1 1\n")
    load = {"touchstone": file}
    taper = AB | LINE | {"impedance": lambda x: 50 + 500 * x}
    design = network({"nodes": ["a"], **load}, {"nodes": ["b"], **load}, taper)
    with pytest.raises(InputError, match=r"part 1.*load\.s1p ends at 2 GHz"):
        build_design(**{**spec_of(design).keys, "frequency": {"stop": 3e9}})
    file.unlink()
    text = design_text(spec_of(design))
    assert text.count("data = ") == 1
    stored = read_stored_design(text)
    again = build_design(**pickle.loads(pickle.dumps(spec_of(stored).keys)))
    assert spec_of(again).network.parts[1].body.s.ravel() == pytest.approx([0.5, 1j / (2 + 1j)])
    assert profile(again, 3)["impedance_ohm"][[0, -1]] == pytest.approx([50, 100])
    with pytest.raises(InputError, match="opens no file"):
        read_stored_design(text[: text.index("[files")])


@pytest.mark.parametrize(
    ("parts", "rest", "words"),
    [
        ([AB | LINE, {"nodes": ["b", "opne"], **LINE}], {}, 'part 2.*opne.*mean "open"'),
        ([{"name": "arm", "nodes": ["a"], **LINE}], {}, r"\(arm\).*takes 2, and not 1"),
        ([AB | LINE], {"nodes": ["a", "b", "c"]}, "port 3.*no part has"),
        ([AB | LINE], {"nodes": ["a", "ground"]}, 'cannot be on "ground"'),
        ([AB | LINE], {"nodes": [*range(33)]}, "1 to 32 ports"),
        ([AB | LINE, *[{"nodes": ["x", "ground"], **LINE}] * 2], {}, "part 2: no path"),
        ([AB | LINE], {"section": [LINE]}, "has both"),
        ([AB | LINE | {"resistance": 1}], {}, "different kinds"),
        ([AB | {"resistence": 1}], {}, "Did you mean resistance"),
        ([AB | {"inductance": -1}], {}, "negative"),
        ([AB | LINE | {"name": "x"}] * 2, {}, "has this name too"),
        ([AB | LINE] * 2, {"ports": {"z0": "line"}}, "needs one line"),
        ([AB | LINE] * 2, {"drive": {"load_impedance": 1}}, "for one line"),
    ],
)
def test_bad_input_names_the_fault(parts, rest, words):
    with pytest.raises(InputError, match=words):
        network(*parts, **rest)


@pytest.mark.parametrize(
    ("levels", "copies", "last", "words"),
    [
        (2, 1, 'design = "0.toml"', "includes itself"),
        (7, 10, "resistance = 1", "over 10000 parts"),
        (10, 1, "resistance = 1", "over 8 deep"),
    ],
)
def test_nests_are_limited(tmp_path, levels, copies, last, words):
    for k in range(levels):
        body = last if k == levels - 1 else f'design = "{k + 1}.toml"'
        head = 'frequency.stop = 1e9\nports.nodes = ["a", "b"]\n'
        parts = f'[[part]]\nnodes = ["a", "b"]\n{body}\n' * copies
        (tmp_path / f"{k}.toml").write_text(head + parts)
    with pytest.raises(InputError, match=words):
        load_design(tmp_path / "0.toml")


def test_one_line_is_chosen_by_name(tmp_path):
    strip = {"type": "microstrip", "length": 0.02, "width": 1e-3, "height": 5e-4, "er": 4}
    design = network(AB | LINE, AB | strip | {"name": "strip"})
    assert np.allclose(abs(fields(design, 3, part="1").voltage), 0.5, atol=1e-5)
    assert layout(design, tmp_path / "a.svg", part="strip")["length"] == pytest.approx(0.02)
    with pytest.raises(InputError, match='"part 1", "strip"'):
        profile(design)
