import numpy as np
import pytest
import skrf
from scipy.constants import epsilon_0, mu_0
from scipy.special import ellipk, ive
from truth import C0, design, gain, ramp

import nutl_export as nutl
from nutl_export.solver.electrostatics import strips as solver
from nutl_export.solver.lines import materials

ETA = mu_0 * C0
WR90 = {"type": "waveguide", "width": 22.86e-3, "height": 10.16e-3}
COPPER = {"conductivity": 5.8e7}


def constants(section, f):
    """Impedance and gamma of a uniform line, as a user would get them."""
    done = nutl.solve(design(section | {"length": 1e-3}, start=f, stop=f, points=1, z0="line"))
    return done.z0.ravel()[0], -np.log(done.s[0, 1, 0]) / 1e-3


def skin(f):
    return np.sqrt(np.pi * f * mu_0 / 5.8e7)


@pytest.mark.parametrize(
    ("section", "ohms"),
    [
        ({"type": "wire", "radius": 5e-3, "height": 3}, ETA / (2 * np.pi) * np.arccosh(600)),
        ({"type": "potential", "phi": 1.5, "er": 2, "mu_r": 8}, ETA / np.pi * 1.5),
        (
            {"type": "coax", "inner_diameter": 1e-3, "outer_diameter": 3e-3, "er": 4},
            ETA / (4 * np.pi) * np.log(3),
        ),
        (
            {"type": "stripline", "width": 6e-4, "height": 1e-3},
            ETA / 4 * ellipk(np.cosh(0.3 * np.pi) ** -2) / ellipk(np.tanh(0.3 * np.pi) ** 2),
        ),
        (
            {"type": "cpw", "width": 1e-3, "gap": 5e-4, "height": 1e-3},
            ETA / 4 * ellipk(0.75) / ellipk(0.25),
        ),
        (
            {"type": "microstrip", "model": "quasi-static", "width": 3e-3, "height": 1e-3, "er": 4},
            120 * np.pi / (4.393 + 0.667 * np.log(4.444)) / np.sqrt(2.5 + 1.5 / np.sqrt(5)),
        ),
    ],
)
def test_impedances_meet_their_closed_forms(section, ohms):
    assert constants(section, 1e6)[0] == pytest.approx(ohms, rel=1e-8)


def test_coax_has_the_textbook_skin_loss_and_dc_resistance():
    coax = {"type": "coax", "inner_diameter": 1e-3, "outer_diameter": 3e-3, **COPPER}
    z, gamma = constants(coax, 5e9)
    assert (z * gamma).real == pytest.approx(skin(5e9) / np.pi * (1e3 + 1e3 / 3), rel=1e-4)
    ohms = 1 / (5.8e7 * np.pi * 0.25e-6)
    assert nutl.solve(design(coax | {"length": 1})).s[0, 0, 0] == pytest.approx(ohms / (100 + ohms))


@pytest.mark.parametrize("f", [1e9, 10e9, 20e9])
def test_microstrip_dispersion_agrees_with_scikit_rf(f):
    strip = {"type": "microstrip", "width": 3e-3, "height": 1.55e-3, "er": 4.4}
    z, gamma = constants(strip | {"model": "dispersive"}, f)
    frequency = skrf.Frequency.from_f([f], unit="Hz")
    peer = skrf.media.MLine(frequency, w=3e-3, h=1.55e-3, t=None, ep_r=4.4, tand=0, rho=None)
    assert gamma.imag == pytest.approx(peer.gamma[0].imag, rel=1e-5)
    assert z == pytest.approx(peer.z0[0], rel=1e-4)


@pytest.mark.parametrize("kind", ["microstrip", "stripline"])
@pytest.mark.parametrize(("width", "thickness"), [(2e-3, 5e-5), (3e-4, 1e-4)])
def test_closed_forms_and_the_field_solver_agree_with_thickness_and_loss(kind, width, thickness):
    board = {"height": 1e-3, "thickness": thickness, "er": 4, "tan_delta": 0.001, **COPPER}
    z, gamma = constants(board | {"type": kind, "width": width}, 3e8)
    solved_z, solved_gamma = constants(board | {"type": f"coupled_{kind}", "widths": [width]}, 3e8)
    assert z == pytest.approx(solved_z, rel=0.005)
    assert gamma.imag == pytest.approx(solved_gamma.imag, rel=0.005)
    assert gamma.real == pytest.approx(solved_gamma.real, rel=0.02)


