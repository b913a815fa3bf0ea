"""Made-up circuits by nodal analysis, and what an instrument would make of them."""

import numpy as np


def nodal(f, ports, *branches, windings=()):
    """S on 50 ohm. Nodes count from 1, ports first, and 0 is ground.

    A branch is (a, b, ohms), where ohms may be a function of s. Windings are (pairs of nodes, a
    function from s to their impedance matrix).
    """
    s = 2j * np.pi * np.maximum(f, 1e-6)
    groups = [([(a, b)], z) for a, b, z in branches] + list(windings)
    nodes = np.eye(1 + max(node for pairs, _ in groups for pair in pairs for node in pair))
    y = np.diag(np.arange(1, len(nodes)) <= ports) / 50 + 0 * s[:, None, None]
    for pairs, z in groups:
        joins = np.array([nodes[a] - nodes[b] for a, b in pairs])[:, 1:]
        ohms = np.array([np.atleast_2d(z(one) if callable(z) else z) for one in s])
        y = y + joins.T @ np.linalg.inv(ohms) @ joins
    return np.linalg.inv(y)[:, :ports, :ports] / 25 - np.eye(ports)


def cap(farads, esr=0.0, esl=0.0):
    return lambda s: 1 / (s * farads) + esr + s * esl


def coil(henries, ohms):
    return lambda s: ohms + s * henries + ohms * np.sqrt(s / 1e9)


def core(henries, loss, ohms, leakage, turns=1):
    """Two windings, whose core loses as a resistor across the first."""
    ratio = np.outer([1, turns], [1, turns])
    own = np.diag([1, turns**2])
    return lambda s: ratio / (1 / (s * henries) + 1 / loss) + np.diag(ohms) + s * leakage * own


def measured(s, noise, seed=0):
    return s + noise * np.random.default_rng(seed).normal(size=(*s.shape, 2)) @ [1, 1j]


def volts(s, source, ohms, loads=1e6):
    """At each port, with `source` volts through `ohms` into port 1 and `loads` at the others."""
    one, ends = np.eye(len(s)), np.r_[ohms, np.full(len(s) - 1, loads)]
    waves = np.linalg.solve(one + s + ends[:, None] / 50 * (one - s), source * one[0])
    return (one + s) @ waves
