"""Interpolating between a few integrated frequencies must cost no accuracy at the others."""

from dataclasses import replace

import numpy as np
import pytest
from random_lines import random_design
from scipy.constants import c as C0
from truth import design, exponential_taper, ramp, s_from_transfer, uniform_transfer

import nutl_export as nutl
from nutl_export.design.model import spec_of
from nutl_export.solver.integration import bands
from nutl_export.solver.integration.solve import solve


def count_integrated(line):
    spec = spec_of(line)
    found = bands.choose_bands(spec.line[0], 2 * np.pi * spec.frequency, 1e-12)
    return len(found.nodes if found else spec.frequency)


def taper(length, points):
    impedance = ramp(20, 150, "exponential")
    return design({"type": "ideal", "length": length, "impedance": impedance}, points=points)


@pytest.mark.parametrize(("length", "points"), [(0.1, 1001), (2, 20_001)])
def test_a_taper_is_right_at_every_frequency_from_a_few(length, points):
    line = taper(length, points)
    done = nutl.solve(line)
    assert count_integrated(line) < points / 15
    error = abs(done.s - exponential_taper(line.frequency, 20, 150, length)).max()
    assert error <= done.error_estimate <= 1e-6


@pytest.mark.parametrize("method", ["rk4", "magnus"])
def test_a_long_taper_needs_no_more_frequencies_than_a_short_one(method):
    line = taper(10, 801)
    done = nutl.solve(line, 1e-5, method=method)
    assert count_integrated(line) <= 65
    error = abs(done.s - exponential_taper(line.frequency, 20, 150, 10)).max()
    assert error <= done.error_estimate <= 1e-5


def test_a_resonance_far_narrower_than_the_nodes_are_apart():
    """Half a wave between quarter waves of 2 ohm: at 5 GHz all gets through, over 5 MHz."""
    quarter = C0 / 5e9 / 4
    steps = {"x": [0, quarter, 3 * quarter], "values": [2, 50, 2], "interpolation": "step"}
    line = design({"type": "ideal", "length": 4 * quarter, "impedance": steps}, points=10_001)
    phase = 2j * np.pi * line.frequency * quarter / C0
    mirror = uniform_transfer(2, phase)
    truth = s_from_transfer(mirror @ uniform_transfer(50, 2 * phase) @ mirror)
    assert count_integrated(line) < 200
    assert abs(truth[[4900, 5000], 1, 0]) == pytest.approx([0, 1], abs=0.1)
    assert abs(nutl.solve(line).s - truth).max() < 1e-6


def test_a_band_that_proves_too_wide_is_integrated_whole(monkeypatch):
    monkeypatch.setattr(bands, "_DELAY_MARGIN", 0.1)
    line = taper(0.5, 401)
    assert count_integrated(line) < 61
    assert abs(nutl.solve(line).s - exponential_taper(line.frequency, 20, 150, 0.5)).max() < 1e-6


@pytest.mark.parametrize("seed", range(16))
def test_random_lines_and_cut_offs_agree_with_integration_at_each_frequency(seed):
    line = random_design(seed, most_wavelengths=4)
    f = np.linspace(line.frequency[0] / 2, line.frequency[-1], 1201)
    few = nutl.solve(replace(line, frequency=f[::20]), 1e-9).s
    assert abs(nutl.solve(replace(line, frequency=f)).s[::20] - few).max() < 1e-6


def test_a_lossless_taper_at_dc_alone_is_a_wire():
    line = design(
        {"type": "ideal", "length": 0.1, "impedance": {"formula": "60 + 40 * sin(90 * x)"}}
    )
    s = solve(spec_of(line).line, np.zeros(1), np.full(2, 50.0)).s
    assert s[0] == pytest.approx(1 - np.eye(2))