@pytest.mark.parametrize("thickness", [0, 3.5e-5])
def test_coplanar_agrees_with_the_field_solver(thickness):
    strips = np.array([12e-3, 1e-3, 12e-3]), np.array([2e-4, 2e-4]), thickness, 1e-3
    air, filled = solver.over_ground(*strips)[1, 1], solver.on_substrate(*strips, 4.4)[1, 1]
    cpw = {"type": "cpw", "grounded": True, "width": 1e-3, "gap": 2e-4, "height": 1e-3, "er": 4.4}
    z = constants(cpw | {"thickness": thickness}, 1e6)[0]
    assert z == pytest.approx(ETA / np.sqrt(air * filled), rel=0.015 if thickness else 0.001)


def coplanar_pair(random, grounded):
    """A coplanar line from all over its range, and the same as a stack-up."""

    def drawn(low, high):
        return np.exp(random.uniform(np.log(low), np.log(high)))

    gap, er = 2e-4, drawn(2, 12)
    width, height = gap * drawn(0.1, 20), gap / drawn(0.05, 1 if grounded else 2)
    strip, wide = {"width": width, "thickness": gap * drawn(0.005, 1)}, 30 * (width + 2 * gap)
    ground = strip | {"width": wide, "ground": True, "layer": 1}
    grounds = [ground | {"offset": side * ((width + wide) / 2 + gap)} for side in (1, -1)]
    stackup = {"type": "stackup", "layers": [{"thickness": height, "er": er}]}
    stackup |= {"traces": [strip | {"layer": 1}, *grounds], "bottom": ["open", "ground"][grounded]}
    cpw = strip | {"type": "cpw", "gap": gap, "height": height, "er": er, "grounded": grounded}
    return cpw, stackup


@pytest.mark.parametrize("seed", range(100, 112))
def test_a_thick_coplanar_line_has_the_impedance_and_loss_of_its_field_solution(seed):
    pair = coplanar_pair(np.random.default_rng(seed), grounded=seed % 3 > 0)
    (z, gamma), (true_z, true_gamma) = (constants(k | {"conductivity": 1e13}, 1e8) for k in pair)
    assert z == pytest.approx(true_z, rel=0.015)
    assert gamma.imag == pytest.approx(true_gamma.imag, rel=0.01)
    assert (z * gamma).real == pytest.approx((true_z * true_gamma).real, rel=0.09)


@pytest.mark.parametrize("kind", ["microstrip", "stripline"])
def test_so_has_a_strip_until_it_is_thicker_than_wide(kind):
    random, metal = np.random.default_rng(0), {"conductivity": 1e13}
    for _ in range(6):
        width, t, er = np.exp(random.uniform(*np.log([[1e-4, 3e-6, 2], [3e-2, 2.5e-4, 12]])))
        strip = {"width": width, "thickness": min(t, width)}
        stackup = {"type": "stackup", "traces": [strip | {"layer": 1}], **metal}
        depths = [1e-3]
        if kind == "stripline":
            depths, stackup["top"] = (1e-3 + np.array([-1, 1]) * strip["thickness"]) / 2, "ground"
        stackup["layers"] = [{"thickness": depth, "er": er} for depth in depths]
        closed = {"type": kind, "height": 1e-3, "er": er, **strip, **metal}
        (z, gamma), (true_z, true_gamma) = constants(closed, 1e7), constants(stackup, 1e7)
        assert z == pytest.approx(true_z, rel=0.005)
        assert (z * gamma).real == pytest.approx((true_z * true_gamma).real, rel=0.04)
    tall = closed | {"width": 1e-4, "thickness": 2e-4, "length": 0.01}
    assert "thickness / width = 2 is outside" in design(tall).warnings[0]


