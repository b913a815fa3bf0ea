"""The ngspice executable, driven without the product's own harness."""

import subprocess

import numpy as np


def ngspice(netlist, elements, analysis, nodes):
    """Columns: time or frequency, then each node's voltage (two columns for a complex one)."""
    folder = netlist.parent
    control = ["set numdgt=15", "set wr_singlescale", analysis]
    control += ["wrdata rows " + " ".join(f"v({node})" for node in nodes), "quit"]
    lines = ["test", f'.include "{netlist.name}"', *elements, ".control", *control, ".endc", ".end"]
    (folder / "test.deck").write_text("\n".join(lines) + "\n")
    subprocess.run(["ngspice", "-b", "test.deck"], cwd=folder, capture_output=True, timeout=200)
    return np.loadtxt(folder / "rows", ndmin=2).T


def measured_s(netlist, name, z0, stop, points):
    root, nodes, columns = np.sqrt(z0), [f"n{k}" for k in range(len(z0))], []
    for driven in range(len(z0)):
        elements = [f"x1 {' '.join(nodes)} 0 {name}", f"i1 0 n{driven} ac {2 / root[driven]}"]
        elements += [f"r{k} n{k} 0 {ohms}" for k, ohms in enumerate(z0)]
        rows = ngspice(netlist, elements, f"ac lin {points} 0 {stop}", nodes)
        columns.append((rows[1::2] + 1j * rows[2::2]).T / root)
    return np.stack(columns, axis=2) - np.eye(len(z0))
