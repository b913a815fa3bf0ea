"""The parts of a network, sorted by what the search does to them, and their join.

Lines that change are ladders. Other parts that change are solved at each new value, and the rest
is solved once and joined into one multiport R. Its outer ports (e) are the design's, and its inner
ports (i) meet the pins of the parts that change, whose S is the block diagonal V. Then

    S = Ree + Rei V (1 - Rii V)^-1 Rie,    dS = Rei (1 - V Rii)^-1 dV (1 - Rii V)^-1 Rie.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import accumulate, count, pairwise

import numpy as np

from ..adapters.network.connect import connect
from ..design.free import line_tables
from ..design.model import Spec
from ..design.network import GROUND, Assembly, Body, Measured, Network, Part
from ..design.numbering import NUMBERINGS, port_order
from ..design.parts import read_assembly
from ..design.sections import read_section, with_defaults
from ..design.values import Keys, Quantity, Scope
from ..design.wiring import read_nodes, read_port_nodes
from ..errors import InputError
from ..solver.common import Array
from ..sources.solution import solve_at
from .space import DesignSpace

PIN_OHMS = 50.0  # the reference of every part
_TOLERANCE = 1e-8  # of a part's S, which is differenced
_LEAK = 1e-9  # of V; without any loss, a loop's current at 0 Hz is undetermined
_THROUGH = np.array([[0j, 1], [1, 0]])
Nodes = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Block:
    """A lumped part or an included design, as a design of its own with a port at each pin."""

    keys: Keys
    used: tuple[str, ...]  # its parameters


@dataclass(frozen=True, eq=False)
class Wiring:
    spec: Spec  # any valid design
    ports: Nodes  # near ends first
    lines: dict[int, Nodes]  # those that change, by their index among the parts
    blocks: list[tuple[Nodes, Block]]  # the other parts that change
    fixed: list[tuple[Nodes, Body | Assembly]]


def wiring_of(space: DesignSpace, u: Array, spec: Spec) -> Wiring | None:
    """Sort the parts of `spec`, the design at u. None if one ladder is the whole design."""
    parts = spec.keys.get("part")
    if not parts or (spec.network.line and line_tables(parts[0])):
        return None
    if spec.z0 is None:
        raise InputError('[ports]: z0 = "line" cannot follow an included design here. Give ohms')
    numbers, spare, free = {"ground": GROUND}, count(GROUND + 1), space.changing(u)

    def node(name: str) -> int:
        return next(spare) if name == "open" else numbers.setdefault(name, next(spare))

    order = np.argsort(port_order(spec.numbering, spec.ports))
    ports = read_port_nodes(spec.keys["ports"])
    wiring = Wiring(spec, tuple(node(ports[k]) for k in order), {}, [], [])
    parameters = space.scope(u).parameters
    for index, (part, content) in enumerate(zip(parts, spec.contents, strict=True)):
        nodes, scope = tuple(map(node, read_nodes(part, content))), Scope(parameters)
        pins = [f"pin{k}" for k in range(len(nodes))]
        alone = {"ports": {"nodes": pins}, "part": [part | {"nodes": pins}]}
        shaped = False
        for table, raw in zip(*map(line_tables, (part, space.keys["part"][index])), strict=True):
            kind, given = with_defaults(spec.keys.get("line", {}), table)
            shaped |= given != with_defaults(space.keys.get("line", {}), raw)[1]  # a free profile
            read_section(kind, given, scope)
        if not line_tables(part) and not isinstance(content, Measured):
            read_assembly(alone, scope, spec.frequency[-1])
        if not (shaped or free & scope.used):
            wiring.fixed.append((nodes, content))
        elif line_tables(part):
            wiring.lines[index] = nodes
        else:
            wiring.blocks.append((nodes, Block(alone, tuple(sorted(scope.used)))))
    return wiring


@dataclass(frozen=True, eq=False)
class Joined:
    """A network's S, and what its derivatives need."""

    s: Array  # (F, P, P)
    leaving: Array  # (F, P, pins): the waves at the ports, for a unit wave added at each pin
    arriving: Array  # (F, pins, P): the waves into the pins, for a unit wave into each port
    pins: list[slice]  # of each part that changes, the lines first


class Surroundings:
    """All but the lines that change, at the frequencies f (F,) Hz."""

    def __init__(self, wiring: Wiring, f: Array) -> None:
        self.wiring, self.f = wiring, f
        self._solved = lru_cache(8 * len(wiring.blocks))(self._solve_block)
        self._rest = lru_cache(2)(self._join_rest)
        pins = {content: len(nodes) for nodes, content in wiring.fixed}
        each = {content: self._solve(content, n) for content, n in pins.items()}
        self._fixed = [(nodes, each[content]) for nodes, content in wiring.fixed]
        self._nodes = [*wiring.lines.values(), *(nodes for nodes, _ in wiring.blocks)]

    def blocks(self, scope: Scope) -> list[Array]:
        """The S (F, n, n) of each block, at these parameters."""
        return [
            self._solved(block, tuple(scope.parameters[name] for name in block.used))
            for _, block in self.wiring.blocks
        ]

    def join(self, changing: list[Array], z0: Array) -> Joined:
        """Join the S of the lines and then of the `blocks` to the rest, on the references z0."""
        rest, outer = self._rest(tuple(z0)), len(z0)
        ends = accumulate(map(len, self._nodes), initial=0)
        pins = [slice(*pair) for pair in pairwise(ends)]
        inner = rest[:, outer:, outer:]
        v, eye = np.zeros_like(inner), np.eye(inner.shape[1])
        for own, s in zip(pins, changing, strict=True):
            v[:, own, own] = (1 - _LEAK) * s
        arriving = np.linalg.solve(eye - inner @ v, rest[:, outer:, :outer])
        leaving = rest[:, :outer, outer:] @ np.linalg.inv(eye - v @ inner)
        s = rest[:, :outer, :outer] + rest[:, :outer, outer:] @ v @ arriving
        return Joined(s, leaving, arriving, pins)

    def _solve_block(self, block: Block, values: tuple[Quantity, ...]) -> Array:
        scope = Scope(dict(zip(block.used, values, strict=True)))
        found = read_assembly(block.keys, scope, self.wiring.spec.frequency[-1])
        return self._solve(found, len(found.pins))

    def _solve(self, content: Body | Assembly, pins: int) -> Array:
        if isinstance(content, Assembly):
            network = replace(content.network, ports=content.pins)
        else:
            ends = tuple(range(1, pins + 1))
            network = Network((Part("part", ends, content),), ("ground", *map(str, ends)), ends)
        z0, spec = np.full(pins, PIN_OHMS), self.wiring.spec
        alone = replace(spec, network=network, ports=pins, z0=z0, numbering=NUMBERINGS[0])
        return solve_at(alone, self.f, _TOLERANCE).s

    def _join_rest(self, z0: tuple[float, ...]) -> Array:
        """R. A wire leads from each inner port to its node, which may be shared or be ground."""
        met = [node for nodes in self._nodes for node in nodes]
        last = max(*met, *self.wiring.ports, *(n for nodes, _ in self._fixed for n in nodes), 0)
        inner = range(last + 1, last + 1 + len(met))
        wire = np.broadcast_to(_THROUGH, (len(self.f), 2, 2))
        parts = [*self._fixed, *((pair, wire) for pair in zip(met, inner, strict=True))]
        return connect(
            [(nodes, s, np.full(len(nodes), PIN_OHMS)) for nodes, s in parts],
            (*self.wiring.ports, *inner),
            np.r_[z0, np.full(len(met), PIN_OHMS)],
        )
