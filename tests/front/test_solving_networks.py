"""Networks are solved to their tolerance, and say what they assume of their data."""

import numpy as np
import pytest
from random_networks import connector, random_network, write_data

import nutl_export as nutl
from nutl_export.design.model import spec_of
from nutl_export.errors import InputError
from nutl_export.sources.parts import highest_frequency, network_wavelengths
from nutl_export.sources.solution import solve_at

LIGHT = 299792458
BAND = np.r_[0, np.geomspace(1e-9, 1e7, 40), np.linspace(1.1e7, 6e9, 400)]


def network(parts, ports=("a", "b"), f=BAND, z0=50):
    ports = {"nodes": [*ports], "z0": z0}
    return nutl.build_design(frequency={"values": f.tolist()}, ports=ports, part=parts)


def part(a, b, **keys):
    return {"nodes": [a, b], **keys}


def solve_data(folder, truth, f, at=BAND):
    path = write_data(folder / "pin.s2p", f, truth(f))
    done = nutl.solve(network([part("a", "b", name="pin", touchstone=path)], f=at))
    return abs(done.s - truth(at)).max(axis=(1, 2)), done.warnings


def cable(f, delay=5e-9):
    """Of 52 ohm, with no loss."""
    turn, step = np.exp(-2j * np.pi * f * delay), 0.02
    back, through = step * (1 - turn**2), turn * (1 - step**2)
    return np.moveaxis([[back, through], [through, back]] / (1 - (step * turn) ** 2), 2, 0)


def test_a_wilkinson_divider_is_matched_and_isolated_at_its_centre():
    arm = {"type": "ideal", "length": LIGHT / 4e9, "impedance": 50 * 2**0.5}
    parts = [part("a", "b", **arm), part("a", "c", **arm), part("b", "c", resistance=100)]
    at_dc, centre = nutl.solve(network(parts, "abc", np.array([0, 1e9]))).s
    assert abs(at_dc - (2 / 3 - np.eye(3))).max() < 1e-12
    assert abs(centre + 1j / 2**0.5 * np.array([[0, 1, 1], [1, 0, 0], [1, 0, 0]])).max() < 1e-12


def test_a_lumped_part_is_in_series_between_unequal_references():
    keys = {"resistance": 7, "inductance": 2e-9, "capacitance": 3e-12}
    s = nutl.solve(network([part("a", "b", **keys)], z0=[50, 75])).s
    z = 7 + 2j * np.pi * BAND[1:] * 2e-9 + 1 / (2j * np.pi * BAND[1:] * 3e-12)
    assert abs(s[1:, 0, 0] - (z + 25) / (z + 125)).max() < 1e-12
    assert abs(s[1:, 1, 0] - 2 * (50 * 75) ** 0.5 / (z + 125)).max() < 1e-12
    assert abs(s[0] - np.eye(2)).max() < 1e-12


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_the_tolerance_holds_where_a_resonance_magnifies_a_tapers_error(tol):
    """An exponential line between two small capacitors, with a Q of some thousands."""
    f, length, rate = np.linspace(1.45e9, 1.51e9, 1201), 0.1, np.log(2) / 0.2
    taper = {"shape": "exponential", "from": 40, "to": 80}
    parts = [part("a", "x", capacitance=2e-14), part("y", "b", capacitance=2e-14)]
    parts.append(part("x", "y", type="ideal", length=length, impedance=taper))
    done = nutl.solve(network(parts, f=f), tol)
    beta, z = 2 * np.pi * f / LIGHT, 1 / (2j * np.pi * f * 2e-14)
    q = np.sqrt(beta**2 - rate**2)
    cos, sin = np.cos(q * length), np.sin(q * length) / q
    a, d = (cos + rate * sin) / 2**0.5, (cos - rate * sin) * 2**0.5
    b, c = 1j * beta * sin * 3200**0.5, 1j * beta * sin / 3200**0.5
    through = 100 / (b + (a + d) * (z + 50) + c * (z + 50) ** 2)
    assert abs(through).max() > 0.8
    assert abs(done.s[:, 1, 0] - through).max() <= done.error_estimate <= tol


def test_a_tolerance_that_cannot_be_met_is_reported():
    done = nutl.solve(network([part("a", "b", resistance=7)]), 1e-20)
    assert not done.ok and "cannot be met" in done.warnings[-1]


def test_equal_parts_are_solved_once_and_their_lengths_add():
    taper = {
        "type": "ideal",
        "length": 0.03,
        "impedance": {"shape": "linear", "from": 50, "to": 70},
    }
    one, three = (network([part("a", "b", **taper)] * count) for count in (1, 3))
    assert nutl.solve(three, steps=20).steps == nutl.solve(one, steps=20).steps
    assert network_wavelengths(spec_of(three).network, LIGHT) == pytest.approx(0.09)


@pytest.mark.parametrize("seed", range(12))
def test_random_networks_are_passive_reciprocal_and_continuous_at_dc(seed):
    spec = spec_of(random_network(seed))
    f = np.r_[0, 1e-9, 1e-6, spec.frequency[1:]]
    done, finer = solve_at(spec, f, 1e-6), solve_at(spec, f, 1e-9)
    assert done.ok and abs(done.s - finer.s).max() <= done.error_estimate + finer.error_estimate
    assert np.linalg.norm(done.s, 2, axis=(1, 2)).max() < 1 + 1e-5
    assert abs(done.s - done.s.mT).max() < 2e-6
    assert abs(done.s[1] - done.s[0]).max() < 1e-5


