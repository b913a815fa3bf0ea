import contextlib
import pickle
import warnings

import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st
from truth import design, network, one_way, uniform_line

import nutl_export as nutl

ROWS = "1 0.1 0 0.2 0 0.3 0 0.4 0\n2 0.5 0 0.6 0 0.7 0 0.8 0\n"
S = np.array([[[0.1, 0.3], [0.2, 0.4]], [[0.5, 0.7], [0.6, 0.8]]])
PLAIN = "# GHz S RI R 50\n" + ROWS


def version_2(rows=ROWS, option="# GHz S RI R 50", more="", order="21_12"):
    keywords = f"[Number of Ports] 2\n[Two-Port Data Order] {order}\n[Number of Frequencies] 2\n"
    return f"[Version] 2.0\n{option}\n{keywords}{more}[Network Data]\n{rows}[End]\n"


@pytest.fixture
def read(tmp_path):
    def read(content, name="dut.s2p"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return nutl.read_touchstone(tmp_path / name)

    return read


@pytest.mark.parametrize("ports", [1, 2, 3, 5, 11])
@pytest.mark.parametrize(
    ("version", "form", "unit"), [(1, "RI", "Hz"), (1, "db", "ghz"), (2, "MA", "MHz")]
)
def test_scikit_rf_reads_what_is_written(tmp_path, ports, version, form, unit):
    rng, f = np.random.default_rng(ports), np.array([0, 1e9 / 3, 7e9])
    s = rng.normal(size=(3, ports, ports, 2)) @ [1, 1j]
    s[0, 0, 0] = 0
    z0 = 50 + np.arange(ports) * (version - 1)
    path = tmp_path / f"dut.s{ports}p"
    nutl.write_touchstone(
        network(f, s, np.tile(z0, (3, 1))), path, version=version, form=form, unit=unit
    )
    peer = skrf.Network()
    peer.read_touchstone(str(path))
    for found in (peer, nutl.read_touchstone(path)):
        assert found.s == pytest.approx(s, abs=1e-12)
        assert found.f == pytest.approx(f, rel=1e-15)
        assert (found.z0 == z0).all()
    rows = [line.split() for line in path.read_text("ascii").splitlines() if line[0] not in "!#["]
    assert max(map(len, rows)) <= 9
    assert "inf" not in path.read_text()


def test_renormalising_changes_the_numbers_and_version_1_refuses_to_relabel(tmp_path):
    f = np.linspace(0, 5e9, 11)
    line = network(f, uniform_line(f, 70, 1e-10, [50, 100]), [50, 100])
    nutl.write_touchstone(line, tmp_path / "a.s2p", renormalize=75)
    assert nutl.read_touchstone(tmp_path / "a.s2p").s == pytest.approx(
        uniform_line(f, 70, 1e-10, 75)
    )
    with pytest.raises(nutl.InputError, match="renormalise"):
        nutl.write_touchstone(line, tmp_path / "a.s2p", version=1)


def test_ports_that_follow_the_line_are_stated_and_read_back_right(tmp_path, read):
    guide = {
        "type": "waveguide",
        "length": 0.02,
        "width": 0.02,
        "height": 0.01,
        "conductivity": 1e6,
    }
    nutl.write_touchstone(design(guide, start=5e9, z0="line"), tmp_path / "a.s2p")
    text = (tmp_path / "a.s2p").read_text()
    assert "depends on frequency" in text.replace("\n!", "")
    assert read(text).s == pytest.approx(nutl.solve(design(guide, start=5e9)).s, abs=1e-10)


SAME = {
    "options in any order": "# r 50 ri s ghz\n" + ROWS,
    "defaults": "#\n" + ROWS,
    "no space": "#GHz RI\n" + ROWS,
    "indented and repeated": "  # GHz S RI R 50\n# MHz\n" + ROWS,
    "tabs and CRLF": PLAIN.replace(" ", "\t").replace("\n", "\r\n"),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "Latin-1": ("! 35 \xb5m \x85\n" + PLAIN).encode("latin-1"),
    "comments": "! gamma ray\n! port impedance is 50\n" + PLAIN.replace("\n", " ! note\n"),
    "wrapped": PLAIN.replace(" 0.3", "\n0.3").replace(" 0.7", "\n0.7"),
    "decimal commas": PLAIN.replace(".", ","),
    "noise": PLAIN + "1 2 0.5 30 0.4\n2 2 0.5 30 0.4\n",
    "no last line break": PLAIN.rstrip(),
    "version 2": version_2(more="[Begin Information]\n[Who] me\n1 2\n[End Information]\n"),
    "by rows": version_2("1 .1 0 .3 0 .2 0 .4 0\n2 .5 0 .7 0 .6 0 .8 0\n", order="12_21"),
    "version 2 noise": version_2(
        ROWS + "[Noise Data]\n1 2 0.5 30 0.4\n", more="[Reference]\n50\n50\n"
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_every_spelling_reads_the_same(read, form):
    found = read(SAME[form])
    assert found.s == pytest.approx(S)
    assert found.f.tolist() == [1e9, 2e9]
    assert (found.z0 == 50).all()


@pytest.mark.parametrize("shape", ["Lower", "Upper"])
def test_a_triangular_two_port(read, shape):
    text = version_2("1 .1 0 .2 0 .4 0\n2 .1 0 .2 0 .4 0\n", more=f"[Matrix Format] {shape}\n")
    assert read(text, "dut.ts").s[0] == pytest.approx(np.array([[0.1, 0.2], [0.2, 0.4]]))


@pytest.mark.parametrize(
    ("kind", "normalised", "plain", "s21"),
    [
        ("Y", "2 0 -2 0 -2 0 2 0", ".04 0 -.04 0 -.04 0 .04 0", 0.8),  # 25 ohm in series
        ("Z", "2 0 2 0 2 0 2 0", "100 0 100 0 100 0 100 0", 0.8),  # 100 ohm to ground
        ("H", ".5 0 -1 0 1 0 0 0", "25 0 -1 0 1 0 0 0", 0.8),
    ],
)
def test_other_parameters_are_normalised_in_version_1_only(read, kind, normalised, plain, s21):
    option = f"# GHz {kind} RI R 50"
    for text in (f"{option}\n1 {normalised}\n", version_2(f"1 {plain}\n2 {plain}\n", option)):
        assert read(text).s[0, 1, 0] == pytest.approx(s21)


def test_hfss_port_impedances_are_renormalised_with_a_note(tmp_path):
    # Matched to 30 + 40j and then to 100, so the load is that impedance.
    text = (
        "# GHZ S MA\n1 0 0\n! Gamma ! 0 1\n! Port Impedance30 40\n2 0 0\n! Port Impedance 100 0\n"
    )
    (tmp_path / "a.s1p").write_text(text)
    with pytest.warns(UserWarning, match="renormalised to 50 ohm"):
        assert nutl.read_touchstone(tmp_path / "a.s1p").s.ravel() == pytest.approx([0.5j, 1 / 3])


@pytest.mark.parametrize("definition", ["power", "pseudo", "traveling"])
def test_a_network_on_complex_references_keeps_its_meaning(tmp_path, definition):
    f = np.linspace(1e9, 5e9, 5)
    moved = network(f, one_way(f))
    moved.renormalize(np.outer(f / 1e9, [20 + 9j, 40 - 9j, 30]), s_def=definition)
    nutl.write_touchstone(moved, tmp_path / "a.s3p")
    assert nutl.read_touchstone(tmp_path / "a.s3p").s == pytest.approx(one_way(f))


FIXED = "# GHz S RI\n" + "".join(f"{k} 1.2500e-01 2.5000e-01\n" for k in range(1, 6))


@pytest.mark.parametrize(
    ("content", "name", "words"),
    [
        (PLAIN[:-9], "a.s2p", "line 3.*cut off"),
        (FIXED[:-2], "a.s1p", "line 6.*cut off"),
        (version_2()[:-6], "a.s2p", "line 8.*cut off"),
        (version_2(ROWS.splitlines(True)[0]), "a.s2p", "line 5.*the file has 1"),
        (PLAIN.replace("0.6", "NaN"), "a.s2p", "line 3.*nan"),
        (PLAIN.replace("0.6", "1e999"), "a.s2p", "line 3.*not finite"),
        (PLAIN + ROWS, "a.s2p", "line 4.*does not rise"),
        (PLAIN, "a.s4p", "laid out for 2 ports"),
        (PLAIN, "a.s1p", "line 2.*laid out for 2 ports"),
        (FIXED + "6 0 0\n", "a.s2p", "laid out for 1 ports"),
        (version_2(), "a.s3p", "line 3.*name says 3"),
        (PLAIN.replace("R 50", "R -5"), "a.s2p", "line 1.*positive"),
        (pickle.dumps(S), "a.s2p", "pickle"),
        ("", "a.s2p", "no data"),
    ],
)
def test_a_broken_file_is_refused_with_its_line_and_cause(read, content, name, words):
    with pytest.raises(nutl.InputError, match=f"{name}: .*{words}"):
        read(content, name)


WORDS = st.sampled_from(
    [
        *version_2().split(" "),
        "\n",
        "!",
        "-inf",
        "1e308",
        "0",
        "-1",
        ",",
        "Z",
        "G",
        "DB",
        "R",
        "\n! Port Impedance 0 1 ",
        "\n[Reference] ",
        "\n[Matrix Format] Lower\n",
        "\n[Mixed-Mode Order] D1,2 C1,2\n",
        "S1",
    ]
)


@given(
    st.sampled_from([text for text in SAME.values() if isinstance(text, str)]),
    st.lists(
        st.tuples(st.integers(0, 60), st.integers(0, 3), WORDS | st.text(max_size=4)), max_size=4
    ),
    st.sampled_from(["a.s1p", "a.s2p", "a.s2p", "a.ts"]),
)
def test_a_mangled_file_is_read_or_refused(read, text, edits, name):
    words = text.split(" ")
    for at, count, word in edits:
        words[at % len(words) : at % len(words) + count] = [word]
    with contextlib.suppress(nutl.InputError):
        found = read(" ".join(words), name)
        assert np.isfinite(found.s).all()
        assert (np.diff(found.f) > 0).all()
