"""Where a network rings, even if so narrowly that S shows nothing a little to either side.

The waves that leave the parts return to them through the nodes, so the natural frequencies are
the zeros of det(I - J S), where S holds the parts and J the nodes. Each zero near the axis turns
that determinant by half a circle, however weakly it is coupled to the ports.
"""

import numpy as np

from ...adapters.common import Array, silent
from ...design.model import Spec
from ...design.network import GROUND, Body, Line, Network
from ...sources.parts import body_response, network_wavelengths

_WORK = 3e9  # frequencies x pins^3
_MAX_FREQUENCIES = 40_000
_PER_WAVELENGTH = 16  # for each conductor
_SHARP = 1.2  # a step in the logarithm that hides a zero
_NARROWEST = 1e-8  # of its frequency. A narrower one is taken to be trapped, and so unseen


def resonances_of(spec: Spec, low: float, high: float) -> Array | None:
    """Hz, across each narrow resonance in that band. None if the network is too large to search."""
    network, z0 = spec.network, spec.references(spec.frequency)
    conductors = max((section.conductors for section in network.sections), default=1)
    spanned = network_wavelengths(network, high) - network_wavelengths(network, low)
    pins = sum(len(part.nodes) for part in network.parts)
    count = 100 + int(_PER_WAVELENGTH * conductors * spanned) + 2 * pins
    if count > min(_MAX_FREQUENCIES, _WORK / pins**3):
        return None
    even = np.linspace(low, high, count)
    toward_dc = even[8] * np.geomspace(1e-7, 1, 160)[:-1]
    f = first = np.union1d(even[even > 0], toward_dc[toward_dc > low])
    logs = _log_determinant(network, z0, f)
    while True:
        step = np.diff(logs)
        sharp = np.hypot(step.real, np.angle(np.exp(1j * step.imag))) > _SHARP
        # Two zeros together turn it by a whole circle, and show only in its size beside them.
        sharp[1:-1] |= (step.real[:-2] < -_SHARP) & (step.real[2:] > 0)
        sharp[1:-1] |= (step.real[:-2] < 0) & (step.real[2:] > _SHARP)
        wide = np.diff(f) > _NARROWEST * f[1:]
        middles = (f[1:] + f[:-1])[sharp & wide] / 2
        if not middles.size or len(f) > 3 * len(first) + 2000:
            break
        order = np.argsort(f := np.r_[f, middles])
        f, logs = f[order], np.r_[logs, _log_determinant(network, z0, middles)][order]
    found, trapped = np.setdiff1d(f, first), first.searchsorted(f[1:][sharp & ~wide])
    return found[~np.isin(first.searchsorted(found), trapped)]


def _log_determinant(network: Network, z0: Array, f: Array) -> Array:
    nodes, ohms = np.concatenate([part.nodes for part in network.parts]), float(z0.mean())
    loads = np.bincount(network.ports, ohms / z0, len(network.nodes))
    loads += np.bincount(nodes, minlength=len(loads))
    joined = (nodes[:, None] == nodes) & (nodes != GROUND)
    junctions = 2 * joined / loads[nodes] - np.eye(len(nodes))
    pins = {part.body: len(part.nodes) for part in network.parts}
    s = {body: body_response(body, f, np.full(n, ohms), 1e-6, silent) for body, n in pins.items()}
    columns = np.split(junctions, np.cumsum([len(p.nodes) for p in network.parts])[:-1], axis=1)
    logs = np.zeros(len(f), complex)
    for some in np.array_split(np.arange(len(f)), 1 + len(f) * len(nodes) ** 2 // 2_000_000):
        loop = [j @ s[part.body][some] for j, part in zip(columns, network.parts, strict=True)]
        logs[some] = _log_det(np.eye(len(nodes)) - np.concatenate(loop, axis=2))
    for body, n in pins.items():
        if _may_ring(body):  # the poles of its S would cancel the zeros that it holds alone
            logs -= _log_det(s[body][:, n // 2 :, : n // 2])
    return logs


def _may_ring(body: Body) -> bool:
    return isinstance(body, Line) and (len(body.sections) > 1 or not body.sections[0].uniform)


def _log_det(matrices: Array) -> Array:
    sign, size = np.linalg.slogdet(matrices)
    return np.maximum(size, -600) + 1j * np.angle(sign)
