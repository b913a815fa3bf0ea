import numpy as np
import pytest
from truth import C0, air_line, design, integrated, ramp

import nutl_export as nutl

LINE = {"type": "ideal", "length": 0.3, "impedance": 50}


@pytest.mark.parametrize(
    ("load", "reflection"), [("open", 1), ("short", -1), (150, 0.5), ("50 + j50 ohm", 0.2 + 0.4j)]
)
def test_a_uniform_line_has_its_standing_wave(load, reflection):
    done = nutl.fields(
        design(LINE, LINE, stop=1e9, drive={"source_voltage": 2, "load_impedance": load}), 7
    )
    beta = 2 * np.pi * done.frequency[:, None] / C0
    forward, back = np.exp(-1j * beta * done.x), reflection * np.exp(-1j * beta * (1.2 - done.x))
    assert done.x[[0, -1]] == pytest.approx([0, 0.6], abs=1e-14)
    assert done.voltage == pytest.approx(forward + back, abs=1e-12)
    assert done.current == pytest.approx((forward - back) / 50, abs=1e-12)


@pytest.mark.parametrize(
    "load", [{"formula": "1 / (j * 2 * pi * f * 1e-12)"}, lambda f: 1 / (2e-12j * np.pi * f)]
)
def test_a_taper_into_a_capacitor_follows_the_integrated_equations(load):
    line = design(LINE | {"impedance": ramp(30, 90)}, start=1e8, stop=3e9)
    done = nutl.fields(line, 4, drive={"source_impedance": 0, "load_impedance": load})
    whole, part = (
        integrated(air_line(lambda x: 30 + 200 * x), [0, x], line.frequency) for x in (0.3, 0.1)
    )
    at_load = whole[:, 0] * (2e-12j * np.pi * line.frequency)[:, None] - whole[:, 1]
    v, i = (part[:, :, 0] - part[:, :, 1] * (at_load[:, :1] / at_load[:, 1:])).T
    assert abs(done.voltage[:, 1] - v).max() < 1e-6
    assert abs(done.current[:, 1] - i).max() * 50 < 1e-6


def test_fields_decay_below_cutoff_without_overflow():
    guide = {"type": "waveguide", "length": 8, "width": 0.02, "height": 0.01}
    v = nutl.fields(design(guide, start=1e9, stop=1e9, points=1), 9).voltage[0]
    decay = np.sqrt((np.pi / 0.02) ** 2 - (2e9 * np.pi / C0) ** 2)
    assert np.log(abs(v[:4] / v[0])) == pytest.approx(-decay * np.arange(4))


def test_an_ideal_source_into_a_short_is_refused():
    with pytest.raises(nutl.InputError, match="at 0 Hz"):
        nutl.fields(design(LINE, drive={"source_impedance": 0, "load_impedance": "short"}))


def test_a_load_of_minus_50_ohm_is_a_load_like_any_other():
    line = design({"type": "ideal", "length": 0.1, "impedance": 75})
    with pytest.raises(nutl.InputError, match="at 0 Hz the source and load"):
        nutl.fields(line, drive={"load_impedance": -50})
    done = nutl.fields(line, drive={"load_impedance": -50, "source_impedance": 10})
    phase = 2 * np.pi * line.frequency * 0.1 / C0
    assert done.voltage[:, -1] == pytest.approx(
        1 / ((1 - 10 / 50) * np.cos(phase) + 1j * (10 / 75 - 75 / 50) * np.sin(phase))
    )
