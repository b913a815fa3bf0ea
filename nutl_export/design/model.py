"""A checked design."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..solver.common import Array
from ..solver.sections.section import Section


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
