"""Make up the data files of the network starters. Run: python examples/starter_data.py FOLDER"""

import sys
from pathlib import Path

import numpy as np

Z0 = 50
GATE = "15 ohm, 0.3 nH and 8 pF in series"
CONNECTOR = (
    "two pins of 1 nH and 50 mohm, with 0.15 nH between them, and at each end 0.15 pF to ground "
    "and 0.02 pF between them. Port 1 leads to 3, and 2 to 4"
)


def gate(f):
    jw = 2j * np.pi * f[:, None, None]
    return jw * 8e-12 / (1 + jw * 8e-12 * (15 + jw * 0.3e-9))


def connector(f):
    jw = 2j * np.pi * f[:, None, None]
    series = np.linalg.inv(0.05 * np.eye(2) + jw * np.array([[1, 0.15], [0.15, 1]]) * 1e-9)
    shunt = jw * np.array([[0.17, -0.02], [-0.02, 0.17]]) * 1e-12
    return np.block([[series + shunt, -series], [-series, series + shunt]])


def write(path, circuit, f, admittance_at):
    admittance = admittance_at(f)
    one = np.eye(admittance.shape[1])
    s = np.linalg.solve(one + Z0 * admittance, one - Z0 * admittance)
    lines = [f"! Made up, not measured: {circuit}.", f"# GHz S RI R {Z0}"]
    for hertz, matrix in zip(f, s.round(7) + 0, strict=True):
        rows = (" ".join(f"{z.real:.7f} {z.imag:.7f}" for z in row) for row in matrix)
        lines.append(f"{hertz / 1e9:g} " + "\n  ".join(rows))
    path.write_text("\n".join([*lines, ""]))


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    write(folder / "gate.s1p", GATE, np.linspace(0, 4e9, 161), gate)
    write(folder / "connector.s4p", CONNECTOR, np.linspace(0, 10e9, 41), connector)
