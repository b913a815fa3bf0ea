"""Models with delays against closed forms, at frequencies that the fit never saw."""

import numpy as np
import pytest
from random_lines import random_long_line
from scipy.constants import c as C0
from scipy.linalg import expm
from truth import design, exponential_taper, ramp, s_from_transfer, uniform_transfer

import nutl_export as nutl

TOP = 1e10
F = TOP * np.r_[0, np.geomspace(1e-10, 1, 300), np.random.default_rng(7).random(3000)]
EVERYWHERE = np.r_[F, TOP * 10 ** np.random.default_rng(8).uniform(0, 4, 20_000)]


def holds(model, truth, tol=1e-3):
    errors = abs(model.response(F) - truth).max(axis=(1, 2))
    assert errors.max() < min(tol, 1.5 * model.max_error + 1e-6)
    assert errors[0] < 1e-6
    assert model.passive
    assert np.linalg.norm(model.response(EVERYWHERE), 2, axis=(1, 2)).max() < 1


def ideal(impedance, length):
    return {"type": "ideal", "impedance": impedance, "length": length}


def rlgc_truth(length, inductance, c, r, r_skin=0.0):
    z = np.array(r) + np.multiply.outer((1 + 1j) * np.sqrt(F), r_skin)
    z, y = z + np.multiply.outer(2j * np.pi * F, inductance), np.multiply.outer(2j * np.pi * F, c)
    if z.ndim == 1:
        z, y = z[:, None, None], y[:, None, None]
    return s_from_transfer(expm(-length * np.block([[0 * z, z], [y, 0 * y]])))


@pytest.mark.parametrize("length", [20, 2500])
def test_a_cable_stays_small_up_to_120_000_wavelengths(length):
    values = {"l": 360e-9, "c": 64e-12, "r": 0.6 / length, "r_skin": 1e-3 / length}
    model = nutl.fit(design({"type": "rlgc", "length": length} | values))
    holds(model, rlgc_truth(length, *values.values()))
    assert model.order < 30
    assert model.delays[0] == pytest.approx(length * np.sqrt(360e-9 * 64e-12), rel=1e-3)


def test_heavy_loss_is_right_in_decibels():
    values = {"l": 300e-9, "c": 120e-12, "r": 5, "r_skin": 3e-3}
    model = nutl.fit(design({"type": "rlgc", "length": 2} | values), delay=True)
    truth = rlgc_truth(2, *values.values())
    holds(model, truth)
    assert abs(truth[:, 1, 0]).min() < 4e-3
    assert abs(20 * np.log10(abs(model.response(F) / truth)[:, 1, 0])).max() < 0.2


def test_lossless_mismatched_steps_with_a_short_piece_between():
    steps = [(20, 3), (120, 2.1), (20, 0.002), (90, 5)]
    model = nutl.fit(design(*(ideal(*step) for step in steps)))
    t = np.eye(2)
    for impedance, length in steps:
        t = uniform_transfer(impedance, 2j * np.pi * F * length / C0) @ t
    holds(model, s_from_transfer(t))
    assert len(model.delays) == 3
    assert model.order < 15


def test_a_lossless_mismatched_taper():
    model = nutl.fit(design(ideal(ramp(30, 110, "exponential"), 9)))
    holds(model, exponential_taper(F, 30, 110, 9))
    assert model.order < 50


def test_a_jump_inside_a_section_is_cut_out():
    jump = {"formula": "60 + 20 * sign(x - 3.3)"}
    model = nutl.fit(design(ideal(jump, 10)))
    near, far = (uniform_transfer(z, 2j * np.pi * F * x / C0) for z, x in [(40, 3.3), (80, 6.7)])
    holds(model, s_from_transfer(far @ near))
    assert model.order < 15


