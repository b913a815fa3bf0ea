"""The circuit of resistors that the lowest samples of a network imply.

1. Two nodes are wired together if the impedance between them is small or inductive, and has no
   capacitor in it. A spanning forest of such wires groups the ports into nets.
2. With a current in each wire and a voltage on each net that is not grounded, the network has a
   hybrid matrix, even where it has neither Z nor Y. Its real part is extrapolated to DC.
3. Each wire keeps its resistance. Wires of different nets get no mutual resistance, which in a
   winding is the loss of its core. A conductance is kept only if the data tells it from zero.
"""

from dataclasses import dataclass

import numpy as np

from ...common import Array
from ...network.samples import Samples
from ...network.waves import s_from_vi
from .trends import extrapolate, has_capacitor

_SMALL = 0.5  # references: an impedance that is a wire, whatever its phase
_INDUCTIVE = 0.3  # the share of reactance that makes a larger one a wire
_LEVEL = 0.5  # of its first sample: what a true conductance keeps at DC. A dielectric's keeps none
_MIN_LEAK = 0.005  # of the admittance; a smaller conductance may be a calibration's doing
_MIN_LEFT = 0.01  # of its first sample: no wire is a perfect short
_TIGHT = 0.9  # the coupling factor of two windings on one core
OPEN = 1e6  # references; a larger resistance is no path


@dataclass(frozen=True)
class DcPath:
    ports: tuple[int, int]  # counted from 1, with 0 for the reference
    ohms: float  # between the two, with all other ports open


@dataclass(frozen=True, eq=False)
class Forest:
    wires: list[tuple[int, int]]  # between nodes: the ports from 0, and then the reference
    nets: Array  # (P + 1,): a label that nodes share if wires join them
    blocked: bool  # a capacitor lies where there would otherwise be a wire

    @property
    def floating(self) -> Array:
        return np.setdiff1d(self.nets, self.nets[-1])

    @property
    def to_hybrid(self) -> Array:
        """(P, P): from port voltages to those across the wires, then the floating nets' means."""
        nodes = np.eye(len(self.nets))
        rows = [nodes[a] - nodes[b] for a, b in self.wires]
        rows += [(self.nets == net) / (self.nets == net).sum() for net in self.floating]
        return np.array(rows)[:, :-1]


def find_wires(data: Samples, z0: Array, uncertainty: float) -> Forest:
    """`uncertainty` is that of S. With one sample, no capacitor is looked for."""
    level = float(np.median(z0))
    a, b, z = _pair_impedances(data.s * (1 - max(3 * uncertainty, 1e-9)), z0)
    # An error of S moves an impedance more, the further that is from the reference.
    floor = 3 * uncertainty * abs(z[0] + 2 * level) ** 2 / (2 * level) + 1e-7 * level
    capacitor = has_capacitor(data.f, z.imag, floor) if len(data.f) > 1 else np.zeros(len(a), bool)
    inductive = z[0].imag > np.maximum(_INDUCTIVE * abs(z[0]), floor / 3)
    wire = inductive | (abs(z[0]) < _SMALL * level)
    nets, wires, apart = np.arange(len(z0) + 1), [], list[int]()
    for k in np.argsort(abs(z[0])).tolist():
        merged = np.where(nets == nets[a[k]], nets[b[k]], nets)
        if nets[a[k]] == nets[b[k]]:
            continue
        if capacitor[k]:
            apart.append(k)
        elif wire[k] and (merged[a[apart]] != merged[b[apart]]).all():
            nets = merged
            wires.append((int(a[k]), int(b[k])))
    return Forest(wires, nets, bool(wire[apart].any()))


def hybrid_matrix(s: Array, z0: Array, forest: Forest) -> Array:
    """(F, P, P): from the wires' currents and the nets' voltages, to the other two."""
    one, root, to_hybrid = np.eye(len(z0)), np.sqrt(z0)[:, None], forest.to_hybrid
    volts, amperes = to_hybrid @ (root * (one + s)), np.linalg.solve(to_hybrid.T, (one - s) / root)
    is_wire = (np.arange(len(z0)) < len(forest.wires))[:, None]
    given, found = np.where(is_wire, amperes, volts), np.where(is_wire, volts, amperes)
    return found @ np.linalg.pinv(given)


def scattering(hybrid: Array, z0: Array, forest: Forest) -> Array:
    """S (P, P), from a real hybrid matrix."""
    one, is_wire = np.eye(len(z0)), (np.arange(len(z0)) < len(forest.wires))[:, None]
    volts = np.linalg.solve(forest.to_hybrid, np.where(is_wire, hybrid, one))
    s = s_from_vi(volts, forest.to_hybrid.T @ np.where(is_wire, one, hybrid), z0)
    return (s + s.T) / 2


