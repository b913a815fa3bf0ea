"""A ladder at 1001 frequencies, beside scikit-rf's `Circuit`, and its growth. In CPU time."""

import time
import tracemalloc

import numpy as np
import skrf
from timing import row, table

import nutl_export as nutl

F = np.linspace(1e6, 5e9, 1001)
SHARE = 50  # frequencies that scikit-rf takes at a time; all at once take several gigabytes


def rungs(parts):
    """Ohms and metres of each line, and farads of the capacitor after it. No two are equal."""
    return np.random.default_rng(0).uniform([45, 2e-3, 1e-14], [60, 1e-2, 1e-13], (parts // 2, 3))


def ladder(parts):
    tables = []
    for k, (ohms, length, farads) in enumerate(rungs(parts).tolist()):
        line = {"type": "ideal", "impedance": ohms, "length": length}
        tables.append({"nodes": [f"n{k}", f"n{k + 1}"], **line})
        tables.append({"nodes": [f"n{k + 1}", "ground"], "capacitance": farads})
    ports = {"nodes": ["n0", f"n{parts // 2}"]}
    return nutl.build_design(frequency={"values": F.tolist()}, ports=ports, part=tables)


def circuit(parts, f):
    """Its connections. Each capacitor is a 1-port, which is the least work for scikit-rf."""
    band, port = skrf.Frequency.from_f(f, unit="Hz"), skrf.circuit.Circuit.Port
    nodes = [[(port(band, "in"), 0)]]
    for k, (ohms, length, farads) in enumerate(rungs(parts)):
        turn, y = np.exp(-2j * np.pi * f * length / 299792458), 2j * np.pi * f * farads * 50
        s = turn[:, None, None] * (1 - np.eye(2))
        line = skrf.Network(frequency=band, s=s, z0=ohms, name=f"line{k}")
        load = skrf.Network(frequency=band, s=(1 - y) / (1 + y), z0=50, name=f"load{k}")
        nodes[-1].append((line, 0))
        nodes.append([(line, 1), (load, 0)])
    nodes[-1].append((port(band, "out"), 0))
    return nodes


def cpu(function, *arguments):
    started = time.process_time()
    result = function(*arguments)
    return time.process_time() - started, result


def main():
    nutl.solve(ladder(2))
    ours, done = cpu(nutl.solve, ladder(200))
    shares = [circuit(200, f) for f in np.array_split(F, len(F) // SHARE)]
    theirs, s = cpu(lambda: np.concatenate([skrf.circuit.Circuit(c).s_external for c in shares]))
    table("parts", "solve, s", "scikit-rf, s", "times as fast", "largest difference")
    row(200, ours, theirs, theirs / ours, float(abs(s - done.s).max()))
    print()
    table("parts", "solve, s", "peak MB", "error estimate")
    for parts in (200, 500, 1000, 2000):
        design = ladder(parts)
        seconds, done = cpu(nutl.solve, design)
        tracemalloc.start()
        nutl.solve(design)
        row(parts, seconds, tracemalloc.get_traced_memory()[1] / 2**20, done.error_estimate)
        tracemalloc.stop()


if __name__ == "__main__":
    main()
