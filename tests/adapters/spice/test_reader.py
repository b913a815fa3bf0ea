"""Netlists from elsewhere, with what they include."""

import pytest

from nutl_export.adapters.common import DataError
from nutl_export.adapters.spice import reader

LINE = ".subckt line a b\nt1 a 0 b 0 z0={z} td=1n\n.ends\n"


def parameters(folder, text):
    (folder / "main.sp").write_text(text + LINE)
    return [line for line in reader.read(folder / "main.sp", 2).lines if line.startswith(".param")]


@pytest.mark.parametrize("comment", [" ; the typical one", "\t$ typical", " // typical"])
@pytest.mark.parametrize("card", [".include z.inc", '.inc "a ; b.inc"', ".lib 'z.lib' typ"])
def test_a_comment_may_follow_an_include(tmp_path, card, comment):
    for name in ("z.inc", "a ; b.inc"):
        (tmp_path / name).write_text(".param z=75")
    (tmp_path / "z.lib").write_text(f".lib typ{comment}\n.param z=75\n.endl")
    assert parameters(tmp_path, f"{card}{comment}\n") == [".param z=75"]


def test_a_file_that_picks_one_of_its_own_sections_gets_no_other(tmp_path):
    sections = ".lib typ\n.param z=75\n.endl\n.lib low\n.param z=60\n.endl low\n"
    assert parameters(tmp_path, ".lib main.sp typ\n" + sections) == [".param z=75"]


def test_a_file_that_is_one_section_is_read(tmp_path):
    assert parameters(tmp_path, ".lib typ\n.param z=75\n.endl\n") == [".param z=75"]


def test_an_ends_too_many_is_named():
    with pytest.raises(DataError, match=r"line 4: this \.ends has no \.subckt"):
        reader.parse(LINE + ".ends\n", 2)


@pytest.mark.parametrize("gap", [" ", " (", ", "])
def test_a_model_that_opens_a_file_is_refused(gap):
    with pytest.raises(DataError, match="not part of a plain circuit"):
        reader.parse(f'.model wave{gap}filesource file="wave.txt"\n' + LINE, 2)


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (".include good.inc\n.ends\n", "line 2: this"),
        (".include good.inc\n.include bad.inc\n", r"line 3 of .*bad\.inc: this"),
        (".lib corners.lib low\n", r"line 5 of .*corners\.lib: this"),
        (".include good.inc\n.include lost.inc\n", r"line 2: '\.include lost\.inc' is missing"),
    ],
)
def test_a_message_names_the_file_and_its_own_line(tmp_path, text, place):
    (tmp_path / "good.inc").write_text("* three\n* lines\n.param z=75\n")
    (tmp_path / "bad.inc").write_text("* stray\n\n.ends\n")
    (tmp_path / "corners.lib").write_text(".lib typ\n.param z=75\n.endl\n.lib low\n.ends\n.endl\n")
    with pytest.raises(DataError, match=f"^{place}"):
        parameters(tmp_path, text)
