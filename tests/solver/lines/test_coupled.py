import numpy as np
import pytest
import skrf
from scipy.constants import mu_0
from scipy.special import ellipk
from truth import C0, design, gain, integrated, ramp, s_from_transfer, uniform_line

import nutl_export as nutl

ETA = mu_0 * C0
PAIR = {
    "type": "rlgc",
    "length": 0.05,
    "l": [[3e-7, 1e-7], [1e-7, 3e-7]],
    "c": [[1.2e-10, -2e-11], [-2e-11, 1.2e-10]],
}


def cohn(width, gap):
    inner, outer = np.tanh(np.pi / 2 * width), np.tanh(np.pi / 2 * (width + gap))
    k2 = np.array([inner * outer, inner / outer]) ** 2
    return ETA / 4 * ellipk(1 - k2) / ellipk(k2)


@pytest.mark.parametrize("n", [2, 3, 8])
@pytest.mark.parametrize("method", ["rk4", "magnus"])
def test_random_buses_follow_the_integrated_equations(n, method):
    rng = np.random.default_rng(n)
    mutual = np.triu(rng.random((2, n, n)), 1) / n
    mutual = mutual + mutual.mT
    own = np.eye(n) * rng.uniform(1, 1.5, (2, 1, n))
    ls, cs = 3e-7 * (own + mutual / 2), 1e-10 * (own[::-1] - mutual / 2)

    def zy(x, w):
        inductance, capacitance = (m[0] + (m[1] - m[0]) * x / 0.04 for m in (ls, cs))
        return 20 * np.eye(n) + 1j * w * inductance, 1j * w * capacitance

    bus = {"type": "rlgc", "length": 0.04, "r": 20, "l": ramp(*ls), "c": ramp(*cs)}
    z0 = rng.uniform(40, 70, 2 * n)
    done = nutl.solve(design(bus, points=9, z0=z0), method=method)
    assert (
        abs(done.s - s_from_transfer(integrated(zy, [0, 0.04], done.frequency, n), z0)).max() < 1e-6
    )
    lossless = nutl.solve(design(bus | {"r": 0}, points=9), method=method, steps=40).s
    assert abs(lossless - lossless.mT).max() < 1e-12
    assert abs(lossless.conj().mT @ lossless - np.eye(2 * n)).max() < 1e-11


@pytest.mark.parametrize(("width", "gap"), [(0.5, 0.1), (0.05, 0.01), (2, 0.01), (5, 0.5)])
def test_coupled_stripline_is_within_a_thousandth_of_cohn(width, gap):
    pair = {
        "type": "coupled_stripline",
        "length": 1,
        "height": 1,
        "widths": [width] * 2,
        "gaps": [gap],
    }
    table = nutl.profile(design(pair))
    even, odd = cohn(width, gap)
    found = [table[f"{mode}_ohm"][0] for mode in ("even", "odd", "differential", "common")]
    assert found == pytest.approx([even, odd, 2 * odd, even / 2], rel=1e-3)


@pytest.mark.parametrize("width", [0.6, {"formula": "0.6 + 0.2 * sin(2 * pi * x)"}])
def test_cross_sections_are_interpolated_along_any_profile(width):
    gap = {"formula": "0.3 - 0.25 * exp(-((x - 0.37) / 0.02)^2)"}
    pair = {
        "type": "coupled_stripline",
        "length": 1,
        "height": 1,
        "widths": [width] * 2,
        "gaps": [gap],
    }
    table = nutl.profile(design(pair))
    assert table["odd_ohm"] == pytest.approx(
        cohn(table["width_1_m"], table["gap_1_m"])[1], rel=2e-4
    )


