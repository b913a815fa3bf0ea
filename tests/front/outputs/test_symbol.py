"""Symbols: each pin on its own side, and tied to its place in the subcircuit."""

import re

import pytest

import nutl_export as nutl


def ltspice_pins(path):
    pin = r"PIN (\S+) (\S+) \w+ 8\s+PINATTR PinName (\S+)\s+PINATTR SpiceOrder (\d+)"
    return {int(k): (name, int(x), int(y)) for x, y, name, k in re.findall(pin, path.read_text())}


def kicad_pins(path):
    pin = r'\(pin passive line \(at (\S+) (\S+) .*\s+\(name "(\S+)".*\(number "(\d+)"'
    found = re.findall(pin, path.read_text())
    return {int(k): (name, float(x), -float(y)) for x, y, name, k in found}


@pytest.mark.parametrize(("numbering", "ends"), [("near-far", "1324"), ("through", "1234")])
def test_each_conductor_runs_from_left_to_right(tmp_path, numbering, ends):
    pair = {"type": "rlgc", "length": 0.01, "l": [[3e-7, 5e-8], [5e-8, 3e-7]]}
    pair["c"] = [[1e-10, -1e-11], [-1e-11, 1e-10]]
    line = nutl.build_design(name="Pair", frequency={"stop": 1e9, "points": 21}, section=[pair])
    files = nutl.export(
        line, tmp_path / "out", numbering=numbering, verify=False, report=False
    ).files
    for kind, pins_of, grid in (("asy", ltspice_pins, 16), ("kicad_sym", kicad_pins, 2.54)):
        path = tmp_path / f"a.{kind}"
        assert not nutl.symbol(files["netlist"], path)["warnings"]
        pins = pins_of(path)
        assert [pins[k][0] for k in range(1, 6)] == ["p1", "p2", "p3", "p4", "ref"]
        a, b, c, d = (pins[int(k)][1:] for k in ends)
        assert a[0] == c[0] < pins[5][1] < b[0] == d[0]
        assert a[1] == b[1] < c[1] == d[1] < pins[5][2]
        steps = [size / grid for _, *place in pins.values() for size in place]
        assert steps == pytest.approx([round(step) for step in steps])
        assert "out/Pair.cir" in path.read_text()


@pytest.mark.parametrize(
    ("head", "left", "right", "reference", "warned"),
    [
        (".SUBCKT Part In\r\n* a remark\r\n+ Out GND PARAMS: k=1", "In", "Out", "GND", False),
        (".subckt Part p1 p1_ref p2 p2_ref", "p1", "p2", "p1_ref p2_ref", False),
        (".subckt Part (1, 2, 3) ; three", "1", "2", "3", True),
        (".subckt Part p1 p2 p3", "p1 p2", "p3", "", True),
        (".subckt Part p1 ref", "p1", "", "ref", False),
    ],
)
def test_netlists_of_other_tools(tmp_path, head, left, right, reference, warned):
    text = f".subckt inner a b\n.ends\n{head}\nX1 a b inner\n.ENDS\n"
    (tmp_path / "a.lib").write_bytes(text.encode("utf-16"))
    done = nutl.symbol(tmp_path / "a.lib", tmp_path / "a.asy")
    assert [" ".join(done[side]) for side in ("left", "right", "reference")] == [
        left,
        right,
        reference,
    ]
    assert (done["name"], bool(done["warnings"])) == ("Part", warned)


def test_the_command_takes_a_choice_of_subcircuit_and_numbering(run, tmp_path):
    (tmp_path / "a.cir").write_text(".subckt one a b\n.ends\n.subckt two a b c d\n.ends\n")
    assert "--subckt" in run("symbol", "a.cir", "-o", "a.asy", status=2).stderr
    said = run("symbol", "a.cir", "-o", "a.asy", "--subckt", "TWO", "--numbering", "through").stdout
    assert re.search(r"left +a, c\n +right +b, d\n$", said)


@pytest.mark.parametrize(
    ("name", "pins", "target", "words"),
    [
        ("a.cir", "a A", "a.asy", "a name of its own"),
        ("a.cir", "", "a.asy", "1 to 1000 pins"),
        ("a.cir", "a b", "a.sym", ".asy or .kicad_sym"),
        ("a.asy", "a b", "a.asy", "would be overwritten"),
        ("a\nPIN.cir", "a b", "a.asy", "plainer name"),
        ("\u7dda.cir", "a b", "a.asy", "Latin letters"),
    ],
)
def test_refusals(tmp_path, name, pins, target, words):
    (tmp_path / name).write_text(f".subckt part {pins}\n.ends\n")
    with pytest.raises(nutl.InputError, match=words):
        nutl.symbol(tmp_path / name, tmp_path / target)
    assert len(list(tmp_path.iterdir())) == 1


def test_the_numbering_is_that_of_the_chosen_subcircuit_however_it_is_spaced(tmp_path):
    note = "*\u00a0Numbering of the\u00a0ports  (through)\n"
    text = f"{note}.subckt one a b c d\n.ends\n.subckt two a b c d\n.ends\n"
    (tmp_path / "a.cir").write_text(text, encoding="utf-8")
    for name, left in (("one", ["a", "c"]), ("two", ["a", "b"])):
        assert nutl.symbol(tmp_path / "a.cir", tmp_path / "a.asy", subckt=name)["left"] == left


def test_a_kicad_symbol_shows_the_letters_that_spice_cannot_spell(tmp_path):
    netlist = tmp_path / "Übergang 50Ω.cir"
    netlist.write_text(".subckt m__bergang_50_ p1 p2 ref\nR1 p1 p2 1\n.ends\n")
    nutl.symbol(netlist, tmp_path / "a.kicad_sym")
    text = (tmp_path / "a.kicad_sym").read_text("utf-8")
    assert '(symbol "Übergang_50Ω"' in text
    assert '"Value" "Übergang 50Ω"' in text
    assert '"Sim.Name" "m__bergang_50_"' in text
