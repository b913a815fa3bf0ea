"""A source gives ports, a band and S. A design has S at any frequency, and data only at its own."""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from ..adapters.common import Array, Progress
from ..design.model import Spec
from ..design.numbering import NUMBERINGS, port_order
from ..design.reader import references
from ..design.values import at_key
from ..errors import InputError
from .data import Data, SolverFigures
from .flaws import sample_faults
from .solution import solve_at, solved_data
from .unmeasured import with_zeros_named


@dataclass(frozen=True)
class DesignSource:
    spec: Spec
    original: Spec | None = None  # before its ports were renormalised

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def origin(self) -> str:
        """The file, or ""."""
        return self.spec.origin

    @property
    def z0(self) -> Array:
        return self.spec.references(self.spec.frequency)

    def with_ports(self, name: str, numbering: str | None, z0: Any) -> "DesignSource":
        """Under the name, port numbering and references that its files will have."""
        spec = replace(self.spec, name=name).with_numbering(numbering)
        if z0 is None:
            return DesignSource(spec)
        with at_key("renormalize", z0):
            new = references(z0, spec.ports)[np.argsort(port_order(spec.numbering, spec.ports))]
        moved = spec.with_ports(new, spec.numbering)
        if spec.z0 is None or (spec.z0 != new).any():  # there the goals would ask something else
            keys = {key: value for key, value in moved.keys.items() if key != "goal"}
            moved = replace(moved, keys=keys, goals=())
        return DesignSource(moved, spec)

    def data(self, tol: float, progress: Progress) -> Data:
        """S at the frequencies to write, within `tol`."""
        progress(f"solving the {'line' if self.spec.network.line else 'network'}")
        done = solve_at(self.spec, self.spec.frequency, tol, progress)
        how = SolverFigures(
            method=done.method, steps=done.steps, error_estimate=done.error_estimate
        )
        return replace(solved_data(done, self.origin), solver=how)


@dataclass(frozen=True)
class DataSource:
    known: Data
    spec = None
    original = None

    @property
    def name(self) -> str:
        return self.known.name

    @property
    def origin(self) -> str:
        return self.known.origin

    @property
    def z0(self) -> Array:
        return self.known.z0

    def with_ports(self, name: str, numbering: str | None, z0: Any) -> "DataSource":
        if numbering and self.known.numbering not in NUMBERINGS:
            raise InputError(
                "this data states no numbering, and keeps its own order. Leave the option out"
            )
        data = with_zeros_named(self.known)  # before z0 hides the zeros
        notes = *data.notes, *(text for text, _ in sample_faults(data))
        return DataSource(
            replace(data, name=name, notes=notes).with_numbering(numbering).on(z0).fixed()
        )

    def data(self, tol: float, progress: Progress) -> Data:
        return self.known


Source: TypeAlias = DesignSource | DataSource