@pytest.mark.parametrize(("width", "er"), [(0.1, 10), (1, 4), (10, 2.2)])
def test_one_strip_is_within_a_hundredth_of_hammerstad_and_jensen(width, er):
    strip = {
        "type": "coupled_microstrip",
        "length": 1,
        "height": 1e-3,
        "er": er,
        "widths": [width * 1e-3],
    }
    low = skrf.Frequency.from_f([1e3], unit="Hz")
    peer = skrf.media.MLine(low, w=width * 1e-3, h=1e-3, t=None, ep_r=er, tand=0, rho=None)
    assert nutl.profile(design(strip))["impedance_ohm"][0] == pytest.approx(
        peer.z0[0].real, rel=0.01
    )


def test_lossy_unequal_strips_are_passive_and_have_their_dc_resistance():
    strips = {
        "type": "coupled_microstrip",
        "length": 0.1,
        "height": 2e-4,
        "thickness": 2e-5,
        "er": 4,
    }
    strips |= {
        "tan_delta": 0.02,
        "conductivity": 5e7,
        "widths": [1e-4, 4e-4],
        "gaps": [ramp(1e-4, 3e-4)],
    }
    s = nutl.solve(design(strips)).s
    assert np.diag(s[0])[:2] == pytest.approx([1 / 101, 0.25 / 100.25])
    assert gain(s[1:]) < 1


def test_mixed_modes_and_crosstalk_of_a_pair_are_its_even_and_odd_lines():
    line = design(PAIR)
    even = uniform_line(line.frequency, np.sqrt(4e-7 / 1e-10), 0.05 * np.sqrt(4e-7 * 1e-10))
    odd = uniform_line(line.frequency, np.sqrt(2e-7 / 1.4e-10), 0.05 * np.sqrt(2e-7 * 1.4e-10))
    for numbering in ("near-far", "through"):
        modes = nutl.mixed_mode(nutl.solve(line, numbering=numbering).network)
        assert modes.s == pytest.approx(np.block([[odd, 0 * odd], [0 * odd, even]]), abs=1e-10)
        assert modes.z0[0].tolist() == [100, 100, 25, 25]
        talk = nutl.crosstalk(line, numbering=numbering)
        assert talk["near_end"][:, 1, 0] == pytest.approx((even - odd)[:, 0, 0] / 2, abs=1e-10)
        assert talk["far_end"][:, 1, 0] == pytest.approx((even - odd)[:, 1, 0] / 2, abs=1e-10)
    ends = nutl.fields(line, 2).voltage
    assert ends[:, :, 1] == pytest.approx((even - odd)[:, :, 0] / 4, abs=1e-10)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"c": [[1.2e-10, 2e-11], [2e-11, 1.2e-10]]}, "Maxwell"),
        ({"l": [[3e-7, 1e-7], [2e-7, 3e-7]]}, "l is not symmetric"),
        (
            {"l": [[3e-7, m := {"formula": "4e-7 * sin(pi * x / L)"}], [m, 3e-7]]},
            "l is not positive definite",
        ),
        ({"r": [[1, 0, 0]] * 3}, "2 x 2"),
    ],
)
def test_matrices_that_no_line_has_are_refused(change, words):
    with pytest.raises(nutl.InputError, match=words):
        design(PAIR | change)


def test_a_network_that_is_no_longer_in_its_numbering_does_not_claim_it(tmp_path):
    shuffled = nutl.solve(design(PAIR)).network.renumbered([0, 1], [1, 0])
    with pytest.raises(nutl.InputError, match="does not say which ports"):
        nutl.crosstalk(shuffled)
    modes = nutl.mixed_mode(design(PAIR))
    nutl.write_touchstone(modes, tmp_path / "modes.s4p")
    assert "the modes D1,2 D3,4 C1,2 C3,4" in (tmp_path / "modes.s4p").read_text()
    for source in (modes, tmp_path / "modes.s4p"):
        for function in (nutl.crosstalk, nutl.mixed_mode):
            with pytest.raises(nutl.InputError, match="modes already"):
                function(source)
    assert nutl.export(modes, tmp_path, verify=False, report=False).summary["crosstalk"] is None
