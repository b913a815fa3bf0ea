"""Gain is planted in blocks with delays where sampling would miss it. The proof must find it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nutl_export.adapters.macromodel.passivity.bound import unproved_frequencies as doubts
from nutl_export.adapters.macromodel.passivity.envelope import cluster_delays
from nutl_export.adapters.macromodel.problem import Routes
from nutl_export.adapters.macromodel.terms import Terms

THROUGH, OWN, SECONDS = np.array([[0.0, 1], [1, 0]]), Routes.of_line(np.array([1, 1])), 1e-7
PLACES = {"DC": -1e-3 + 0j, "in the band": -30 + 3.14159e9j, "far above": -1e4 + 7.3e13j}


def block_of(poles, residues, constant):
    delays = SECONDS * np.arange(len(constant))
    return Terms(delays, poles, residues, constant)


def planted(pole, height):
    """0.9 nearly everywhere, and `height` at the pole."""
    poles = np.array([pole, pole.conjugate()] if pole.imag else [pole])
    peak = np.multiply.outer(np.full(len(poles), (0.9 - height) * pole.real + 0j), THROUGH)
    return block_of(poles, np.array([0 * peak, peak]), np.array([0 * THROUGH, 0.9 * THROUGH]))


@pytest.mark.parametrize("pole", PLACES.values(), ids=PLACES)
def test_a_narrow_gain_is_found_and_a_near_miss_is_cleared(pole):
    found = doubts(planted(pole, 1 + 1e-6), OWN)
    assert found.size
    assert abs(found - pole.imag).max() < abs(pole.real)
    assert not doubts(planted(pole, 1 - 1e-6), OWN).size


def test_gain_at_infinity_and_an_unstable_pole_are_found():
    block = planted(-1e15 + 0j, 0.5)
    assert not doubts(block, OWN).size
    assert doubts(replace(block, constant=block.constant * 1.112), OWN).size
    assert doubts(replace(block, poles=-block.poles), OWN).size


@pytest.mark.parametrize(("excess", "found"), [(1e-4, True), (-1e-4, False)])
def test_gain_that_only_the_right_phase_of_an_echo_shows(excess, found):
    """The gain is |0.9 z + echo|, where the echo is a band-pass that is 1000 ripples up."""
    block = planted(-2e9 + 2e3j * np.pi / SECONDS, 1)
    echo = np.multiply.outer((0.1 + excess) * 2e9 * np.ones(2), np.eye(2))
    # A pair of poles peaks a little above the height of one.
    f = 1e3 / SECONDS * np.linspace(0.99, 1.01, 20_001)
    echo = echo / abs((2e9 / (2j * np.pi * f[:, None] - block.poles)).sum(axis=1)).max()
    block = replace(block, residues=np.array([echo, 0 * echo]) + 0j)
    assert (np.linalg.norm(block.at(2 * np.pi * f), 2, axis=(1, 2)).max() > 1) == found
    assert bool(doubts(block, OWN).size) == found


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_the_envelope_is_never_below_the_gain_and_the_proof_agrees_with_it(seed):
    rng = np.random.default_rng(seed)
    poles = -(10 ** rng.uniform(5, 8, 4)) + 0j
    residues = rng.normal(size=(3, 4, 2, 2)) * poles[:, None, None]
    block = block_of(poles, residues + residues.mT, np.zeros((3, 2, 2)))
    f = np.r_[0, np.geomspace(1e3, 1e9, 20_000)]
    gains = np.linalg.norm(block.at(2 * np.pi * f), 2, axis=(1, 2))
    for reach in (0, SECONDS, 2 * SECONDS):
        clusters, w = cluster_delays(block.delays, OWN, reach), 2 * np.pi * f
        assert (clusters.envelope(clusters.sums(block.factors(w), w)) > gains * (1 - 1e-12)).all()
    for peak in (0.999, 1.001):
        scaled = replace(block, residues=block.residues * peak / gains.max())
        assert bool(doubts(scaled, OWN).size) == (peak > 1)
