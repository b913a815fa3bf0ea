"""The delay that sets the length of a TDR and of the check's transient, against closed forms."""

import numpy as np
import pytest
from truth import s_from_transfer, uniform_transfer

from nutl_export.adapters.network.delay import delay_of
from nutl_export.adapters.spice.pulse import pulses_for

TOP, DELAY = 2e10, 5e-9
GRIDS = {
    "even": np.linspace(0, TOP, 1001),
    "band-pass": np.linspace(TOP / 2, TOP, 501),
    "logarithmic": np.geomspace(1e5, TOP, 801),
    "segmented": np.r_[np.arange(0, 2e9, 1e7), np.arange(2e9, TOP, 3e8)],
    "random": np.sort(np.random.default_rng(0).uniform(0, TOP, 2000)),
}
F = GRIDS["even"]


def line(f, db, impedance=52):
    """Skin effect takes `db` at the top of the band."""
    travel = 2j * np.pi * f * DELAY + db / 8.686 * np.sqrt(2j * f / TOP)
    return s_from_transfer(uniform_transfer(impedance, travel))


def noise(shape, size):
    return size * np.random.default_rng(1).normal(size=(*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("db", [0, 20, 60])
def test_the_delay_is_found_at_any_loss_on_any_grid(grid, db):
    s = line(GRIDS[grid], db)
    assert 0.98 < delay_of(GRIDS[grid], s + noise(s.shape, 1e-3)) / DELAY < 1.2


def test_a_weak_echo_gives_the_length_of_a_one_port():
    launch = 1j * F / (3 * TOP + 1j * F)
    s = -launch + 0.2 * line(F, 40, 50)[:, 1, 0] ** 2
    assert 0.98 < delay_of(F, s[:, None, None]) / DELAY < 1.2


@pytest.mark.parametrize("end", ["near", "far"])
def test_crosstalk_alone_gives_it_too(end):
    through = line(F, 20, 50)[:, 1, 0]
    coupled = 0.01 * (1 - through**2) if end == "near" else 0.05j * F / TOP * through
    s = coupled[:, None, None] * [[0, 1], [1, 0]]
    assert 0.98 < delay_of(F, s + noise(s.shape, 1e-4)) / DELAY < 1.2


def test_the_longest_of_several_lines_counts():
    s = np.zeros((len(F), 4, 4), complex)
    s[:, ::2, ::2], s[:, 1::2, 1::2] = line(F / 10, 0), line(F, 80) / 3
    assert 0.98 < delay_of(F, s) / DELAY < 1.25


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("corner", [1e5, 1e8, 1e10])
def test_a_time_constant_is_no_delay(grid, corner):
    through = 1 / (1 + 1j * GRIDS[grid] / corner)
    s = through[:, None, None] - np.eye(2)
    assert delay_of(GRIDS[grid], s + noise(s.shape, 1e-4)) < max(3 / TOP, 0.02 / max(corner, 1e7))


def test_the_transient_lasts_until_the_last_port_has_its_echo():
    pulses = pulses_for(F, line(F, 60), np.full(2, 50.0), 0, TOP)
    assert 2 < (pulses.stop - pulses.peaks[-1]) / DELAY < 2.6
