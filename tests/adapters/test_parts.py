"""Models judged in ohms and dB, against the circuits that their data was made from."""

import numpy as np
import pytest
from made_parts import choke, mlcc, mounted
from truth import network

import nutl_export as nutl
from nutl_export.adapters.macromodel.accuracy import Accuracy, allowed_error, through_paths
from nutl_export.adapters.macromodel.lumped.part import part_of
from nutl_export.adapters.network.samples import Samples
from nutl_export.adapters.spice import reader
from nutl_export.adapters.spice.verification import Limits, Reference, verify

F = np.geomspace(100, 6e9, 301)
BETWEEN = np.sqrt(F[1:] * F[:-1])
MOUNTS = ("series", "shunt", "1-port")


def ohms(s, mount, z0=(50, 50)):
    if mount == "1-port":
        return 50 * (1 + s[:, 0, 0]) / (1 - s[:, 0, 0])
    one, level = np.eye(2), np.sqrt(z0[0] * z0[1])
    if mount == "series":
        return -level / np.linalg.solve(one + s, one - s)[:, 1, 0]
    return level * np.linalg.solve(one - s, one + s)[:, 1, 0]


def assert_follows(model, mount, z, z0=(50, 50)):
    ours = ohms(model.response(BETWEEN), mount, z0)
    assert abs(ours / z - 1).max() < 0.02
    assert (abs(ours.real - z.real) < 0.02 * np.maximum(z.real, 1e-4 * abs(z))).all()
    assert model.passive and model.max_error <= 1e-3
    assert np.linalg.svd(model.response(np.geomspace(1e-3, 1e15, 2000)))[1].max() <= 1


def dc_ohms(model, mount):
    """From the transmission, since a pure part has no Y or no Z matrix."""
    s = model.response(0).real
    t = abs(s[0, -1, 0]) + 1e-300
    return {"series": 100 * (1 - t) / t, "shunt": 25 * t / (1 - t)}.get(mount) or ohms(s, mount)[0]


@pytest.mark.parametrize("seed", range(12))
def test_a_capacitor_keeps_its_impedance_and_esr_and_blocks(seed):
    rng, mount = np.random.default_rng(seed), MOUNTS[seed % 3]
    values = 10 ** rng.uniform([-9, -3, -10, -3], [-3, -1, -8.5, -1.3])
    pads = 2j * np.pi * F * rng.uniform(0, 1e-13 if mount == "series" else 1e-10, (2, 1))
    model = nutl.fit(network(F, mounted(mlcc(F, *values), mount, pads * (seed % 2))))
    assert_follows(model, mount, mlcc(BETWEEN, *values))
    assert dc_ohms(model, mount) > 1e10


@pytest.mark.parametrize("seed", range(9))
def test_a_choke_keeps_its_q_and_its_resistance(seed):
    rng, mount = np.random.default_rng(seed), MOUNTS[seed % 3]
    values = 10 ** rng.uniform([-9, -2.5, 2, -13.5], [-4, 0, 4, -11.5])
    model = nutl.fit(network(F, mounted(choke(F, *values), mount)))
    assert_follows(model, mount, choke(BETWEEN, *values))
    assert dc_ohms(model, mount) == pytest.approx(values[1], rel=0.02)


def test_a_bead_whose_loss_hides_its_resistance_at_the_first_sample():
    f = np.geomspace(1e6, 3e9, 201)
    model = nutl.fit(network(f, mounted(choke(f, 2e-6, 0.05, 600, 8e-13), "series")))
    assert dc_ohms(model, "series") == pytest.approx(0.05, rel=0.05)


def test_a_leak_that_the_data_shows_is_kept():
    z = 0.01 + 1 / (1 / 3e3 + 2j * np.pi * F * 1e-6)
    model = nutl.fit(network(F, mounted(z, "series")))
    assert dc_ohms(model, "series") == pytest.approx(3e3, rel=0.02)