def hybrid_at_dc(
    f: Array, hybrid: Array, forest: Forest, level: float, uncertainty: float
) -> Array:
    """From its samples at f Hz. `level` is the ports' impedance, and `uncertainty` that of S."""

    def at_dc(values: Array) -> Array:
        flat = values.reshape(len(f), -1)
        return (extrapolate(f, flat) if len(f) > 2 and flat.size else flat[0]).reshape(
            values.shape[1:]
        )

    n = len(forest.wires)
    z, y = hybrid[:, :n, :n], hybrid[:, n:, n:]
    nets = forest.nets[[a for a, _ in forest.wires]]
    apart = nets[:, None] != nets
    first = z.real - _core_loss(z, apart)
    ohms = np.where(apart, 0, at_dc(first))
    np.fill_diagonal(ohms, np.maximum(ohms.diagonal(), _MIN_LEFT * abs(first[0].diagonal())))
    values, vectors = np.linalg.eigh(ohms)
    ohms = vectors * values.clip(0) @ vectors.T

    # The branches between nets, and on the diagonal those to the reference.
    branches = np.where(np.eye(len(y[0]), dtype=bool), y.sum(axis=2, keepdims=True), -y)
    siemens = at_dc(branches.real)
    floor = np.maximum(_MIN_LEAK * abs(branches[0]), (3 * uncertainty + 1 / OPEN) / level)
    siemens = np.where(siemens > np.maximum(_LEVEL * branches[0].real, floor), siemens, 0)
    siemens = np.diag(siemens.sum(axis=1) + siemens.diagonal()) - siemens
    # Current into a net flows through its wires. Where none can flow, it drops no voltage.
    shares = at_dc(hybrid[:, :n, n:].real) @ np.linalg.pinv(siemens, 1e-9) @ siemens
    own = (nets[:, None] == forest.floating) @ (siemens != 0) | (nets == forest.nets[-1])[:, None]
    shares = np.where(own, shares, 0)
    return np.block([[ohms, shares], [-shares.T, siemens]])


def _core_loss(z: Array, apart: Array) -> Array:
    """What each winding's resistance owes to its core: the mutual one, times the turns ratio."""
    own, loss = abs(z[0].diagonal()) + 1e-30, np.zeros(z.shape)
    coupling = apart * abs(z[0]) / np.sqrt(np.outer(own, own))
    for i, j in enumerate(coupling.argmax(axis=1) if len(own) else ()):
        if coupling[i, j] > _TIGHT:
            loss[:, i, i] = abs(z[:, i, j].real) * np.sqrt(own[i] / own[j])
    return loss


def dc_paths(s: Array, z0: Array) -> list[DcPath]:
    """From S (P, P) at DC: a tree over the ports that are joined, and each net's way to ground."""
    a, b, (z,) = _pair_impedances(s.real[None] * (1 - 1e-10), z0)
    nets, paths, ground = np.arange(len(z0)), [], b == len(z0)
    ohms = np.where(abs(z) < OPEN * z0.min(), abs(z), np.inf).astype(np.float32)
    for k in np.flatnonzero(~ground)[np.argsort(ohms[~ground], kind="stable")]:
        if (
            nets[a[k]] != nets[b[k]]
            and ohms[k] < np.inf
            and abs(s[[a[k], b[k]], [b[k], a[k]]]).max() > 1 / OPEN
        ):
            nets = np.where(nets == nets[a[k]], nets[b[k]], nets)
            paths.append(DcPath((int(a[k]) + 1, int(b[k]) + 1), float(z[k].real)))
    for net in dict.fromkeys(nets):
        port = int(np.where(nets == net, ohms[ground], np.inf).argmin())
        if nets[port] == net and ohms[ground][port] < np.inf:
            paths.append(DcPath((port + 1, 0), float(z[ground][port].real)))
    return sorted(paths, key=lambda path: (path.ports[1] == 0, path.ports))


def _pair_impedances(s: Array, z0: Array) -> tuple[Array, Array, Array]:
    """Each two nodes a and b, and the ohms (F, pairs) between them with all other ports open."""
    ports, nodes = len(z0), np.eye(len(z0) + 1)[:-1] * np.sqrt(z0)[:, None]
    a, b = np.triu_indices(ports + 1, 1)
    drives = nodes[:, a] - nodes[:, b]
    waves = np.linalg.solve(np.eye(ports) - s, drives)
    return a, b, (drives * (2 * waves - drives)).sum(axis=1)