def test_a_wide_coplanar_strip_returns_its_current_through_the_plane():
    """12.2 ohm/m is from a separate moment method, with Wheeler's rule."""
    cpw = {"type": "cpw", "grounded": True, "width": 1e-3, "gap": 1e-4, "height": 1e-4, **COPPER}
    cpw |= {"thickness": 18e-6, "er": 3.66, "length": 0.01}
    assert np.prod(constants(cpw, 1e9)).real == pytest.approx(12.2, rel=0.09)
    assert not design(cpw).warnings
    assert "overstates this line's skin loss" in design(cpw | {"model": "dispersive"}).warnings[0]


def test_a_round_wire_passes_into_skin_effect_near_the_bessel_solution():
    for f in np.geomspace(1e3, 1e8, 21):
        k = np.sqrt(2j * np.pi * f * mu_0 * 5.8e7) * 5e-4
        ohms = (k * ive(0, k) / ive(1, k)).real / (2 * np.pi * 5.8e7 * 25e-8)
        wire = {"type": "wire", "radius": 5e-4, "height": 0.05, **COPPER}
        assert np.prod(constants(wire, f)).real == pytest.approx(ohms, rel=0.1)


def test_a_resistivity_is_not_taken_for_a_conductivity():
    with pytest.raises(nutl.InputError, match="looks like a resistivity"):
        design(WR90 | {"length": 0.1, "conductivity": 1.7e-8})


@pytest.mark.parametrize("kind", ["microstrip", "stripline", "cpw", "coupled_microstrip"])
def test_a_conductivity_without_a_thickness_still_gives_skin_loss(kind):
    size = {"widths": [1e-3]} if "coupled" in kind else {"width": 1e-3}
    section = {"type": kind, "height": 1e-3, **size, **COPPER} | (
        {"gap": 3e-4} if kind == "cpw" else {}
    )
    z, gamma = constants(section, 1e9)
    assert 0.5 < (z * gamma).real / (skin(1e9) / 1e-3) < 3


def test_a_waveguide_has_the_textbook_phase_and_wall_loss():
    a, b, k = 22.86e-3, 10.16e-3, 2 * np.pi * 1e10 / C0
    beta = np.sqrt(k**2 - (np.pi / a) ** 2)
    alpha = skin(1e10) * (2 * b * np.pi**2 + a**3 * k**2) / (a**3 * b * beta * k * ETA)
    gamma = constants(WR90 | COPPER, 1e10)[1]
    assert (gamma.real, gamma.imag) == pytest.approx((alpha, beta), rel=3e-4)


@pytest.mark.parametrize("loss", [{}, COPPER])
def test_a_waveguide_works_from_dc_through_cutoff(loss):
    cutoff = C0 / (2 * 22.86e-3)
    section = WR90 | loss | {"length": 6, "height": ramp(10.16e-3, 8e-3)}
    s = nutl.solve(design(section, stop=1.25 * cutoff, points=6)).s
    assert s[0] == pytest.approx(-np.eye(2), abs=1e-9)
    assert abs(s[1:4, 1, 0]).max() < 1e-200
    assert abs(s[5, 1, 0]) > 0.1
    assert gain(s) < 1 + 1e-9


def test_an_siw_is_narrower_than_its_via_rows():
    siw = {"type": "siw", "width": 0.01, "height": 5e-4, "via_diameter": 1e-3, "via_pitch": 2e-3}
    beta = constants(siw, 2e10)[1].imag
    assert np.pi / np.sqrt((2 * np.pi * 2e10 / C0) ** 2 - beta**2) == pytest.approx(
        9.37e-3, abs=1e-5
    )


def test_the_dielectric_holds_its_values_at_the_reference_frequency():
    section = {
        "type": "potential",
        "phi": 2 * np.pi,
        "er": 4,
        "tan_delta": 0.02,
        "reference_frequency": 3e9,
    }
    z, gamma = constants(section, 3e9)
    assert gamma / z / (2j * np.pi * 3e9 * epsilon_0) == pytest.approx(4 - 0.08j)


