"""A checked design: the face that users hold, and the value behind it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..errors import InputError
from ..solver.common import Array, Reals
from ..solver.integration.scattering import end_impedances
from ..solver.sections.section import Section
from .goals import LimitLine, goal_tables
from .numbering import NUMBERINGS, port_order
from .values import at_key, choice


@dataclass(frozen=True, eq=False)
class Spec:
    """All that a design says."""

    name: str
    frequency: Array  # (F,) Hz
    parameters: Mapping[str, float]  # SI
    warnings: tuple[str, ...]
    line: tuple[Section, ...]
    ports: int
    z0: Array | None  # near ends first; None for the line's own
    numbering: str
    drive: Mapping[str, Array]  # those of its keys that were given
    keys: Mapping[str, Any]  # as given, with tables read in: enough to rebuild
    used: frozenset[str]  # the parameters that something refers to
    origin: str  # the file, or ""
    goals: tuple[LimitLine, ...] = ()

    @property
    def conductors(self) -> int:
        return self.line[0].conductors

    @property
    def length(self) -> float:
        return sum(section.length for section in self.line)

    def references(self, f: Array) -> Array:
        """The ports' impedances, near ends first."""
        return end_impedances(self.line, f) if self.z0 is None else self.z0

    def with_ports(self, z0: Array | None, numbering: str) -> "Spec":
        """`z0` has the near ends first, so each reference stays with its end of the line."""
        listed = "line" if z0 is None else z0[port_order(numbering, self.ports)].tolist()
        keys = {**self.keys, "ports": {"z0": listed, "numbering": numbering}}
        goals = tuple(mask.renumbered(self.numbering, numbering) for mask in self.goals)
        if goals:
            tables = zip(goal_tables(keys["goal"]), goals, strict=True)
            keys["goal"] = [table | {"s": mask.s} for table, mask in tables]
        return replace(self, z0=z0, numbering=numbering, keys=keys, goals=goals)

    def renumbered(self, numbering: str | None) -> "Spec":
        if numbering in (None, self.numbering):
            return self
        with at_key("numbering", numbering):
            return self.with_ports(self.z0, choice(numbering, NUMBERINGS))

    def face(self) -> "Design":
        return Design(self.name, self.frequency, self.parameters, self.warnings, self)


@dataclass(frozen=True, eq=False)
class Design:
    """A line with its frequencies and ports. `load_design` and `build_design` make one."""

    name: str
    frequency: Reals = field(repr=False)  # (F,) Hz
    parameters: Mapping[str, float]  # SI
    warnings: tuple[str, ...]
    _spec: Spec = field(repr=False)

    @property
    def ports(self) -> int:
        return self._spec.ports

    @property
    def length(self) -> float:
        """Metres."""
        return self._spec.length


def spec_of(design: Design) -> Spec:
    if not isinstance(design, Design):
        raise InputError("this is not a design. Make one with load_design or build_design")
    return replace(design._spec, name=design.name, frequency=design.frequency)
