"""Files that bend the standard, which are read with a note."""

import numpy as np
import pytest

import nutl_export as nutl
from nutl_export.adapters.touchstone import reader


@pytest.fixture
def read(tmp_path):
    def read(text, name="a.s2p"):
        (tmp_path / name).write_text(text)
        return reader.read(tmp_path / name)

    return read


def sweep(words):
    return "# Hz S RI R 50\n" + "".join(f"{word} {k / 1e4} 0\n" for k, word in enumerate(words))


@pytest.mark.parametrize(
    ("f", "form", "hertz"),
    [
        (np.linspace(9.9995e6, 10.0005e6, 1601), ".6e", 1e-6),  # the last digit is 1 or 10 Hz
        (np.linspace(9.9995e6, 10.0005e6, 1601), ".7g", 1e-6),
        (np.linspace(12345678.9, 12346543.2, 801), ".6E", 0.1),
        (np.linspace(32760.3, 32770.6, 401), ".1f", 0.005),
        (np.geomspace(10, 1e5, 801), ".0f", 1e-6),
    ],
)
def test_an_even_sweep_is_recovered_from_rounded_frequencies(read, f, form, hertz):
    found = read(sweep(format(x, form) for x in f), "a.s1p")
    assert abs(found.f - f).max() < hertz
    assert found.s.ravel() == pytest.approx(np.arange(len(f)) / 1e4)
    assert "repeat" in found.notes[0]


@pytest.mark.parametrize("seed", range(5))
def test_an_uneven_sweep_stays_within_its_last_digit(read, seed):
    steps = np.repeat(np.random.default_rng(seed).permutation([0.13, 0.4, 7, 30]), 50)
    f = 2e6 + steps.cumsum()
    found = read(sweep(f"{x:.6e}" for x in f), "a.s1p")
    assert (np.diff(found.f) > 0).all()
    assert abs(found.f - f).max() < 1
    assert "No even sweep" in found.notes[0]


@pytest.mark.parametrize(
    "words",
    [
        ["1", "2", "2", "3"],
        ["1234567"] * 4,
        ["1001", "1500", "1500", "2001"],
        [f"{x:.6f}" for x in [*range(1000, 1020), *range(1019, 1040)]],  # two segments meet
    ],
)
def test_repeats_that_rounding_does_not_explain_are_refused(tmp_path, words):
    (tmp_path / "a.s1p").write_text(sweep(words))
    with pytest.raises(nutl.InputError, match="does not rise"):
        nutl.read_touchstone(tmp_path / "a.s1p")


@pytest.mark.parametrize("kind", "YZ")
def test_mixed_mode_admittance_and_impedance(read, kind):
    y = np.random.default_rng(1).normal(size=(3, 3, 2)) @ [0.01, 0.01j]
    volts = np.array([[0.5, 0, 0.5], [0, 1, 0], [-1, 0, 1]])
    amps = np.array([[1, 0, 1], [0, 1, 0], [-0.5, 0, 0.5]])
    modes = amps @ y @ np.linalg.inv(volts)
    entries = (modes if kind == "Y" else np.linalg.inv(modes)).ravel()
    found = read(
        f"[Version] 2.0\n# GHz {kind} RI\n[Number of Ports] 3\n[Number of Frequencies] 1\n"
        "[Reference] 50 60 75\n[Mixed-Mode Order] C3,1 S2 D3,1\n[Network Data]\n1 "
        + " ".join(f"{v.real} {v.imag}" for v in entries)
        + "\n[End]\n",
        "a.ts",
    )
    scaled = y * np.sqrt(np.outer([50, 60, 75], [50, 60, 75]))
    assert found.s[0] == pytest.approx(np.linalg.solve(np.eye(3) + scaled, np.eye(3) - scaled))
    assert "mixed-mode" in found.notes[0]


BY_ROWS = (
    "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
    "[Number of Frequencies] 1\n[Matrix Format] Full\n[Network Data]\n"
    "1 .1 0 .2 0 .3 0 .4 0\n[End]\n"
)


@pytest.mark.parametrize(
    ("old", "new", "notes"),
    [("Two-Port", "Two Port", 1), ("Number of Ports", "NumberOfPorts", 1), ("] ", "] ! c\n\n", 5)],
)
def test_keywords_spelt_or_laid_out_otherwise(read, old, new, notes):
    found = read(BY_ROWS.replace(old, new))
    assert found.s[0] == pytest.approx(np.array([[0.1, 0.2], [0.3, 0.4]]))
    assert len(found.notes) == notes


ROW, COMMENT = " .1 0 .2 0 .3 0 .4 0\n", "! Port impedance 50 0 75 0\n"


@pytest.mark.parametrize(
    ("text", "z0", "note"),
    [
        (f"{COMMENT}# RI R 50\n1{ROW}2{ROW}", [50, 50], "ignored"),
        (f"# RI R 50\n{COMMENT}1{ROW}", [50, 50], "ignored"),
        (f"{COMMENT}# RI\n1{ROW}2{ROW}", [50, 75], "used"),
        (f"# RI R 50\n1{ROW}{COMMENT}2{ROW}{COMMENT}", [50, 75], "used"),
        (f"{COMMENT}# RI R 50 75\n1{ROW}2{ROW}", [50, 75], None),
    ],
)
def test_a_comment_never_changes_the_reference_silently(read, text, z0, note):
    found = read(text)
    assert found.z0.tolist() == z0
    assert found.s[0] == pytest.approx(np.array([[0.1, 0.3], [0.2, 0.4]]))
    assert note in found.notes[0] if note else not found.notes