def test_roughness_follows_hammerstad_and_is_causal():
    w, rough = np.geomspace(1e2, 1e18, 4001), np.array(1e-6)
    factor = materials.surface_impedance(w, np.array(5.8e7), rough) / skin(w / (2 * np.pi))
    depths = rough**2 * w * mu_0 * 5.8e7 / 2
    assert factor.real == pytest.approx(1 + 2 / np.pi * np.arctan(1.4 * depths), rel=1e-9)
    # Kramers and Kronig: the real part's whole rise is the integral of the imaginary part.
    assert 2 / np.pi * np.trapezoid((factor / (1 + 1j)).imag, np.log(w)) == pytest.approx(
        1, abs=2e-3
    )


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ({"type": "microstrip", "width": 1e-5, "height": 1e-3}, "width / height = 0.01 is outside"),
        (
            {"type": "coax", "inner_diameter": 0.01, "outer_diameter": 0.03},
            "higher mode can travel from about 4.77 GHz",
        ),
        (WR90, "perfect conductor"),
        (WR90 | {"conductivity": 58}, "too low for a metal"),
        (WR90 | COPPER | {"roughness": 0.5}, "roughness = 0.5 m is too high"),
        (
            {
                "type": "coupled_microstrip",
                "widths": [3e-3] * 2,
                "gaps": 1e-3,
                "height": 1.5e-3,
                "er": 4,
                "model": "quasi-static",
            },
            "modal dispersion",
        ),
    ],
)
def test_leaving_a_formulas_range_is_a_warning(section, words):
    assert words in " ".join(design(section | {"length": 0.01}).warnings)


def mode_matched(widths, step, f, count=10):
    """S11 of a staircase of ever narrower guides, whose first and last are the ports."""
    orders, unit = np.arange(1, 2 * count, 2), np.eye(count)
    betas = -1j * np.sqrt((np.pi * orders / widths[:, None]) ** 2 - (2 * np.pi * f / C0) ** 2 + 0j)
    x, weights = np.polynomial.legendre.leggauss(60)
    narrow, load = np.cos(np.pi / 2 * np.outer(orders, x)), np.diag(betas[-1])
    for k in range(len(widths) - 2, -1, -1):
        ratio, own = widths[k + 1] / widths[k], np.diag(betas[k])
        overlap = ratio**0.5 * np.cos(np.pi / 2 * ratio * np.outer(orders, x)) * weights @ narrow.T
        back = 2 * overlap @ np.linalg.solve(load + overlap.T @ own @ overlap, overlap.T @ own)
        delay = np.exp(-1j * betas[k] * step * bool(k))
        back = np.outer(delay, delay) * (back - unit)
        load = own @ (unit - back) @ np.linalg.inv(unit + back)
    return back[0, 0]


def test_a_guide_that_narrows_reflects_as_mode_matching_says():
    taper = WR90 | {"length": 0.2, "width": ramp(22.86e-3, 19.05e-3), "conductivity": 1e14}
    band = {"start": 9.5e9, "stop": 12e9, "points": 9, "z0": "line"}
    fixed, paper = design(taper | {"reference_width": 0.02}, **band), design(taper, **band)
    widths = np.interp(np.r_[0, np.arange(200) + 0.5, 200], [0, 200], [22.86e-3, 19.05e-3])
    truth = abs(np.array([mode_matched(widths, 1e-3, f) for f in fixed.frequency]))
    assert abs(nutl.solve(fixed).s[:, 0, 0]) == pytest.approx(truth, abs=0.05 * truth.max())
    assert not fixed.warnings
    assert abs(nutl.solve(paper).s[:, 0, 0]).max() > 1.4 * truth.max()
    assert 'reference_width = "22.86 mm"' in paper.warnings[0]


def test_a_range_includes_its_ends_and_a_wire_warns_near_its_plane():
    siw = {"type": "siw", "width": 12e-3, "height": 5e-4, "length": 0.01, **COPPER}
    assert not design(siw | {"via_pitch": 1.5e-3, "via_diameter": 0.6e-3}).warnings
    wire = {"type": "wire", "radius": 5e-4, "height": 6e-4, "length": 0.01, **COPPER}
    assert "only 1.2 of radius" in design(wire).warnings[0]