def test_smooth_data_is_followed_between_its_samples(tmp_path):
    errors, warnings = solve_data(tmp_path, connector, np.linspace(0, 6e9, 101))
    assert errors.max() < 1e-8 and not warnings


def test_data_is_interpolated_along_its_delay(tmp_path):
    errors, warnings = solve_data(tmp_path, cable, np.linspace(0, 6e9, 241))  # 8 to a turn
    assert errors.max() < 5e-4 and not warnings


def test_skin_effect_is_followed_into_the_first_step(tmp_path):
    def lossy(f):
        return cable(f, 1e-9) * np.exp(-np.sqrt(1j * f / 2e10))[:, None, None]

    errors, warnings = solve_data(tmp_path, lossy, np.linspace(0, 6e9, 601))
    assert errors.max() < 2e-4 and not warnings


def test_a_cusp_at_dc_that_the_samples_do_not_resolve_is_reported(tmp_path):
    def lossy(f):
        turn = np.exp(-2j * np.pi * f * 5e-9 - np.sqrt(1j * f / 2e10))
        back, through = 0.02 * (1 - turn**2), turn * (1 - 0.02**2)
        return np.moveaxis([[back, through], [through, back]] / (1 - (0.02 * turn) ** 2), 2, 0)

    errors, warnings = solve_data(tmp_path, lossy, np.linspace(0, 6e9, 601))
    assert errors.max() < 1e-3 or "most near 0 Hz" in warnings[0]


def test_noise_is_not_magnified_where_a_sweep_changes_its_step(tmp_path):
    f = np.r_[np.linspace(0, 1e8, 200), np.linspace(1.2e8, 6e9, 295)]
    noise = 1e-4 * np.random.default_rng(0).normal(size=(len(f), 1, 1))
    path = write_data(tmp_path / "pin.s2p", f, 0.9 * connector(f) + noise)
    design = network([part("a", "b", touchstone=path)])
    assert abs(nutl.solve(design).s - 0.9 * connector(BAND)).max() < 1e-3
    assert abs(solve_at(spec_of(design), f, 1e-6).s - 0.9 * connector(f) - noise).max() < 1e-12


def test_passive_samples_stay_passive_between_them(tmp_path):
    f = np.linspace(0, 6e9, 601)
    path = write_data(tmp_path / "pin.s2p", f, cable(f, 3e-8))
    s = nutl.solve(network([part("a", "b", touchstone=path)])).s
    assert np.linalg.norm(s, 2, axis=(1, 2)).max() < 1 + 1e-9


@pytest.mark.parametrize(
    ("truth", "f", "within"),
    [
        (connector, np.linspace(5e7, 6e9, 120), 1e-4),
        (connector, np.geomspace(1e5, 6e9, 200), 1e-4),
        (connector, np.r_[0, np.linspace(5e8, 6e9, 200)], 1e-3),
        (cable, np.linspace(1e7, 6e9, 600), 1e-2),
        (cable, np.linspace(3e8, 6e9, 1000), 1e-2),
    ],
)
def test_data_is_carried_to_dc_and_that_is_said(tmp_path, truth, f, within):
    errors, (warning,) = solve_data(tmp_path, truth, f)
    assert errors.max() < within
    assert warning.startswith("pin (pin.s2p): the data") and "0 Hz" in warning


def test_a_dc_block_in_data_keeps_its_corner(tmp_path):
    def block(f):
        y = 2j * np.pi * f * 1e-7
        return np.moveaxis([[1 + 0 * y, y], [y, 1 + 0 * y]] / (1 + y), 2, 0)

    errors, (warning,) = solve_data(tmp_path, block, np.linspace(1e7, 6e9, 600))
    assert errors.max() < 1e-3 and "block DC" in warning


def test_nothing_is_assumed_inside_the_band_of_the_data(tmp_path):
    errors, warnings = solve_data(tmp_path, connector, np.linspace(1e9, 6e9, 101), BAND[-300:])
    assert errors.max() < 1e-8 and not warnings


@pytest.mark.parametrize(
    ("truth", "word"),
    [
        (lambda f: 1.05 * connector(f), "gain"),
        (lambda f: cable(f, 3.3e-8), "too coarsely"),
        (lambda f: connector(f) * np.where(f == 3e9, 0.5, 1)[:, None, None], "left out"),
    ],
)
def test_flaws_of_data_are_reported_under_the_parts_name(tmp_path, truth, word):
    _, warnings = solve_data(tmp_path, truth, np.linspace(0, 6e9, 301))
    assert any(text.startswith("pin (pin.s2p): ") and word in text for text in warnings)


def test_data_is_not_extrapolated_above_its_top(tmp_path):
    f = np.linspace(0, 6e9, 101)
    path = write_data(tmp_path / "pin.s2p", f, connector(f))
    spec = spec_of(network([part("a", "b", name="launch", touchstone=path)]))
    assert highest_frequency(spec.network) == 6e9
    with pytest.raises(InputError, match=r"launch: pin\.s2p ends at 6 GHz"):
        solve_at(spec, np.array([6.01e9]), 1e-6)
