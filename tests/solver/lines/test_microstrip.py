"""The causal impedance law, lumped steps, and tapers that are too steep."""

import numpy as np
import pytest
import skrf
from truth import C0, design, gain, ramp

import nutl_export as nutl
from nutl_export.solver.sections.junctions import steepness

BOARD = {"type": "microstrip", "height": 1e-3, "er": 10, "length": 4e-3}
LUMPED = BOARD | {"junctions": "lumped"}
THICK = {"height": 1.55e-3, "er": 4.4, "tan_delta": 0.02, "conductivity": 5.8e7, "length": 0.1}
THICK |= {"thickness": 35e-6}
JUMP = {"length": 8e-3, "width": lambda x: np.where(x < 4e-3, 1e-3, 3e-3)}


def peer(width, height, er, f):
    frequency = skrf.Frequency.from_f(f, unit="Hz")
    return skrf.media.MLine(frequency, w=width, h=height, t=None, ep_r=er, tand=0, rho=None)


@pytest.mark.parametrize(("width", "er"), [(0.3e-3, 4.4), (2e-3, 4.4), (5e-3, 2.2), (1e-3, 9.8)])
def test_the_causal_law_keeps_the_published_phase_and_follows_its_impedance(width, er):
    line = design(BOARD | {"width": width, "er": er}, start=1e9, stop=31e9, z0="line")
    done, published = nutl.solve(line), peer(width, 1e-3, er, line.frequency)
    assert abs(done.s[:, 1, 0] - np.exp(-published.gamma * 4e-3)).max() < 1e-4
    assert published.z0[-1].real > 1.1 * published.z0[0].real
    assert done.z0[:, 0] == pytest.approx(published.z0, rel=0.04)


def test_the_causal_law_passes_its_pole():
    line = design(BOARD | {"width": 1e-3}, start=1e9, stop=301e9, points=301, z0="line")
    ohms = nutl.solve(line).z0[:, 0].real
    assert (ohms > 0.95 * ohms[0]).all()
    assert (ohms < 10 * ohms[0]).all()


@pytest.mark.parametrize(
    "strip",
    [
        {"type": "microstrip", "impedance": 50},
        {"type": "cpw", "width": 1.5e-3, "gap": 0.3e-3, "grounded": True},
    ],
)
def test_a_thick_board_fits_with_no_options(strip):
    line = design(THICK | strip, stop=20e9, points=401)
    assert abs(nutl.fit(line).response(line.frequency) - nutl.solve(line).s).max() < 1e-3


def halves(first=LUMPED, second=LUMPED, **more):
    return design(first | {"width": 1e-3}, second | {"width": 3e-3}, start=1e9, **more)


def test_a_step_is_the_published_network_between_its_two_lines():
    f = halves().frequency
    narrow, wide = (
        skrf.Network(f=f, f_unit="Hz", s=nutl.solve(design(BOARD | {"width": w}, start=1e9)).s)
        for w in (1e-3, 3e-3)
    )
    static = [peer(w, 1e-3, 10, [1e3]) for w in (1e-3, 3e-3)]
    per_metre = np.array([(m.z0 * m.gamma).imag[0] for m in static])
    before, after = 46.016e-12 * per_metre / per_metre.sum()  # its formula, at a ratio of 3
    parts = skrf.media.DefinedGammaZ0(narrow.frequency, z0=50)
    step = parts.inductor(before) ** parts.shunt_capacitor(37.274e-15) ** parts.inductor(after)
    expected = (narrow**step**wide).s
    assert abs(nutl.solve(halves()).s - expected).max() < 1e-5
    assert abs(nutl.solve(halves(BOARD, BOARD)).s - expected).max() > 0.02


@pytest.mark.parametrize("sides", [(LUMPED, BOARD), (BOARD, LUMPED)])
def test_either_side_may_ask_for_the_junction(sides):
    assert nutl.solve(halves(*sides)).s == pytest.approx(nutl.solve(halves()).s)


@pytest.mark.parametrize("how", [{}, {"method": "magnus"}, {"steps": 400}])
def test_a_jump_within_a_section_is_the_same_step(how):
    inside = nutl.solve(design(LUMPED | JUMP, start=1e9), **how)
    assert abs(inside.s - nutl.solve(halves()).s).max() < 1e-5


