import math

import numpy as np
import pytest
from truth import C0, design, ramp

import nutl_export as nutl


def heights(profile, length=2.0):
    table = nutl.profile(
        design({"type": "wire", "length": length, "radius": 1e-3, "height": profile}), 5
    )
    return table["x_m"].round(12).tolist(), table["height_m"]


@pytest.mark.parametrize(
    ("profile", "at_a_quarter"),
    [
        (ramp(1, 3), 1.5),
        (ramp(1, 16, "exponential"), 2),
        (ramp(1, 17, "power", exponent=2), 2),
        (ramp(1, 3, "cosine"), 2 - 0.5**0.5),
        (ramp(1, 256, "triangular"), 2),
        (ramp(math.cosh(1), math.cosh(1), "catenary", sag=math.cosh(1) - 1), math.cosh(0.5)),
        ({"formula": "1 + (x / L)^2 if x < 1 else 2"}, 1.0625),
        ({"x": [0, 1, 2], "values": [1, 3, 2]}, 2),
        ({"x": [0, 1], "values": [1, 3], "interpolation": "step"}, 1),
        ({"x": [0, 1, 2], "values": [1, 2, 3], "interpolation": "pchip"}, 1.5),
        (lambda x: math.exp(x) if x < 1 else 3, math.exp(0.5)),
    ],
)
def test_each_shape_has_its_value(profile, at_a_quarter):
    x, values = heights(profile)
    assert values[x.index(0.5)] == pytest.approx(at_a_quarter)


def test_a_jump_is_listed_from_both_sides():
    x, values = heights({"x": [0, 0.7, 0.7, 2], "values": [1, 1, 3, 3]})
    assert values[[k for k, at in enumerate(x) if at == 0.7]] == pytest.approx([1, 3])


@pytest.mark.parametrize(("far", "decibels"), [(100, 34), (200, 20), (25, 40)])
def test_the_klopfenstein_ripple_meets_the_request_and_no_more(far, decibels):
    taper = {
        "type": "ideal",
        "length": 0.1,
        "impedance": ramp(50, far, "klopfenstein", return_loss_db=decibels),
    }
    asked = 10 ** (-decibels / 20)
    edge = np.arccosh(abs(np.log(far / 50)) / 2 / asked) * C0 / (2 * np.pi * 0.1)
    line = design(taper, start=1.05 * edge, stop=8 * edge, points=800, z0=[50, far])
    assert 0.97 * asked < abs(nutl.solve(line).s[:, 0, 0]).max() <= asked
    ohms = nutl.profile(line)["impedance_ohm"]
    assert ohms[0] / 50 == pytest.approx(far / ohms[-1])
    assert abs(np.log(ohms[0] / 50)) == pytest.approx(asked, rel=0.15)


def test_a_klopfenstein_microstrip_allows_for_its_changing_speed():
    taper = {
        "type": "microstrip",
        "model": "quasi-static",
        "length": 0.05,
        "height": 1e-3,
        "er": 10,
    }
    taper["impedance"] = ramp(25, 75, "klopfenstein", return_loss_db=30)
    line = design(taper, start=1.6e9, points=400, z0=[25, 75])
    assert abs(nutl.solve(line).s[:, 0, 0]).max() <= 10**-1.5


@pytest.mark.parametrize(
    "more", [{"type": "microstrip"}, {"type": "stripline"}, {"type": "cpw", "gap": 2e-4}]
)
def test_a_width_worked_out_from_an_impedance_gives_it_back(more):
    board = more | {"length": 0.02, "height": 1e-3, "thickness": 2e-5, "er": 4}
    width = nutl.profile(design(board | {"impedance": ramp(50, 75)}), 3)["width_m"][1]
    z0 = nutl.solve(design(board | {"width": width}, stop=1e3, z0="line")).z0
    assert z0 == pytest.approx(62.5, rel=1e-6)
