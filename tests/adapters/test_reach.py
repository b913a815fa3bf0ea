"""Data that starts late, echoes that are long, and orders that are capped."""

import numpy as np
import pytest
from late_starts import OTHERS, THROUGHS, two_port
from truth import network

import nutl_export as nutl
from nutl_export.adapters.macromodel.budget import one_thread
from nutl_export.adapters.macromodel.dc.echoes import extrapolate_to_dc
from nutl_export.adapters.network.samples import Samples

LATE, BELOW = np.linspace(7e8, 3e9, 116), np.linspace(0, 7e8, 57)


def noise(shape, size):
    return size * np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize(
    ("name", "row"), [*((name, False) for name in THROUGHS), ("matched", True), ("lossy", True)]
)
def test_a_through_path_carries_on_to_dc(name, row):
    f = np.r_[[0] * row, LATE]
    model = nutl.fit(network(f, THROUGHS[name](f)))
    assert model.passive
    assert model.max_error <= 1e-3
    assert abs(model.response(BELOW) - THROUGHS[name](BELOW)).max() < 0.02


@pytest.mark.parametrize("name", OTHERS)
def test_what_does_not_conduct_is_not_taken_for_a_line(name):
    with one_thread():
        assert extrapolate_to_dc(Samples(LATE, OTHERS[name](LATE))) is None


@pytest.mark.parametrize(
    ("s", "words"), [(THROUGHS["matched"], "along its delay"), (OTHERS["guide"], "does not show")]
)
def test_the_warning_says_what_a_step_does(tmp_path, s, words):
    done = nutl.export(network(LATE, s(LATE)), tmp_path, verify=False, report=False)
    (warning,) = (text for text in done.summary["warnings"] if "a step settles" in text)
    assert words in warning
    assert f"{abs(done.macromodel.response(0)[0, 1, 0]):.1%}" in warning


def test_it_speaks_of_the_through_path_where_crosstalk_grows_stronger(tmp_path):
    f = np.linspace(1e7, 4e9, 400)
    even, odd = (np.exp(-2j * np.pi * f * delay)[:, None, None] for delay in (1e-9, 0.4e-9))
    s = np.kron(1 - np.eye(2), even / 2 + odd * (np.eye(2) - 0.5))
    done = nutl.export(network(f, 0.99 * s), tmp_path, verify=False, report=False)
    assert "S3,1 = 0.9" in " ".join(done.summary["warnings"])


def test_an_echo_that_turns_fast_is_followed_and_not_called_noise():
    """An acoustic filter with triple transit and feedthrough, at four samples to a turn."""
    f = np.linspace(423e6, 443e6, 241)
    shape, z = np.sinc((f - 433e6) / 2e6) ** 2, np.exp(-2j * np.pi * f * 2.6e-6)
    s = two_port(
        0.5 * np.exp(-1j * f / 2e8), 0.4 * shape * z / (1 - 0.01 * (shape * z) ** 2) + 3e-3j
    )
    model = nutl.fit(network(f, s + noise(s.shape, 2e-4)), 3e-3)
    assert abs(model.response(f) - s).max() < 3e-3


def test_a_glitch_is_not_noise(tmp_path):
    f = np.linspace(0, 3e9, 201)
    s = 0.8 * THROUGHS["matched"](f / 5) + noise((201, 2, 2), 1e-4)
    s[120:] *= 1.03
    done = nutl.export(network(f, s), tmp_path, verify=False, report=False)
    assert done.summary["macromodel"]["cause"] == "causality"


@pytest.mark.parametrize("ohms", [(100, 150, 300), (300, 100, 50)])
def test_a_cap_that_just_suffices_is_met(ohms):
    f = np.linspace(0, 1e10, 101)
    z = 1.5 + sum(
        r * 1j * f / (1j * f + at) for r, at in zip(ohms, (4e9, 1.2e10, 3e10), strict=True)
    )
    model = nutl.fit(network(f, two_port(z / (z + 100), 100 / (z + 100))), max_order=3)
    assert model.order <= 3
    assert abs(model.response(f)[:, 1, 0] - 100 / (z + 100)).max() <= 1e-3
