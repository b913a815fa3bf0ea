"""Seeded random networks of lines, stubs, loops, coupled lines, lumped parts and data."""

import tempfile
from pathlib import Path

import numpy as np

import nutl_export as nutl


def write_data(path, f, s, z0=50):
    """A Touchstone file of one or two ports."""
    columns = np.ascontiguousarray(s.mT.reshape(len(f), -1) + 0j).view(float)
    np.savetxt(path, np.c_[f, columns], "%.15g", header=f"Hz S RI R {z0}")
    return str(path)


def connector(f, ohms=0.05, henries=0.7e-9, farads=0.35e-12):
    """S on 50 ohm of a pin in series, and then a pad in shunt."""
    z, y = (ohms + 2j * np.pi * f * henries) / 50, 2j * np.pi * f * farads * 50
    two = np.full(len(f), 2)
    return np.moveaxis([[z * y + z - y, two], [two, z - y - z * y]] / (2 + z * y + z + y), 2, 0)


def random_network(seed):
    """A tree with loads and loops. Two in five have lossless lines, and one in six is long."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    stop, slow, lossy = between(3e8, 2e10), between(1.2, 3) / 3e8, rng.random() > 0.4
    wave, omega = 1 / (stop * slow), 2 * np.pi * stop

    def line(wavelengths=None, ohms=None):
        keys = {"length": wave * (wavelengths or between(0.05, 0.8))}
        ohms = ohms or between(30, 100)
        if not wavelengths and rng.random() < 0.35:
            shape = str(rng.choice(["linear", "exponential", "cosine"]))
            taper = {"shape": shape, "from": ohms, "to": between(30, 100)}
            return keys | {"type": "ideal", "er": (3e8 * slow) ** 2, "impedance": taper}
        r = lossy * between(0.3, 3) / wave / (wavelengths or 1)
        losses = {"r": r / 10, "r_skin": r / stop**0.5}
        return keys | {"type": "rlgc", "l": ohms * slow, "c": slow / ohms} | losses

    def pair():
        k, ohms = between(0.05, 0.5), between(40, 70)
        return {
            "type": "rlgc",
            "length": wave * between(0.1, 0.8),
            "l": (ohms * slow * np.array([[1, k], [k, 1]])).tolist(),
            "c": (slow / ohms * np.array([[1, -0.8 * k], [-0.8 * k, 1]])).tolist(),
            "r": (lossy * between(0.1, 1) / wave * np.eye(2)).tolist(),
        }

    def lumped(in_series):
        ohms = between(3, 60) if in_series else between(60, 600)
        choices = (
            {"resistance": ohms},
            {"inductance": ohms / omega},
            {"capacitance": 1 / (ohms * omega * (between(1e-3, 0.1) if in_series else 1))},
            {"resistance": between(1, 30), "inductance": ohms / omega, "capacitance": 0.05 / omega},
        )
        return choices[rng.integers(len(choices))]

    def data(folder):
        f = np.linspace(0, 1.1 * stop, 221)[rng.integers(2) :]
        s = connector(f, between(0.02, 1), between(5, 30) / omega, between(2e-3, 1e-2) / omega)
        return {"touchstone": write_data(Path(folder, f"pin{len(parts)}.s2p"), f, s)}

    nodes, parts = ["n0"], []

    def add(keys, *ends):
        parts.append({"nodes": [*ends], **keys})

    def old():
        return nodes[rng.integers(len(nodes))]

    def new():
        nodes.append(f"n{len(nodes)}")
        return nodes[-1]

    with tempfile.TemporaryDirectory() as folder:
        add(line(between(20, 150), between(45, 55)) if seed % 6 == 5 else line(), "n0", new())
        for kind in rng.integers(8, size=rng.integers(2, 8)):
            if kind < 2:
                add(line(), old(), new())
            elif kind == 2:
                add(line(), old(), str(rng.choice(["open", "open", "ground"])))
            elif kind == 3:
                ends = rng.choice(nodes, 2, replace=False).tolist()
                add(line() if rng.random() < 0.6 else lumped(False), *ends)
            elif kind == 4:
                add(pair(), old(), str(rng.choice(["open", "ground"])), new(), new())
            elif kind == 5:
                add(lumped(False), old(), "ground")
            else:
                add(lumped(True) if kind == 6 else data(folder), old(), new())
        pins = [node for part in parts for node in part["nodes"]]
        leaves = [node for node in nodes[1:] if pins.count(node) == 1] or nodes[-1:]
        ports = ["n0", *leaves[: rng.choice([0, 1, 1, 1, 2, 3])]]
        for leaf in leaves[len(ports) - 1 :]:
            add({"resistance": between(25, 100)}, leaf, "ground")
        return nutl.build_design(
            name=f"network_{seed}",
            frequency={"stop": stop, "points": 201},
            ports={"nodes": ports, "z0": rng.choice([50, 50, 50, 75], len(ports)).tolist()},
            part=parts,
        )
