"""Narrow violations are planted where sampling would miss them. Frequency is in band edges."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from truth import gain, network, plain_problem

import nutl_export as nutl
from nutl_export.adapters.macromodel.passivity.assess import assess, crossings
from nutl_export.adapters.macromodel.passivity.bound import unproved_frequencies
from nutl_export.adapters.macromodel.passivity.enforce import enforce_passivity, scale_down
from nutl_export.adapters.macromodel.poles.basis import coefficients_from, terms_from
from nutl_export.adapters.macromodel.poles.least_squares import fit_residues
from nutl_export.adapters.macromodel.poles.qr import orthonormalise
from nutl_export.adapters.macromodel.problem import Routes

MIXES = {"reciprocal": np.array([[0.0, 1], [1, 0]]), "one-way": np.array([[0.0, 0.5], [1, 0]])}
PLACES = {"DC": -1e-7 + 0j, "between samples": -1e-7 + 0.50123j, "above the band": -1e-6 + 7.3j}


def rational(poles, coefficients):
    return terms_from(poles, coefficients[None], np.zeros(1))


def is_below_one(model):
    return not unproved_frequencies(
        model, Routes.of_line(np.zeros(model.constant.shape[1], int))
    ).size


def planted(place, mix, height=1.001):
    """0.9 nearly everywhere, and `height` at one place. Returns that place too."""
    if place == "infinity":
        return rational(np.array([-1e4 + 0j]), np.multiply.outer([0.9 - height, height], mix)), 1e9
    pole = PLACES[place]
    weights = [height - 0.9, 0, 0.9] if pole.imag else [height - 0.9, 0.9]
    return rational(np.array([pole]), np.multiply.outer(weights, mix)), pole.imag


@pytest.mark.parametrize("mix", MIXES)
@pytest.mark.parametrize("place", [*PLACES, "infinity"])
def test_a_planted_violation_is_found_and_removed(place, mix):
    model, at = planted(place, MIXES[mix])
    verdict = assess(model)
    ((low, high),) = verdict.bands
    assert low <= at <= high
    assert high - low < 1e-6 or (place == "infinity" and high == np.inf)
    assert verdict.peak == pytest.approx(1.001, abs=1e-7)
    assert not assess(planted(place, MIXES[mix], 0.99999)[0]).bands

    w = np.union1d(np.linspace(0, 1, 50), [at] if at < 1 else [])
    problem, (poles, (x,)) = plain_problem(w, model.at(w), 1e-3), coefficients_from(model)
    fit, (group,) = fit_residues(problem, poles), problem.groups
    exact = replace(fit.factors[0], y=fit.factors[0].r @ x[:, group.rows, group.columns])
    found = enforce_passivity(replace(fit, factors=[exact]))
    mended, verdict = found.terms, found.verdict
    assert not verdict.bands
    assert (
        gain(mended.at(np.r_[w, at + np.linspace(0, 1e-5, 1001), at - np.linspace(0, 1e-5, 1001)]))
        <= 1
    )
    assert problem.errors(mended).max() < 2


@pytest.mark.parametrize("symmetric", [True, False])
def test_the_hamiltonian_alone_gives_every_crossing(symmetric):
    rng = np.random.default_rng(1)
    weights = 0.3 * rng.normal(size=(8, 3, 3))
    poles = np.array([-0.2, -0.05 + 0.3j, -0.02 + 0.8j, -0.3 + 2j])
    model = rational(poles, (weights + weights.mT) / 1.4 if symmetric else weights)
    w = np.linspace(0, 6, 3000)
    over = np.linalg.svd(model.at(w), compute_uv=False)[:, 0] > 1
    roots = [
        brentq(lambda x: gain(model.at(np.array([x]))) - 1, w[k], w[k + 1])
        for k in np.flatnonzero(np.diff(over))
    ]
    assert len(roots) >= 2
    assert abs(np.subtract.outer(roots, crossings(model))).min(axis=1).max() < 1e-9


@pytest.mark.parametrize("mix", MIXES)
@pytest.mark.parametrize("place", [*PLACES, "infinity"])
def test_the_bound_alone_tells_a_slight_gain_from_a_slight_loss(place, mix):
    assert not is_below_one(planted(place, MIXES[mix], 1 + 1e-7)[0])
    assert is_below_one(planted(place, MIXES[mix], 1 - 1e-7)[0])


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_agrees_with_the_hamiltonian(seed):
    rng = np.random.default_rng(seed)
    poles = np.r_[-(10 ** rng.uniform(-6, 1)), -(10 ** rng.uniform(-5, 0, 9)) + 2j * rng.random(9)]
    weights = rng.normal(size=(20, 3, 3))
    w = np.r_[0, crossings(rational(poles, weights / assess(rational(poles, weights)).peak)), 1e9]
    weights /= gain(rational(poles, weights).at(w))
    assert is_below_one(rational(poles, weights * (1 - 1e-5)))
    assert not is_below_one(rational(poles, weights * (1 + 1e-7)))


def test_a_large_model_is_judged_where_its_survey_is_blind():
    filler, mix = -0.05 + 1j * np.linspace(0.6, 3, 70), MIXES["reciprocal"]
    poles, blind = np.r_[PLACES["between samples"], filler], np.array([0, 0.3, 2, 1e30])
    for height in (0.999, 1.001):
        weights = np.r_[height - 0.9, np.full(141, 1e-9), 0.9]
        verdict = assess(rational(poles, np.multiply.outer(weights, mix)), blind)
        assert len(verdict.bands) == (height > 1)


def test_the_last_resort_is_passive():
    model, at = planted("above the band", MIXES["one-way"], 40)
    assert 0.999 < gain(scale_down(model)[0].at(np.array([at]))) <= 1


@pytest.mark.parametrize("passive", [True, False])
def test_a_model_that_misses_still_gets_its_proof(passive):
    """Its gain is far above the band, where no sample shows it."""
    f = np.linspace(0, 1e9, 101)
    noise = np.random.default_rng(0).normal(0, 3e-3, (101, 1, 1))
    s = (0.5 + 1.5j * f / (1j * f + 2.5e9))[:, None, None] * (1 - np.eye(2)) + noise
    model = nutl.fit(network(f, s), passive=passive)
    highest = gain(model.response(np.r_[f, np.geomspace(1e9, 1e14, 5000)]))
    assert model.max_error > 1e-3
    assert model.passive == passive == (highest <= 1)
    assert model.max_singular_value == pytest.approx(highest, rel=1e-3)


@pytest.mark.parametrize("decades", [0, 5, 7, 9, 14])
def test_the_basis_is_orthonormal_however_alike_its_terms(decades):
    random = np.random.default_rng(0)
    u, _, vh = np.linalg.svd(random.normal(size=(12, 80)), full_matrices=False)
    rows = u * np.logspace(0, -decades, 12) @ vh
    q, r = orthonormalise(rows.copy())
    assert abs(q @ q.T - np.eye(12)).max() < 1e-12
    assert abs(np.triu(r).T @ q - rows).max() < 1e-10
