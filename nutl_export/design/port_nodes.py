"""Which node of a network each port is, and how a netlist says so."""

import re
from collections.abc import Sequence

from .model import Spec
from .numbering import port_order

_MAX_NAME = 40  # letters, so that a note fits on one line


def port_nodes(spec: Spec) -> list[int]:
    """The node of each port, in the order of the ports' numbers."""
    return [spec.network.ports[k] for k in port_order(spec.numbering, spec.ports)]


def node_notes(spec: Spec) -> list[str]:
    """A comment for each port. There are none for a design of sections, which names no nodes."""
    names = (spec.network.nodes[node][:_MAX_NAME] for node in port_nodes(spec))
    notes = [f"Pin p{k} is the node {name}" for k, name in enumerate(names, 1)]
    return notes if "part" in spec.keys else []


def stated_nodes(comments: Sequence[str]) -> dict[str, str]:
    """The node of each pin that those comments name."""
    found = (re.fullmatch(r"Pin (p\d+) is the node (.+)", line.strip()) for line in comments)
    return {match[1]: match[2] for match in found if match}
