"""Data with delays, against the closed forms that it was measured from."""

import os
import signal
from dataclasses import replace

import numpy as np
import pytest
from circuits import volts
from late_starts import line, two_port
from random_channels import channel, linear_grid, measure, random_channel
from truth import gain, network

import nutl_export as nutl
from nutl_export.adapters.macromodel.passivity.bound import unproved_frequencies
from nutl_export.adapters.macromodel.problem import Routes

F_MAX = 20e9
EVERYWHERE = F_MAX * np.r_[0, 10 ** np.random.default_rng(0).uniform(-7, 3, 20_000)]


def cable(wavelengths, noise=0.0, **more):
    true = channel(wavelengths, **more)
    return true, measure(true, linear_grid(wavelengths, F_MAX)[1:], noise, 0, "cable")


@pytest.mark.parametrize("seed", [1, 3, 5, 6, 10, 20, 49])
def test_a_random_channel_is_passive_and_near_the_truth_between_its_samples(seed):
    made = random_channel(seed)
    model = nutl.fit(made.network, delay=True)
    assert model.delays and model.passive
    assert gain(model.response(EVERYWHERE)) <= 1
    assert made.true_error(model.response) < 2 * max(made.noise, 1e-3)


def test_a_dc_block_that_only_the_row_for_dc_shows_is_followed_and_told_of(tmp_path):
    f = np.linspace(0, F_MAX, 801)
    z = 1 / (1e-12 + 2j * np.pi * f * 1e-7 * 100)
    block = two_port(z / (1 + z), 1 / (1 + z))
    s = block * np.exp(-2j * np.pi * f * 4e-9 - 0.1 * np.sqrt(2j * f / 1e9))[:, None, None] ** [
        [0, 1],
        [1, 0],
    ]
    done = nutl.export(network(f, s), tmp_path, delay=True, verify=False, report=False)
    assert abs(done.macromodel.response(f) - s).max() < 1e-3
    assert done.macromodel.order < 110
    assert "jumps between 0 Hz and 25 MHz" in " ".join(done.summary["warnings"])


def test_size_follows_the_echoes_and_not_the_length():
    for wavelengths in (100, 2000):
        f = np.linspace(0, F_MAX, 9 * wavelengths + 1)
        seconds, fine = wavelengths / F_MAX, np.random.default_rng(0).uniform(f[1], F_MAX, 5000)
        model = nutl.fit(network(f, line(f, 55, seconds, 0.2)), delay=True)
        assert model.order < 110 and len(model.delays) <= 6
        assert min(model.delays, key=lambda t: abs(t - seconds)) == pytest.approx(seconds, abs=1e-9)
        assert abs(model.response(fine) - line(fine, 55, seconds, 0.2)).max() < 1.2e-3


def test_a_pair_under_bias_joins_each_line_to_itself_alone():
    model = nutl.fit(cable(60, 2e-4, conductors=2)[1], delay=True)
    joined = 5 / 1.1
    assert volts(model.response(0)[0].real, 5, 1e5) == pytest.approx(
        [joined, 0, joined, 0], abs=1e-3
    )


def test_a_channel_that_passes_one_way_only_keeps_its_direction():
    f = np.linspace(0, F_MAX, 801)
    s = 0.8 * line(f, 50, 4e-9, 0.1) * [[1, 0.1], [1, 1]]
    assert abs(nutl.fit(network(f, s), delay=True).response(f) - s).max() < 1e-3


def test_gain_that_is_planted_in_a_fitted_channel_is_found():
    terms = nutl.fit(cable(60)[1], delay=True).terms
    routes = Routes.of_line(np.full(2, abs(terms.residues[:, :, 1, 0]).sum(axis=1).argmax()))
    assert not unproved_frequencies(terms, routes).size
    w, peak = 2 * np.pi * 7.7777e9, np.zeros((len(terms.delays), 2, 2, 2))
    peak[0, :, 0, 0] = 1e3 * 1.2  # 160 Hz wide, between samples that are megahertz apart
    poles, residues = (
        np.r_[terms.poles, -1e3 + 1j * w, -1e3 - 1j * w],
        np.hstack([terms.residues, peak]),
    )
    found = unproved_frequencies(replace(terms, poles=poles, residues=residues), routes)
    assert found.size and abs(found - w).max() < 1e4


def test_only_export_gives_delays_unasked_and_only_past_the_limit_of_poles(tmp_path):
    def delays(wavelengths):
        f = np.linspace(0, F_MAX, 1601)
        s = np.kron(np.eye(2), line(f, 56, wavelengths / F_MAX, 0.05))
        return nutl.export(network(f, s), tmp_path, verify=False, report=False).macromodel.delays

    assert delays(180) and not delays(3)
    assert nutl.fit(cable(8)[1]).poles.size


@pytest.mark.parametrize("delay", [True, False])
def test_when_the_time_is_up_a_passive_model_is_written(tmp_path, delay):
    options = {"verify": False, "report": False, "delay": delay, "fit_time": 1e-3}
    done = nutl.export(cable(40, 2e-3)[1], tmp_path, **options)
    assert "--fit-time" in " ".join(done.summary["problems"])
    assert done.files["netlist"].exists() and gain(done.macromodel.response(EVERYWHERE)) <= 1


def test_ctrl_c_writes_the_best_so_far(tmp_path):
    def interrupt(message):
        if message.startswith("attempt 1:"):
            os.kill(os.getpid(), signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        done = nutl.export(cable(60, 1e-3)[1], tmp_path, delay=True, progress=interrupt)
    finally:
        signal.signal(signal.SIGINT, before)
    assert done.summary["interrupted"] and done.files["netlist"].exists()
    assert gain(done.macromodel.response(EVERYWHERE)) <= 1


@pytest.mark.parametrize("max_order", [5, 20])
def test_the_order_stays_within_its_limit(max_order):
    assert nutl.fit(cable(60)[1], delay=True, max_order=max_order).order <= max_order
