"""Where the poles come from. Frequency is in band edges, except in a network."""

import numpy as np
import pytest
from truth import dense_gain, exponential_taper, network, plain_problem, uniform_line

import nutl_export as nutl
from nutl_export.adapters.macromodel.budget import Budget
from nutl_export.adapters.macromodel.fit import fit_model
from nutl_export.adapters.macromodel.poles.basis import upper_poles
from nutl_export.adapters.macromodel.poles.estimate import estimate_poles
from nutl_export.adapters.macromodel.poles.least_squares import fit_residues
from nutl_export.adapters.macromodel.poles.relocation import relocate

W = np.linspace(0, 1, 300)
POLES = upper_poles(np.array([-0.3, -0.05 + 0.2j, -0.01 + 0.55j, -0.1 + 0.8j, -0.2 + 1.1j]))


def problem_of(seed, noise=0, max_order=100):
    rng = np.random.default_rng(seed)
    residues = 0.3 * POLES.real[:, None, None] * (rng.normal(size=(5, 2, 2, 2)) @ [1, 1j])
    s = np.tensordot(1 / (1j * W[:, None] - POLES), residues, 1)
    s += np.tensordot(1 / (1j * W[:, None] - POLES.conj()), residues.conj(), 1)
    s += noise * rng.normal(size=s.shape)
    return plain_problem(W, s, 1e-4, s[0].real, slow=True, max_order=max_order)


@pytest.mark.parametrize("seed", range(4))
def test_the_estimate_finds_the_order_and_the_poles(seed):
    assert estimate_poles(problem_of(seed), 0.5).poles == pytest.approx(POLES, abs=1e-5)


def test_the_estimate_leaves_noise_and_a_tight_cap_to_growth():
    assert estimate_poles(problem_of(0, noise=1e-3), 0.5) is None
    assert estimate_poles(problem_of(0, max_order=8), 0.5) is None


def test_holding_dc_draws_no_pole_away():
    moved = relocate(fit_residues(problem_of(0), POLES))
    assert moved.poles == pytest.approx(POLES, abs=1e-5)


def test_a_short_line_keeps_its_few_poles_far_above_the_band():
    f = np.linspace(0, 1e10, 201)
    model = nutl.fit(network(f, exponential_taper(f, 20, 100, 0.003)), 1e-5)
    assert model.order <= 6
    assert abs(model.response(f) - exponential_taper(f, 20, 100, 0.003)).max() <= 1e-5


def test_a_long_delay_takes_few_more_poles_than_its_half_turns():
    f, between = np.linspace(0, 2e10, 601), np.linspace(0, 2e10, 4001)
    model = nutl.fit(network(f, uniform_line(f, 50, 3e-9)))
    assert model.order <= 120 + 10
    assert abs(model.response(between) - uniform_line(between, 50, 3e-9)).max() <= 1e-3
    assert dense_gain(model, 2e10) <= 1


def test_a_large_noisy_model_averages_its_noise():
    rng, w = np.random.default_rng(0), np.linspace(0, 1, 400)
    mix, turns = np.linalg.qr(rng.normal(size=(4, 4)))[0], np.linspace(15, 52, 4)
    s = 0.7 * mix * np.exp(-2j * np.pi * np.outer(w, turns))[:, None, :] @ mix.T
    noise = 3e-3 * w[:, None, None] * (rng.normal(size=(*s.shape, 2)) @ [1, 1j])
    problem, said = plain_problem(w, s + noise, 1e-3), []
    found = fit_model(problem, Budget(said.append))
    assert not found.model.verdict.bands
    assert found.errors.max() < 0.95 * fit_residues(problem, found.fit.poles).error
    assert np.sqrt(np.mean(abs(found.model.terms.at(w) - s) ** 2)) < 0.8 * noise.std()
    assert any("order" in text for text in said)
