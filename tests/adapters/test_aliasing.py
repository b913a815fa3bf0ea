"""Samples that are too far apart for a line's delay, against lines in closed form."""

import numpy as np
import pytest
from circuits import measured
from truth import network, s_from_transfer, uniform_transfer

import nutl_export as nutl
from nutl_export.adapters.network.aliasing import too_coarse
from nutl_export.adapters.network.samples import Samples

TOP = 4e9
EVEN = np.linspace(0, TOP, 401)  # its times repeat after 100 ns


def line(f, delay, impedance=52, db=3, noise=1e-3):
    travel = 2j * np.pi * f * delay + db / 8.686 * np.sqrt(2j * f / TOP)
    return Samples(f, measured(s_from_transfer(uniform_transfer(impedance, travel)), noise))


@pytest.mark.parametrize(
    ("f", "delay", "impedance"),
    [
        pytest.param(EVEN, 70e-9, 50, id="an aliased arrival"),
        pytest.param(EVEN, 43e-9, 70, id="an echo before 0"),
        pytest.param(EVEN + 3e6, 120e-9, 50, id="a phase that misses DC"),
        pytest.param(np.geomspace(1e5, TOP, 401), 30e-9, 52, id="logarithmic"),
        pytest.param(np.r_[np.arange(0, 2e8, 1e6), np.arange(2e8, TOP, 5e7)], 30e-9, 52, id="two"),
    ],
)
def test_the_delay_is_found_and_the_step_that_it_needs_is_enough(f, delay, impedance):
    shown, step = too_coarse(line(f, delay, impedance))
    assert shown == pytest.approx(delay, rel=0.02)
    assert too_coarse(line(np.arange(0, TOP, step), delay, impedance)) is None


@pytest.mark.parametrize("seed", range(40))
def test_fine_samples_raise_no_alarm(seed):
    rng = np.random.default_rng(seed)
    f = [EVEN, EVEN + rng.uniform(0, 2e7), EVEN + TOP, np.geomspace(1e4, TOP, 801)][seed % 4]
    delay = rng.uniform(-0.02, 0.24) / np.diff(f).max()
    data = line(f, delay, rng.uniform(35, 75), rng.uniform(0, 60), 10 ** rng.uniform(-5, -2))
    assert too_coarse(data) is None


def test_export_says_so_before_the_fit_and_check_says_so_too(tmp_path, run):
    data = line(EVEN[:40], 70e-9, 50)
    nutl.write_touchstone(network(data.f, data.s), tmp_path / "a.s2p")
    (warning,) = [w for w in nutl.check(tmp_path / "a.s2p")["warnings"] if "too coarsely" in w]
    assert "steps of up to 10 MHz" in warning
    options = "--max-order", 2, "--no-delay", "--no-verify", "--no-report", "-v"
    done = run("export", "a.s2p", "-o", "out", *options, status=1)
    assert done.stderr.index(warning) < done.stderr.index("attempt 1")
    assert warning in done.stdout
