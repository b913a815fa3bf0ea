"""T lines in netlists from elsewhere."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from simulators import measured_s
from truth import uniform_line

from nutl_export.adapters.common import DataError
from nutl_export.adapters.spice import reader

SAME = [
    "T1 a r b r Z0=75 TD=1n",
    "tline a r b r zo = 75ohm Td = 1000pS",
    "T1 (a r b r) TD=.001u, Z0=.075k",
    "T1 a r b r Z0 75 TD 1E-9",
    "T1 a r b r Z0=75 F=250MEG",
    "T1 a r b r Z0=75\n+ NL=2 F=2GHz ; two wavelengths",
    "T1 a r b r Z0=75 TD=1n F=1g NL=3 IC=0, 0, 0, 0 REL=2",
    "T1 a r b r Z0=75 TD=1n V1=0 I1=0 V2=0 I2=0",
]


def wrapped(card):
    return f".subckt line a b r\n{card}\n.ends\n"


@pytest.mark.parametrize("card", SAME)
def test_the_delay_is_read_as_ngspice_reads_it(card, tmp_path):
    assert reader.parse(wrapped(card), 2).delays == (pytest.approx(1e-9, abs=0),)
    (tmp_path / "line.cir").write_text(wrapped(card))
    s = measured_s(tmp_path / "line.cir", "line", [50, 50], 3e8, 4)
    assert abs(s[-1] - uniform_line(np.array([3e8]), 75, 1e-9)[0]).max() < 1e-9


@pytest.mark.parametrize("delay", ["{ 2 * (d + 1n) }", "'d / 2'", "td"])
def test_an_expression_is_left_to_ngspice(delay):
    assert reader.parse(wrapped(f"T1 a r b r Z0={{z0}} TD={delay}"), 2).delays == (None,)


@pytest.mark.parametrize(
    ("rest", "said"),
    [
        ("Z0=75 TD=1n", "four nodes"),
        ("b r TD=1n", "no impedance"),
        ("b r Z0=75", "no delay"),
        ("b r Z0=75 TD=", "no delay"),
        ("b r Z0=0 TD=1n", "Z0=0 is not a positive"),
        ("b r Z0=75 TD=-1n", "TD=-1n is not a positive"),
        ("b r Z0=75 TD=5n L=0.2", "has no L="),
        ("b r Z0=75 TD=1,5n", "'5n' belongs to no"),
        ("b r Z0=75 TD=1 ns", "'ns' belongs to no"),
        ("b r Z0=75 TD=1n5", "decimal point"),
        ("b r Z0=75 F=250MHz", "MEG"),
        ("b r Z0=75 NL=2 F=1e-308", "no delay"),
    ],
)
def test_a_wrong_line_is_refused_by_its_number(rest, said):
    with pytest.raises(DataError, match=f"line 2, the T line t1: .*{said}"):
        reader.parse(wrapped(f"T1 a r {rest}"), 2)


def test_only_the_lines_in_use_are_judged():
    text = wrapped(SAME[0]) + ".subckt other a b\nT1 a 0 b 0 Z0=50 TD=5n L=2\n.ends\n"
    text += ".subckt top a b\nX1 a b 0 line\n.ends"
    assert reader.parse(text, 2, "top").delays == (1e-9,)


WORDS = ["=", "TD", "F=0", "NL=1e999", "F=1e-320", "{", "'", "(", "\n+", "\n.ends\n", "\nX1 line\n"]


@given(
    st.sampled_from(SAME),
    st.lists(
        st.tuples(
            st.integers(0, 20), st.integers(0, 2), st.sampled_from(WORDS) | st.text(max_size=4)
        ),
        max_size=4,
    ),
)
def test_a_mangled_netlist_is_read_or_refused(card, edits):
    words = wrapped(card).split(" ")
    for at, count, word in edits:
        words[at % len(words) : at % len(words) + count] = [word]
    with contextlib.suppress(DataError):
        assert all(delay is None or delay > 0 for delay in reader.parse(" ".join(words), 2).delays)
