"""Bad samples are found, and real features that look like them are not."""

import numpy as np
import pytest
from truth import uniform_line

from nutl_export.adapters.network.outliers import bad_samples, jumps
from nutl_export.adapters.network.samples import Samples

GRIDS = {
    "from DC": np.linspace(0, 4e9, 201),
    "even": np.linspace(2e7, 4e9, 200),
    "analyser": np.linspace(9e3, 4e9, 201),
    "log": np.geomspace(1e4, 1e9, 201),
    "segments": np.r_[np.linspace(1e6, 1e8, 100), np.linspace(1e9, 4e9, 100)],
}
grids = pytest.mark.parametrize("f", GRIDS.values(), ids=GRIDS)


def line(f, impedance=60, delay=3e-10):
    return uniform_line(f, impedance, delay) * np.exp(-np.sqrt(1j * f / 1e12))[:, None, None]


def in_series(admittance):
    through = 100 * admittance / (1 + 100 * admittance)
    return np.eye(2) + through[:, None, None] * [[-1, 1], [1, -1]]


def noisy(s, size):
    return s + np.random.default_rng(0).normal(0, size, (*s.shape, 2)) @ [1, 1j]


@grids
@pytest.mark.parametrize("noise", [0, 1e-4])
@pytest.mark.parametrize("bad", [[0], [1], [0, 1], [70], [70, 71, 72], [-2], [-1], [0, 60, -1]])
def test_spoilt_samples_are_found(f, bad, noise):
    s = noisy(line(f), noise)
    s[bad] *= 0.7
    assert list(bad_samples(Samples(f, s))) == list(np.arange(len(f))[bad])
    assert not jumps(Samples(f, s))


def test_a_glitch_is_found_where_a_long_line_turns_a_radian_in_each_step():
    s = line(f := GRIDS["even"], 50.2, 8e-9)
    s[[0, 90], 1, 0] *= 1j
    assert list(bad_samples(Samples(f, s))) == [0, 90]


@pytest.mark.parametrize("row", [0, [[0, 1.1], [1.1, 0]], [[0.01j, 0.99], [0.99, 0]]])
def test_a_dc_row_that_is_blank_or_has_gain_or_is_complex_is_bad(row):
    s = line(f := GRIDS["from DC"])
    s[0] = row
    assert list(bad_samples(Samples(f, s))) == [0]


@grids
@pytest.mark.parametrize("noise", [0, 3e-4])
def test_real_features_are_not_faults(f, noise):
    p, networks = 2j * np.pi * f, [line(f, 70, delay) for delay in (1e-10, 7e-9, 1.23e-7)]
    networks += [in_series(p * farads) for farads in (1e-11, 1e-9, 1e-7, 1e-5)]
    for q in (30, 300, 3000):  # a notch on a sample, and others between two
        for w in 2 * np.pi * np.interp([150, 150.1, 150.5], np.arange(len(f)), f):
            networks.append(in_series((w * w + p * w / q + p * p) / (p * w + 1) * q / 500))
    for s in networks:
        data = Samples(f, noisy(s, noise))
        assert not bad_samples(data).size
        assert not jumps(data)


def test_a_step_is_placed_and_measured():
    s = noisy(line(f := GRIDS["even"], 50), 1e-4)
    s[120:, 1, 0] += 0.02
    assert jumps(Samples(f, s)) == {120: pytest.approx(0.02, rel=0.05)}
    assert not bad_samples(Samples(f, s)).size
