"""A checked design."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..solver.common import Array
from ..solver.section import Section

NUMBERINGS = ("near-far", "through")


@dataclass(frozen=True, eq=False)
class Design:
    """A line with its frequencies and ports. `load_design` and `build_design` make one."""

    name: str
    frequency: Array = field(repr=False)  # (F,) Hz
    parameters: Mapping[str, float]  # SI
    warnings: tuple[str, ...]
    _line: tuple[Section, ...] = field(repr=False)
    _z0: Array | None = field(repr=False)  # near ends first; None for the line's own
    _numbering: str = field(repr=False)
    _drive: Mapping[str, Array] = field(repr=False)  # those of its keys that were given
    _keys: Mapping[str, Any] = field(repr=False)  # as given, with tables read in: enough to rebuild
    _used: frozenset[str] = field(repr=False)  # the parameters that something refers to
    _origin: str = field(repr=False)  # the file, or ""

    @property
    def ports(self) -> int:
        return 2 * self._line[0].conductors

    @property
    def length(self) -> float:
        """Metres."""
        return sum(section.length for section in self._line)


def port_order(numbering: str, ports: int) -> Array:
    """For each port as it is numbered, its index among the near ends followed by the far ends."""
    order = np.arange(ports)
    return order if numbering == "near-far" else order.reshape(2, -1).T.ravel()


def numbering_note(numbering: str, ports: int) -> str:
    numbers = np.argsort(port_order(numbering, ports)).reshape(2, -1).T + 1
    paths = ", ".join(f"{near} to {far}" for near, far in numbers)
    return f"Numbering of the ports ({numbering}), from near end to far end: {paths}"
