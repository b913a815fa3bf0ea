import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_lines import random_design
from truth import (
    C0,
    air_line,
    design,
    exponential_taper,
    gain,
    integrated,
    ramp,
    s_from_transfer,
    uniform_transfer,
)

import nutl_export as nutl
from nutl_export.solver.integration.methods import METHODS


def ideal(impedance, length=0.1):
    return {"type": "ideal", "length": length, "impedance": impedance}


TAPER = ideal(ramp(50, 100, "exponential"))


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize("method", ["rk4", "magnus"])
def test_the_exponential_taper_meets_its_closed_form(tol, method):
    done = nutl.solve(design(TAPER, z0=[50, 100]), tol, method=method)
    error = abs(done.s - exponential_taper(done.frequency, 50, 100, 0.1, [50, 100])).max()
    assert done.ok
    assert error <= done.error_estimate <= tol


@pytest.mark.parametrize("method", METHODS)
def test_each_method_has_the_order_that_it_declares(method):
    line = design(TAPER)
    exact = exponential_taper(line.frequency, 50, 100, 0.1)
    coarse, fine = (
        abs(nutl.solve(line, method=method, steps=n).s - exact).max() for n in (200, 400)
    )
    assert np.log2(coarse / fine) == pytest.approx(METHODS[method].order, abs=0.1)


def bump(x):
    return 50 + 60 * np.exp(-(((x - 0.0371) / 2.5e-5) ** 2))


def grating(x):
    return 50 * np.exp(0.45 * np.sin(2 * np.pi * abs(x - 0.15) / 0.03))


HARD = {
    "hidden kink": (lambda x: 50 + 900 * abs(x - 0.0313), [0, 0.0313, 0.1], 0, 1e10),
    "hidden jump": (lambda x: np.where(x < 0.0617, 30 + 100 * x, 90.0), [0, 0.0617, 0.1], 0, 1e10),
    "narrow feature": (bump, [0, 0.0369, 0.0371, 0.0373, 0.1], 0, 1e10),
    "endless slope": (lambda x: 50 + 100 * np.sqrt(x), [0, 1e-6, 0.1], 0, 1e10),
    "high Q": (grating, [0, 0.15, 0.3], 4.9e9, 5.2e9),
}


@pytest.mark.parametrize("case", HARD)
def test_the_estimate_holds_on_hard_profiles(case):
    impedance, edges, start, stop = HARD[case]
    done = nutl.solve(design(ideal(impedance, edges[-1]), start=start, stop=stop, points=61))
    truth = s_from_transfer(integrated(air_line(impedance), edges, done.frequency))
    assert abs(done.s - truth).max() <= done.error_estimate <= 1e-6


def test_the_estimate_holds_over_a_hundred_wavelengths():
    done = nutl.solve(design(TAPER | {"length": 3.0}, points=301))
    assert (
        abs(done.s - exponential_taper(done.frequency, 50, 100, 3)).max()
        <= done.error_estimate
        <= 1e-6
    )


def test_a_tolerance_below_rounding_is_said_to_be_missed():
    done = nutl.solve(design(TAPER), 1e-17)
    assert not done.ok
    assert "cannot be met" in done.warnings[-1]
    assert (
        abs(done.s - exponential_taper(done.frequency, 50, 100, 0.1)).max() <= done.error_estimate
    )


def test_jumps_between_sections_are_exact():
    done = nutl.solve(design(ideal(20, 0.01), ideal(120, 0.03)))
    phase = 2j * np.pi * done.frequency / C0
    t = uniform_transfer(120, phase * 0.03) @ uniform_transfer(20, phase * 0.01)
    assert abs(done.s - s_from_transfer(t)).max() < 1e-13


def test_at_dc_a_line_is_its_resistance():
    section = {
        "type": "rlgc",
        "length": 0.5,
        "l": 3e-7,
        "c": 1e-10,
        "r": ramp(4, 12),
        "r_skin": 1e-3,
    }
    assert nutl.solve(design(section, stop=1e9)).s[0] == pytest.approx(
        np.array([[4, 100], [100, 4]]) / 104, abs=1e-13
    )


def test_skin_loss_follows_the_integrated_equations():
    section = {
        "type": "rlgc",
        "length": 0.1,
        "l": ramp(3e-7, 5e-7),
        "c": 1e-10,
        "g": 0.01,
        "r_skin": 2e-3,
    }

    def zy(x, w):
        return 2e-3 * (1 + 1j) * np.sqrt(w / (2 * np.pi)) + 1j * w * (
            3e-7 + 2e-6 * x
        ), 0.01 + 1e-10j * w

    done = nutl.solve(design(section))
    assert abs(done.s - s_from_transfer(integrated(zy, [0, 0.1], done.frequency))).max() < 1e-6


@given(st.integers(0, 10**6))
def test_any_line_is_reciprocal_and_passive_even_at_a_loose_tolerance(seed):
    s = nutl.solve(random_design(seed, 4), 1e-2).s
    assert abs(s - s.mT).max() < 1e-12
    assert gain(s) < 1 + 1e-11


def test_a_lossless_line_keeps_its_energy_on_coarse_steps():
    s = nutl.solve(design(TAPER), steps=40).s
    assert abs(s.conj().mT @ s - np.eye(2)).max() < 1e-12


def test_the_condition_number_is_that_of_the_dense_system():
    line, steps = design(ideal(80), start=1e9, stop=1e9, points=1), 12
    z, y = -2j * np.pi * 1e9 * 0.1 / (C0 * steps) * np.array([80, 1 / 80])
    slope = np.array([[0, z], [y, 0]])
    step = sum(np.linalg.matrix_power(slope, k) / d for k, d in enumerate([1, 1, 2, 6, 24]))
    a = np.zeros((2 * steps + 2, 2 * steps + 2), complex)
    a[0, :2], a[-1, -2:] = [1, 50], [1, -50]
    for k in range(0, 2 * steps, 2):
        a[k + 1 : k + 3, k : k + 4] = np.hstack([step, -np.eye(2)])
    found = nutl.solve(line, method="paper", steps=steps).condition_number
    assert found == pytest.approx(np.linalg.cond(a, 1), rel=0.05)


@pytest.mark.parametrize("method", ["magnus", "paper"])
def test_given_steps_that_are_long_get_a_warning(method):
    line = design({"type": "ideal", "length": 0.6, "impedance": ramp(50, 100)})  # 20 wavelengths
    assert "up to 0.5 wavelengths long" in nutl.solve(line, method=method, steps=40).warnings[0]
    assert not nutl.solve(line, method=method, steps=400).warnings
