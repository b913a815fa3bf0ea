"""Impedances near an open or a short, and data that is noisy or spoilt in part."""

import numpy as np
import pytest
from circuits import cap, core, measured, nodal
from late_starts import line
from made_parts import mlcc, mounted
from truth import design, network

import nutl_export as nutl

STRIP = {"type": "microstrip", "length": 0.05, "width": 3e-3, "height": 1.55e-3, "er": 4.4}
STRIP |= {"thickness": 35e-6, "tan_delta": 0.02, "conductivity": "copper"}


def export(tmp_path, source, **options):
    return nutl.export(source, tmp_path, verify=False, report=False, **options)


def input_impedance(s, end):
    """At port 1, with the reflection `end` at port 2."""
    back = s[:, 0, 0] + end * s[:, 0, 1] * s[:, 1, 0] / (1 - end * s[:, 1, 1])
    return 50 * (1 + back) / (1 - back)


def impedances(s):
    return 50 * np.linalg.solve(np.eye(s.shape[1]) - s, np.eye(s.shape[1]) + s)


def test_a_shorted_line_keeps_its_q():
    model = nutl.fit(design(STRIP, stop=1e8))
    true = nutl.solve(design(STRIP, start=1e5, stop=1e8, points=333), tol=1e-9)
    ours, theirs = (input_impedance(s, -1) for s in (model.response(true.frequency), true.s))
    assert ours.real == pytest.approx(theirs.real, rel=0.05)


@pytest.mark.parametrize("stop", [1e7, 1e9])
def test_an_open_cable_is_its_capacitance_to_a_megohm(stop):
    values = {"l": 2.4e-7, "c": 1e-10, "r": 0.03, "r_skin": 1e-4}
    model = nutl.fit(design({"type": "rlgc", "length": 100} | values, stop=stop))
    f = np.geomspace(1, 1e4, 9)
    z = input_impedance(model.response(f), 1)
    assert z / (z + 1e6) == pytest.approx(1 / (1 + 2j * np.pi * f * 1e-2), abs=0.01)


def test_a_transformer_keeps_its_magnetising_impedance():
    f, z = np.geomspace(1e5, 3e8, 201), core(2e-4, 4e3, (0.6, 0.6), 3e-7)
    s = nodal(f, 4, (1, 3, cap(5e-12)), (2, 4, cap(5e-12)), windings=[([(1, 2), (3, 4)], z)])
    both = nutl.fit(network(f, s)).response(f), s
    ours, theirs = (
        np.linalg.inv(np.linalg.solve(np.eye(4) + m, np.eye(4) - m)[:, ::2, ::2]) for m in both
    )
    assert ours[:, 0, 0] == pytest.approx(theirs[:, 0, 0], rel=0.03)


def plane(f):
    """Three ports on a plane with a regulator, two capacitors and a little spreading."""
    spreading = [
        (k, 4, lambda s, k=k: k * 1e-3 + s * k * 3e-11 + 3e-8 * np.sqrt(s)) for k in (1, 2, 3)
    ]
    parts = (
        (4, 0, lambda s: 2e-3 + s * 1e-8),
        (4, 0, cap(1e-4, 5e-3, 1e-9)),
        (2, 0, cap(1e-7, 0.02, 4e-10)),
    )
    return nodal(f, 3, *spreading, *parts, (4, 0, cap(3e-9, 0.01)))


def test_a_power_plane_is_right_in_milliohms_or_says_how_far_off(tmp_path):
    f = np.geomspace(1e3, 3e8, 301)
    done = export(tmp_path, network(f, plane(f)))
    ours, theirs = impedances(done.macromodel.response(f)), impedances(plane(f))
    assert ours.diagonal(0, 1, 2) == pytest.approx(theirs.diagonal(0, 1, 2), rel=0.05)
    assert "off by" not in " ".join(done.summary["warnings"])
    small = export(tmp_path, network(f, plane(f)), max_order=5)
    true = abs(impedances(small.macromodel.response(f)) / theirs - 1).diagonal(0, 1, 2).max()
    assert 0.05 < true < 2 * small.summary["macromodel"]["impedance_error"]
    assert "the impedance is off by" in " ".join(small.summary["warnings"])


