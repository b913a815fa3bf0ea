"""Libraries of models."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

from ..adapters.files import checked_name, same_file, write_files
from ..adapters.library import edits, store
from ..adapters.library.layout import Entry, Record, member, read_entry, read_record
from ..adapters.macromodel.model import Macromodel
from ..adapters.spice.writer import subcircuit_name
from ..design.model import Design
from ..design.reader import from_text
from ..design.values import Scope, at_key, quantity
from ..design.writer import pin_legacy_models
from ..errors import InputError, error_context, suggestion
from ..outputs.files import paths_of, texts_of
from ..solver.common import Complexes, Reals
from ..sources.networks import as_network

if TYPE_CHECKING:
    from skrf import Network

    from ..models.summary import Summary

File = str | os.PathLike[str]
Entries = list[Entry]
Failures = list[edits.Failed]
Names = str | Iterable[str]
Paths = list[Path]
Strings = list[str]
_Row = TypeVar("_Row", Entry, edits.Failed)


@dataclass(frozen=True, eq=False)
class Model:
    """One model of a library, loaded whole."""

    name: str
    parameters: Mapping[str, float]  # SI
    frequency: Reals = field(repr=False)  # (F,) Hz
    s: Complexes = field(repr=False)  # (F, P, P)
    z0: Reals  # (P,) ohms
    macromodel: Macromodel
    netlist: str = field(repr=False)
    summary: "Summary" = field(repr=False)
    _record: Record = field(repr=False)

    @cached_property
    def network(self) -> "Network":
        return as_network(self.name, self.frequency, self.s, self.z0, self._record.comments)

    @cached_property
    def design(self) -> Design | None:
        """The design to rebuild it from; None for a model of imported data."""
        with error_context(f"the design of {self.name}"):
            return None if self._record.design is None else from_text(self._record.design)


@dataclass(frozen=True)
class Library:
    """An HDF5 file of models. Each call opens it afresh, and each change is all or nothing."""

    path: File

    def list(self, where: Mapping[str, Any] | None = None) -> Entries:
        """`name`, `parameters`, `ok`, `ports`, `order`, `max_error` and `band` of each model.

        A model with goals also has `goals_met` and `margin_db`.
        `where` maps a parameter to a value, or to a range (low, high); values may have units.
        """
        with self._reading() as file:
            models = file["models"]
            entries = [read_entry(member(models, name), name) for name in models]
        with error_context(self.path):
            return _select(entries, where or {})

    def failures(self, where: Mapping[str, Any] | None = None) -> Failures:
        """`name`, `parameters` and `reason` of each point of a sweep that gave no model."""
        with self._reading() as file:
            failed = edits.failures(file)
        with error_context(self.path):
            return _select(failed, where or {}) if failed else []

    def load(self, name: str) -> Model:
        (r,) = self._read_records(name)
        arrays, summary = (r.frequency, r.s, r.z0), cast("Summary", r.summary)
        return Model(name, r.parameters, *arrays, r.macromodel, r.netlist, summary, r)

    def add(self, others: File | Iterable[File], *, replace: bool = False) -> Strings:
        """Copy in the models of other libraries, making the file if need be. Returns the names."""
        sources = {}
        for other in [others] if isinstance(others, str | os.PathLike) else others:
            with error_context(other):
                sources[Path(other)] = edits.validate_models(Path(other))
        with error_context(self.path):
            edits.add(Path(self.path), sources, replace)
        return [name for names in sources.values() for name in names]

    def remove(self, names: Names) -> None:
        with self._reading() as file:
            edits.require_models(file, chosen := _name_list(names))
        with error_context(self.path):
            edits.remove(Path(self.path), chosen)

    def extract(self, names: Names, folder: File) -> Paths:
        """Write each model's design, and its Touchstone file, netlist and summary as exported."""
        contents: dict[Path, bytes] = {}
        for record in self._read_records(names):
            paths = paths_of(Path(folder), record.name, len(record.z0))
            contents |= {paths[kind]: text for kind, text in texts_of(record).items()}
            if record.design is not None:  # under a name that is not the user's own design file's
                design = pin_legacy_models(record.design)
                contents[Path(folder, f"{record.name}.design.toml")] = design.encode()
        with error_context(folder):
            write_files(contents)
        return [*contents]

    def extract_lib(self, names: Names, path: File) -> None:
        """Write the subcircuits of several models into one SPICE file, for `.include`."""
        netlists: dict[str, Record] = {}
        for record in self._read_records(names):
            first = netlists.setdefault(subcircuit_name(record.name).lower(), record)
            if first is not record:
                raise InputError(
                    f"{self.path}: SPICE cannot tell {first.name!r} from {record.name!r}. "
                    "Extract them into separate files"
                )
        with error_context(path):
            if same_file(Path(path), Path(self.path)):
                raise InputError("this is the library itself. Choose another name")
            write_files({Path(path): "*\n".join(r.netlist for r in netlists.values()).encode()})

    @contextmanager
    def _reading(self) -> Iterator[Any]:
        with error_context(self.path), store.reading(Path(self.path)) as file:
            yield file

    def _read_records(self, names: Names) -> Iterable[Record]:
        with self._reading() as file:
            edits.require_models(file, chosen := _name_list(names))
            return [read_record(member(file["models"], checked_name(n)), n) for n in chosen]


def _name_list(names: Names) -> Strings:
    return [names] if isinstance(names, str) else [*dict.fromkeys(names)]


def _select(entries: list[_Row], where: Mapping[str, Any]) -> list[_Row]:
    known = {name for entry in entries for name in entry["parameters"]}
    for name, wanted in where.items():
        with at_key(name, wanted):
            if name not in known:
                raise InputError(f"no model has this parameter. {suggestion(name, sorted(known))}")
            bounds = wanted if isinstance(wanted, tuple | list) else [wanted]
            sizes = [quantity(bound, Scope({}))[0] for bound in bounds]
            if len(sizes) not in (1, 2):
                raise InputError("give one value, or the two ends of a range")
        slack = 1e-9 * max(map(abs, sizes))
        low, high = min(sizes) - slack, max(sizes) + slack
        entries = [e for e in entries if low <= e["parameters"].get(name, math.nan) <= high]
    return entries
