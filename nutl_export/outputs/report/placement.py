"""Where a network's parts go in its schematic: in columns, by their distance from its inputs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...design.network import GROUND, Line, Network, Part
from .parts import open_ends


@dataclass(frozen=True)
class Placed:
    """A part, with the indices of its pins on each side, one to a row from `row` down."""

    part: Part
    row: int
    left: tuple[int, ...]
    right: tuple[int, ...]

    @property
    def rows(self) -> int:
        return max(len(self.left), len(self.right))

    def pins(self, side: tuple[int, ...]) -> list[tuple[int, int]]:
        """The node and the row of each pin of one side."""
        return [(self.part.nodes[pin], self.row + k) for k, pin in enumerate(side)]


@dataclass(frozen=True)
class Column:
    """Nodes, each with the row of its name, and the parts to the right of them."""

    nodes: dict[int, int]
    parts: tuple[Placed, ...]


def place(network: Network, inputs: Sequence[int], width: int) -> Iterator[list[Column]]:
    """Strips of up to `width` columns of parts, from the nodes `inputs` on.

    Each strip ends in a column of nodes alone, from which the next goes on.
    """
    waiting, ends = list(network.parts), {GROUND, *open_ends(network)}
    nodes = {node: row for row, node in enumerate(dict.fromkeys(inputs))}
    while waiting:
        live = [node for node in nodes if any(node in part.nodes for part in waiting)]
        live = live or [next((n for n in waiting[0].nodes if n not in ends), waiting[0].nodes[0])]
        nodes, strip = {node: row for row, node in enumerate(live)}, list[Column]()
        while len(strip) < width and (placed := tuple(_place_beside(nodes, waiting))):
            strip.append(Column(nodes, placed))
            waiting = [part for part in waiting if all(part is not one.part for one in placed)]
            nodes = {}
            for node, row in (pin for one in placed for pin in one.pins(one.right)):
                if node not in ends:
                    nodes.setdefault(node, row)
        yield [*strip, Column(nodes, ())]


def _place_beside(nodes: dict[int, int], parts: list[Part]) -> Iterator[Placed]:
    def first_row(part: Part) -> int:
        return min(nodes[node] for node in part.nodes if node in nodes)

    def leads_on(part: Part) -> bool:
        others = (node for other in parts if other is not part for node in other.nodes)
        return bool(set(part.nodes).intersection(others) - {GROUND, *nodes})

    free = 0
    touching = [part for part in parts if not nodes.keys().isdisjoint(part.nodes)]
    for part in sorted(touching, key=lambda part: (first_row(part), not leads_on(part))):
        placed = Placed(part, max(free, first_row(part)), *_sides(part, nodes))
        free = placed.row + placed.rows
        yield placed


def _sides(part: Part, nodes: dict[int, int]) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The pins that face `nodes`, and the others. Coupled lines keep their ends together."""
    pins = range(len(part.nodes))
    facing = sorted((k for k in pins if part.nodes[k] in nodes), key=lambda k: nodes[part.nodes[k]])
    if isinstance(part.body, Line) and len(pins) > 2:
        near, far = tuple(pins[: len(pins) // 2]), tuple(pins[len(pins) // 2 :])
        return (near, far) if facing[0] in near else (far, near)
    return tuple(facing), tuple(k for k in pins if k not in facing)