def test_an_impedance_that_is_lost_in_noise_is_a_warning(tmp_path):
    f = np.geomspace(1e3, 1e7, 201)
    said = export(tmp_path, network(f, measured(plane(f), 1e-4))).summary["warnings"]
    assert "so near a short" in " ".join(said)


def antenna(f):
    z = 9 + 3e-6j * f + 42 / (1 + 170j * (f / 7.1e6 - 7.1e6 / f))
    return ((z - 50) / (z + 50))[:, None, None]


@pytest.mark.parametrize("tol", [1e-3, 5e-3])
def test_rounded_frequencies_give_no_false_resonance(tol):
    f, fine = np.linspace(6.8e6, 7.45e6, 501), np.linspace(6.8e6, 7.45e6, 20_001)
    model = nutl.fit(network(f.round(-3), antenna(f)), tol)
    assert model.order <= 12
    rounding = abs(antenna(f.round(-3)) - antenna(f)).max()
    assert abs(model.response(fine) - antenna(fine)).max() < rounding


@pytest.mark.parametrize("seed", range(6))
def test_a_noisy_model_is_as_near_the_truth_between_its_samples(seed):
    f, fine = np.linspace(1e7, 3e9, 101), np.linspace(1e7, 3e9, 10_001)
    model = nutl.fit(network(f, measured(0.9 * line(f, 80, 6e-10), 3e-3, seed)))
    at, between = (abs(model.response(x) - 0.9 * line(x, 80, 6e-10)) for x in (f, fine))
    assert between.max() < 1.1 * at.max()
    assert np.sqrt(np.mean(between**2)) < 0.6 * 3e-3 * 2**0.5


def test_gain_at_the_top_of_the_band_spares_the_rest_and_the_remedy_works(tmp_path, run):
    f = np.linspace(1e7, 2e10, 500)
    s = line(f, 55, 1e-10, 0.004)
    s[480:] *= 1 + np.linspace(0, 1, 20)[:, None, None] ** 2
    done = export(tmp_path, network(f, s))
    errors = abs(done.macromodel.response(f) - s).max(axis=(1, 2))
    assert errors[:5].max() < 1e-3 and errors[:400].max() < 0.01
    (problem,) = done.summary["problems"]
    cut = problem[problem.index("--to ") :].split()[:2]
    run("export", done.files["touchstone"], "-o", "again", "--no-report", "--no-verify", *cut)


def test_a_misfit_at_gigahertz_does_not_cost_a_capacitor_its_esr():
    f = np.geomspace(1e4, 9e9, 151)
    z = mlcc(f, 1.5e-7, 0.012) + 3 * (f / 9e9) ** 2  # a loss with no reactance to match
    t = nutl.fit(network(f, mounted(z, "shunt"))).response(f)[:, 1, 0]
    lowest = abs(z).argmin()
    assert (25 * t / (1 - t))[lowest].real == pytest.approx(z[lowest].real, rel=0.1)


def test_a_bad_first_sample_is_left_out_and_named(tmp_path):
    f = np.linspace(1e7, 3e9, 300)
    s = (true := line(f, 60, 3e-10, 0.02)).copy()
    s[0] *= 0.7
    done = export(tmp_path, network(f, s))
    assert abs(done.macromodel.response(f) - true).max() < 2e-3
    assert done.summary["macromodel"]["cause"] == "outliers"
    assert "--from " in done.summary["problems"][0]


def test_a_loose_tolerance_still_warns_of_many_decibels(tmp_path):
    f = np.linspace(0, 1e10, 201)
    s = np.exp(-2j * np.pi * f * 5e-10 - 6 * np.sqrt(2j * f / 1e10))[:, None, None] * (
        1 - np.eye(2)
    )
    done = export(tmp_path, network(f, s), tol=0.1)
    true = abs(20 * np.log10(abs(done.macromodel.response(f)[:, 1, 0] / s[:, 1, 0]))).max()
    assert true > 1 and f"off by up to {true:.3g} dB" in " ".join(done.summary["warnings"])
