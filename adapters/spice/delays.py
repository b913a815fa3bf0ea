"""A model with delays as R, C and G elements and ideal T lines.

Blocks meet at real voltages and currents. Inside one, the states feed a sum for each outgoing wave
and delay, and a matched line of 1 ohm carries that sum to its wave.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..common import Array
from ..macromodel.model import Block, CascadeModel
from .circuits import element, feed, feeds, states


def cascade_elements(model: CascadeModel) -> Iterator[str]:
    near, far = np.split(np.array([f"p{port + 1}" for port in np.argsort(model.ends)]), 2)
    joints = [[f"n{k}_{i + 1}" for i in range(len(near))] for k in range(1, len(model.blocks))]
    nodes = [[*near], *joints, [*far]]
    for k, block in enumerate(model.blocks):
        yield f"* piece {k + 1}"
        yield from _block(f"{k + 1}_", block, nodes[k], nodes[k + 1])


def _block(tag: str, block: Block, near: Sequence[str], far: Sequence[str]) -> Iterator[str]:
    n = len(near)
    a, b = ([f"{wave}{tag}{i + 1}" for i in range(2 * n)] for wave in "ab")
    volts = abs(block.waves).max()  # so that waves are about as large as the voltages
    yield from _end(near, a[:n], b[:n], block.waves[0] / volts, volts)
    yield from _end(far, a[n:], b[n:], block.waves[1] / volts, volts)

    terms = block.terms
    used = np.asarray(terms.constant.any(axis=2) | terms.residues.any(axis=(1, 3)))
    sums = []
    for t, i in np.ndindex(used.shape):
        sums.append(f"d{tag}{i + 1}_{t}" if terms.delays[t] else b[i])
        if terms.delays[t] and used[t, i]:
            yield from _delay(sums[-1], b[i], float(terms.delays[t]))
    upper = terms.poles.imag >= 0
    for j, wave in enumerate(a):
        yield from feeds(sums, wave, terms.constant[..., j].ravel())
        for k, pole in enumerate(terms.poles[upper]):
            if (residues := terms.residues[:, upper][:, k, :, j].ravel()).any():
                yield from states(f"{tag}{j + 1}_{k + 1}", wave, pole, sums, residues)


def _end(
    pins: Sequence[str], a: Sequence[str], b: Sequence[str], waves: Array, volts: float
) -> Iterator[str]:
    """a = W^-1 V - b, and the current into the pins is W^-T (W^-1 V - 2 b) / volts^2."""
    inverse = np.linalg.inv(waves)
    siemens = inverse.T @ inverse / volts**2
    for i, pin in enumerate(pins):
        yield element(f"Rp{a[i]} {pin} ref", 1 / siemens[i, i])
        for j in np.flatnonzero(siemens[i]).tolist():
            if j != i:
                yield element(f"Gp{a[i]}_{j + 1} {pin} ref {pins[j]} ref", siemens[i, j])
        yield from feeds(a, pin, inverse[:, i])
        yield from feeds(pins, b[i], 2 * inverse[i] / volts**2)
        yield from (element(f"R{wave} {wave} ref", 1) for wave in (a[i], b[i]))
        yield feed(a[i], b[i], -1)


def _delay(node: str, wave: str, seconds: float) -> Iterator[str]:
    """With both ends matched, half of the current into `node` arrives."""
    end = f"e{node[1:]}"
    yield element(f"R{node} {node} ref", 1)
    yield f"T{node} {node} ref {end} ref Z0=1 TD={seconds!r}"
    yield element(f"R{end} {end} ref", 1)
    yield feed(wave, end, 2)
