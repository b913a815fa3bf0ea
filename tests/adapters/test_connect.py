"""Joining parts at nodes, against closed forms, scikit-rf and the conservation of power."""

import numpy as np
import pytest
import skrf
from scipy.stats import unitary_group

from nutl_export.adapters.network import connect as joining
from nutl_export.adapters.network.connect import connect, sensitivities

FIFTY = np.full(2, 50.0)
LOW = np.r_[0, np.geomspace(1e-12, 1e9, 85)]


def line(f, ohms=50.0, delay=1e-10):
    turn, step = np.exp(-2j * np.pi * f * delay), (ohms - 50) / (ohms + 50)
    back, through = step * (1 - turn**2), turn * (1 - step**2)
    return np.moveaxis(
        np.array([[back, through], [through, back]]) / (1 - (step * turn) ** 2), 2, 0
    )


def capacitor(f, farads):
    y = 100 * 2j * np.pi * f * farads
    return np.moveaxis(np.array([[1 + 0 * y, y], [y, 1 + 0 * y]]) / (1 + y), 2, 0)


def random_parts(seed, loss=1.0):
    """One-way parts on odd references. Pins and ports share nodes, and some are grounded."""
    rng = np.random.default_rng(seed)
    parts = []
    for n in rng.integers(2, 5, rng.integers(1, 12)):
        s = loss * unitary_group.rvs(n, 3, random_state=rng)
        parts.append((rng.integers(0, 9, n).tolist(), s, rng.uniform(10, 200, n)))
    ports = rng.integers(1, 9, rng.integers(1, 5)).tolist()
    return parts, ports, rng.uniform(10, 200, len(ports))


@pytest.mark.parametrize("seed", range(20))
def test_any_network_agrees_with_scikit_rf(seed):
    parts, ports, z0 = random_parts(seed, 0.9)
    band, circuit = skrf.Frequency(1, 3, 3, "Hz"), skrf.circuit.Circuit
    nodes = {}
    for k, node in enumerate(ports):
        nodes.setdefault(node, []).append((circuit.Port(band, f"port{k}", z0[k]), 0))
    order = [int(port.name[4:]) for pins in nodes.values() for port, _ in pins]
    for k, (own, s, ohms) in enumerate(parts):
        part = skrf.Network(frequency=band, s=s, z0=np.tile(ohms, (3, 1)), name=f"part{k}")
        for pin, node in enumerate(own):
            short = skrf.Network(
                frequency=band, s=-np.ones((3, 1, 1)), z0=50, name=f"short{k}_{pin}"
            )
            nodes.setdefault(node or (k, pin), [] if node else [(short, 0)]).append((part, pin))
    ours = connect(parts, ports, z0)[:, order][:, :, order]
    assert abs(ours - circuit([*nodes.values()]).s_external).max() < 1e-11


@pytest.mark.parametrize("seed", range(20))
def test_lossless_parts_make_a_lossless_whole(seed):
    s = connect(*random_parts(seed))
    assert abs(s.conj().mT @ s - np.eye(s.shape[1])).max() < 1e-11


@pytest.mark.parametrize("count", [2, 3, 40])
def test_lines_in_parallel_are_one_line_at_dc_and_where_their_loops_resonate(count):
    f = np.r_[LOW, 5e9 + np.r_[-LOW[::-1], LOW], 1e10]
    s = connect([((1, 2), line(f, 70), FIFTY)] * count, (1, 2), FIFTY)
    assert abs(s - line(f, 70 / count)).max() < 1e-11


def test_nodes_between_capacitors_float_at_dc():
    parts = [((k, k + 1), capacitor(LOW, 4e-9), FIFTY) for k in range(1, 5)]
    assert abs(connect(parts, (1, 5), FIFTY) - capacitor(LOW, 1e-9)).max() < 1e-12


def test_shorted_stubs_in_parallel_are_a_short_at_dc():
    s = connect([((1, 0), line(LOW), FIFTY)] * 3, (1,), FIFTY[:1])[:, 0, 0]
    z = 1j * np.tan(2 * np.pi * LOW * 1e-10) / 3
    assert abs(s - (z - 1) / (z + 1)).max() < 1e-12


def test_an_island_and_a_part_between_grounds_change_nothing():
    parts = [(nodes, line(LOW, 30), FIFTY) for nodes in ((3, 4), (1, 2), (4, 3), (0, 0), (5, 5))]
    assert abs(connect(parts, (1, 2), FIFTY) - line(LOW, 30)).max() < 1e-12


def test_a_long_row_in_any_order_is_solved_in_shares_of_the_band(monkeypatch):
    monkeypatch.setattr(joining, "_ENTRIES", 100_000)
    f, order = np.linspace(0, 1e9, 20), np.random.default_rng(0).permutation(1000)
    parts = [((k + 1, k + 2), line(f, 70, 1e-12), FIFTY) for k in order]
    assert abs(connect(parts, (1, 1001), FIFTY) - line(f, 70, 1e-9)).max() < 1e-10


@pytest.mark.parametrize("seed", range(10))
def test_sensitivities_bound_what_an_error_in_a_part_does(seed):
    parts, ports, z0 = random_parts(seed)
    s, bounds = connect(parts, ports, z0), sensitivities(parts, ports, z0)
    for k, (nodes, own, ohms) in enumerate(parts):
        moves = 0
        for unit in np.eye(len(nodes) ** 2).reshape(-1, *own.shape[1:]):
            changed = [*parts[:k], (nodes, own + 1e-8 * unit, ohms), *parts[k + 1 :]]
            moves += abs(connect(changed, ports, z0) - s) / 1e-8
        assert moves.max(axis=(1, 2)) == pytest.approx(bounds[k], rel=1e-3, abs=1e-5)