def test_a_smooth_line_has_no_junctions():
    lines = [
        design(kind | {"width": ramp(1e-3, 2e-3)}, kind | {"width": 2e-3})
        for kind in (BOARD, LUMPED)
    ]
    assert nutl.solve(lines[0]).s == pytest.approx(nutl.solve(lines[1]).s)


@pytest.mark.parametrize("seed", range(4))
def test_random_steps_conserve_power_and_turn_round(seed):
    widths = np.random.default_rng(seed).uniform(1e-4, 8e-3, 5)
    forth, back = (
        nutl.solve(design(*(LUMPED | {"width": w} for w in order))).s
        for order in (widths, widths[::-1])
    )
    assert gain(forth) == pytest.approx(1, abs=1e-10)
    assert abs(forth - back[:, ::-1, ::-1]).max() < 1e-10


@pytest.mark.parametrize("points", [2, 4, 5])
@pytest.mark.parametrize("inside", [False, True])
def test_fields_cross_a_junction_once(points, inside):
    line = design(LUMPED | JUMP, start=1e9) if inside else halves()
    done = nutl.fields(line, points)
    s = nutl.solve(halves()).s
    assert abs(2 * done.voltage[:, 0] - 1 - s[:, 0, 0]).max() < 1e-5
    assert abs(2 * done.voltage[:, -1] - s[:, 1, 0]).max() < 1e-5


def test_a_line_with_steps_fits():
    line = halves(points=201)
    assert abs(nutl.fit(line).response(line.frequency) - nutl.solve(line).s).max() < 1e-3


def test_the_method_of_the_paper_refuses_junctions():
    with pytest.raises(nutl.InputError, match="no lumped junctions"):
        nutl.solve(halves(), method="paper")


def warns(words, *sections):
    return any(words in warning for warning in design(*sections, stop=C0).warnings)


def test_a_step_beyond_its_formulas_is_warned_of():
    assert warns("ratio of widths = 8", LUMPED | {"width": 1e-3}, LUMPED | {"width": 8e-3})
    assert not warns("step formulas", LUMPED | {"width": 1e-3}, LUMPED | {"width": 3e-3})


@pytest.mark.parametrize(
    ("keys", "steep"),
    [
        ({"width": ramp(8e-3, 3e-4)}, True),
        ({"width": ramp(3e-4, 8e-3, "cosine")}, True),
        ({"width": ramp(8e-3, 3e-4), "type": "stripline"}, True),
        ({"width": ramp(8e-3, 3e-4), "length": 0.02}, False),
        ({"width": ramp(3e-3, 2.8e-3), "length": 1e-5}, False),
        (JUMP, False),
    ],
)
def test_a_width_that_changes_too_fast_is_warned_of(keys, steep):
    assert warns("too fast", BOARD | keys) == steep


def test_the_steepness_of_a_long_taper_is_its_slope():
    x = np.linspace(0, 0.02, 201)
    assert steepness(x, 1e-3 + 0.3 * x)[50:] == pytest.approx(0.3)


ALUMINA = {"type": "cpw", "width": 6e-4, "gap": 3e-4, "height": 6.35e-4, "er": 9.8, "length": 0.1}


def test_a_causal_coplanar_line_keeps_its_impedance_and_the_published_dispersion():
    causal, published = (
        nutl.solve(design(ALUMINA | {"length": 1e-3} | keys, start=1e6, stop=38e9, z0="line"))
        for keys in ({}, {"model": "dispersive"})
    )
    # Each goes the same share of the way from its own static index to the substrate's.
    ours, theirs = (
        -np.angle(done.s[:, 1, 0]) * C0 / (2e-3 * np.pi * done.frequency) - 9.8**0.5
        for done in (causal, published)
    )
    assert ours / ours[0] == pytest.approx(theirs / theirs[0], abs=1e-8)
    assert causal.z0 == pytest.approx(causal.z0.flat[0].real, rel=1e-6)
    assert published.z0[-1, 0].real < 0.98 * published.z0[0, 0].real


def test_a_long_coplanar_line_of_low_loss_fits():
    line = design(ALUMINA | {"tan_delta": 1e-4, "conductivity": 5.8e7}, stop=38e9, points=401)
    assert abs(nutl.fit(line).response(line.frequency) - nutl.solve(line).s).max() < 1e-3