def test_unequal_conductors_get_a_delay_for_each_mode():
    values = {
        "l": [[330e-9, 70e-9], [70e-9, 380e-9]],
        "c": [[110e-12, -14e-12], [-14e-12, 96e-12]],
        "r": [[4, 0], [0, 6]],
        "r_skin": [[8e-4, 9e-5], [9e-5, 1e-3]],
    }
    line = design({"type": "rlgc", "length": 1} | values)
    model, truth = nutl.fit(line, delay=True), rlgc_truth(1, *values.values())
    holds(model, truth)
    modes = np.sqrt(np.linalg.eigvals(np.dot(values["l"], values["c"])))
    assert model.delays[:2] == pytest.approx(sorted(modes), rel=0.01)


def test_a_band_of_reflection_with_no_side_lobes_is_not_missed():
    """Coupled-mode theory: a grating of strength k reflects tanh of its integral."""
    grating = {"formula": "50 * exp(0.006 * exp(-((x - 1.5) / 0.3)^2) * sin(100 * x))"}
    model = nutl.fit(design(ideal(grating, 3), stop=4e9, points=3), delay=True)
    peak = np.tanh(0.006 * 100 / 4 * 0.3 * np.sqrt(np.pi))
    assert abs(model.response(50 * C0 / (2 * np.pi))[0, 0, 0]) == pytest.approx(peak, abs=1.5e-3)


def test_a_lossless_dispersive_line_is_passive_and_close():
    strip = {"type": "microstrip", "width": 4e-4, "height": 2e-4, "er": 3.5, "length": 1.5}
    line = design(strip, points=997)
    model = nutl.fit(line, delay=True)
    assert abs(model.response(line.frequency) - nutl.solve(line).s).max() < 1e-3
    assert np.linalg.norm(model.response(EVERYWHERE), 2, axis=(1, 2)).max() < 1


def warnings_of(line, folder, **options):
    return " ".join(
        nutl.export(line, folder, verify=False, report=False, **options).summary["warnings"]
    )


def test_the_output_says_when_delays_would_help_and_when_they_cannot(tmp_path):
    assert "times smaller" in warnings_of(design(ideal(75, 0.4)), tmp_path)
    assert "smaller" not in warnings_of(design(ideal(75, 0.03)), tmp_path)
    assert "has no delays" in warnings_of(design(ideal(75, 0.03)), tmp_path, delay=True)
    guide = {"type": "waveguide", "width": 0.023, "height": 0.01, "length": 0.2}
    said = warnings_of(design(guide, start=8e9, stop=12e9, z0=450), tmp_path, delay=True)
    assert "waveguide's delay" in said


@pytest.mark.parametrize(
    ("section", "options", "words"),
    [
        (ideal(75, 1e5), {}, "1,000,000"),
        (ideal(ramp(50, 75), 200), {}, "tapers are 6671 wavelengths"),
        (ideal({"formula": "50 + sin(300 * x)"}, 60), {}, "too many features"),
        (ideal(75, 30), {"delay": False}, "Leave out --no-delay"),
    ],
)
def test_what_is_out_of_reach_is_refused(section, options, words):
    with pytest.raises(nutl.InputError, match=words):
        nutl.fit(design(section), **options)


def test_the_check_judges_the_through_paths_that_the_fit_was_held_to(tmp_path):
    """This pair's far-end coupling is about as strong as its through path."""
    summary = nutl.export(random_long_line(59), tmp_path, delay=True, report=False).summary
    assert summary["spice"]["status"] == "passed"
    assert summary["spice"]["transmission_error_db"] < 0.2


def test_a_near_miss_is_fitted_again_although_the_last_pass_gained_little():
    assert nutl.fit(random_long_line(48), delay=True).max_error < 1e-3


@pytest.mark.parametrize("max_order", [1, 2, 3, 5])
def test_the_order_stays_within_its_limit_whatever_the_number_of_pieces(max_order):
    cable = {"type": "rlgc", "length": 2, "c": 1e-10, "r": 1, "r_skin": 1e-4}
    line = design(*(cable | {"l": henries} for henries in (2e-7, 3e-7, 2.5e-7, 4e-7)))
    assert nutl.fit(line, max_order=max_order, delay=True).order <= max_order