@pytest.mark.parametrize("mount", MOUNTS[:2])
def test_unequal_references_and_few_digits(mount):
    s = mounted(mlcc(F, 1e-6, 0.05), mount, z0=(50, 75)).round(7)
    assert_follows(nutl.fit(network(F, s, [50, 75])), mount, mlcc(BETWEEN, 1e-6, 0.05), (50, 75))


def test_noise_is_averaged_and_owned_up_to(tmp_path):
    noise = np.random.default_rng(0).normal(0, 1e-5, (len(F), 2, 2, 2)) @ [1, 1j]
    data = network(F, mounted(mlcc(F, 1e-6), "series") + noise)
    done = nutl.export(data, tmp_path, report=False)
    assert done.ok and done.summary["macromodel"]["impedance_error"] > 0.02
    assert "The data scatters" in " ".join(done.summary["warnings"])
    assert dc_ohms(done.macromodel, "series") > 1e8
    assert abs(ohms(done.macromodel.response(F), "series") / mlcc(F, 1e-6) - 1).max() < 0.15


def test_a_cap_on_the_order_is_kept_and_its_cost_is_told(tmp_path):
    data = network(F, mounted(mlcc(F, 47e-6), "series"))
    done = nutl.export(data, tmp_path, max_order=4, report=False, verify=False)
    true = abs(ohms(done.macromodel.response(F), "series") / mlcc(F, 47e-6) - 1).max()
    assert done.macromodel.order <= 4
    assert done.summary["macromodel"]["impedance_error"] == pytest.approx(true, rel=1e-3)
    assert "within --max-order 4" in " ".join(done.summary["warnings"])


def test_a_netlist_with_the_wrong_esr_is_found_out(tmp_path):
    def response(f):
        return mounted(2e-3 + 2j * np.pi * f * 4e-10 + 1 / (2j * np.pi * f * 1e-6 + 1e-20), "shunt")

    data = network(F, response(F))
    done = nutl.export(data, tmp_path)
    assert done.ok and done.summary["spice"]["resistance_error"] < 0.02
    assert "<h2>Impedance</h2>" in done.files["report"].read_text()
    assert "block DC" in " ".join(done.summary["warnings"])

    text = ".subckt c a b ref\nr0 a b 1u\nr1 a m 4m\nl1 m n 0.4n\nc1 n ref 1u\n.ends\n"
    truth = Reference(F, data.s, np.full(2, 50.0), None, response, (F[0], F[-1]), np.arange(0))
    limits = Limits(1e-3, 1e-3, Accuracy(0.02, 0.02), part_of(Samples(F, data.s), truth.z0))
    verdict = verify(reader.parse(text, 2), truth, limits)
    assert verdict.errors["ac"] < 1e-3
    assert verdict.status == "failed" and "resistance error 100%" in verdict.reason
    (tmp_path / "wrong.cir").write_text(text)
    assert "off by up to 100%" in " ".join(nutl.verify(tmp_path / "wrong.cir", data)["warnings"])


def test_weak_transmission_is_right_in_decibels(tmp_path):
    f = np.linspace(0, 1e10, 401)
    t = np.exp(-2j * np.pi * f * 1e-9 - 5 * np.sqrt(2j * f / 1e10)) * 0.3
    s = t[:, None, None] * (1 - np.eye(2))
    done = nutl.export(network(f, s), tmp_path, report=False, verify=False)
    true = abs(20 * np.log10(abs(done.macromodel.response(f)[:, 1, 0] / t))).max()
    figures = done.summary["macromodel"]
    assert true < 0.2 and figures["transmission_error_db"] == pytest.approx(true)
    assert figures["impedance_error"] is None
    worst = 20 * np.log10(1 - allowed_error(s, 1e-3, through_paths(s), np.inf)[:, 1, 0] / abs(t))
    assert (worst > -0.2).all() and (worst < -0.15).all()
