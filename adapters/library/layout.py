"""One model as an HDF5 group. docs/formats.md gives the layout."""

import json
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import singledispatch
from typing import Any, NotRequired, TypedDict

import h5py
import numpy as np

from ..common import Array, DataError
from ..macromodel.model import CascadeModel, DelayedModel, Macromodel, RationalModel, WiredModel
from ..touchstone.writer import Style
from .delays import block_arrays, from_blocks, from_terms, term_arrays, version_of
from .wired import from_wiring, wiring_arrays

MAX_BYTES = 2**32  # of one dataset
_TEXTS = ("netlist", "summary", "touchstone", "design")
_OWN_NAMES = {
    *_TEXTS,
    *[
        "frequency",
        "s",
        "z0",
        "parameters",
        "macromodel",
        "poles",
        "residues",
        "constant",
        "violations",
    ],
    *["ends", "orders", "blocks", "waves", "delays", "terms", "wiring", "parts"],
}


class Damaged(DataError):
    """The file's bytes are not those of a whole library."""


@dataclass(frozen=True, eq=False)
class Record:
    """All that is kept of one model."""

    name: str
    frequency: Array = field(repr=False)  # (F,) Hz
    s: Array = field(repr=False)  # (F, P, P)
    z0: Array  # (P,) ohms
    macromodel: Macromodel
    netlist: str = field(repr=False)
    summary: Mapping[str, Any] = field(repr=False)
    parameters: dict[str, float]  # SI
    design: str | None = field(repr=False)  # TOML with its tables inline; None for imported data
    comments: tuple[str, ...] = field(repr=False)  # of its Touchstone file
    style: Style = field(repr=False)


@singledispatch
def arrays_of(model: Macromodel) -> dict[str, Array]:
    """Each form of model registers its arrays here, and its reader in READERS."""
    raise NotImplementedError(type(model))


@arrays_of.register
def _(model: RationalModel) -> dict[str, Array]:
    return {"poles": model.poles, "residues": model.residues, "constant": model.constant}


def _from_poles(arrays: Mapping[str, Array], **figures: Any) -> Macromodel:
    poles, residues, constant = arrays["poles"], arrays["residues"], arrays["constant"]
    if residues.shape != (len(poles), *constant.shape):
        raise DataError("the model's poles and residues differ in number. Export it again")
    return RationalModel(poles, residues, constant, **figures)


arrays_of.register(CascadeModel, block_arrays)
arrays_of.register(DelayedModel, term_arrays)
arrays_of.register(WiredModel, wiring_arrays)
READERS: dict[str, Callable[..., Macromodel]] = {  # by an array that it has
    "poles": _from_poles,
    "orders": from_blocks,
    "terms/delays": from_terms,
    "wiring/nodes": from_wiring,
}


def write_record(group: Any, record: Record) -> None:
    model = record.macromodel
    texts = {
        "netlist": record.netlist,
        "summary": json.dumps(record.summary),
        "touchstone": json.dumps({"comments": record.comments, **asdict(record.style)}),
        "design": record.design,
    }
    arrays = {
        "frequency": record.frequency,
        "s": record.s,
        "z0": record.z0,
        **{f"macromodel/{name}": array for name, array in arrays_of(model).items()},
        "macromodel/violations": np.reshape(model.violations, (-1, 2)),
    }
    for name, array in arrays.items():
        _store(group, name, np.asarray(array))
    for name, text in texts.items():
        if text is not None:
            _store(group, name, fixed_text(text))
    for name in ("max_error", "passive", "max_singular_value"):
        group["macromodel"].attrs[name] = float(getattr(model, name))
    if goals := record.summary.get("goals"):
        group.attrs["margin_db"] = min(goal["margin_db"] for goal in goals)
    sound = record.summary.get("model_ok", record.summary["ok"])
    figures = (sound, len(record.z0), model.order, model.max_error)
    group.attrs["catalogue"] = np.array([*figures, *record.frequency[[0, -1]]], float)
    write_parameters(group, record.parameters)


def write_parameters(group: Any, parameters: Mapping[str, float]) -> None:
    group.create_group("parameters").attrs.update(parameters)


def fixed_text(text: str) -> Array:
    """A string of fixed length, which unlike one of variable length lies where checksums see it."""
    data = text.encode(errors="replace")
    return np.array(data, h5py.string_dtype("utf-8", max(len(data), 1)))


def _store(group: Any, name: str, array: Array) -> None:
    group.create_dataset(name, data=array).attrs["crc32"] = np.uint32(zlib.crc32(array.tobytes()))


def member(group: Any, name: str) -> Any:
    """group[name], unless that leads elsewhere."""
    if not is_held(group, name):
        found = "is missing. Export the model again"
        if name in group:
            found = "is a link, which is not followed. Use what it leads to, or put a copy there"
        raise DataError(f"{group.name.rstrip('/')}/{name} {found}")
    return group[name]


def is_held(group: Any, name: str) -> bool:
    """Whether group[name] is an object in this file, and not a link."""
    return isinstance(group.get(name, getlink=True), h5py.HardLink)


def is_model(item: Any) -> bool:
    return isinstance(item, h5py.Group) and ("catalogue" in item.attrs or "macromodel" in item)


def models_of(file: Any) -> Iterator[tuple[str, Any]]:
    """Each model's name and group, without the soft links and data that a user put among them."""
    models = file["models"]
    for name in models:
        link = models.get(name, getlink=True)
        if isinstance(link, h5py.SoftLink):
            continue
        item = models[name] if isinstance(link, h5py.HardLink) else member(models, name)
        if is_model(item):
            yield name, item


def datasets(group: Any, depth: int = 0) -> dict[str, Array]:
    """Every dataset of a model by its path, each held in this file and true to its checksum."""
    found: dict[str, Array] = {}
    for name in group:
        if name not in _OWN_NAMES and not is_held(group, name):
            continue  # a link that a user added
        item = member(group, name)
        if isinstance(item, h5py.Group) and depth < 5:
            found |= {f"{name}/{path}": a for path, a in datasets(item, depth + 1).items()}
        elif not isinstance(item, h5py.Dataset) or item.is_virtual or item.external:
            raise DataError(f"{item.name} is not held in this file, and is not followed. Remove it")
        elif item.nbytes > MAX_BYTES:
            raise DataError(f"{item.name} is over the limit of {MAX_BYTES} bytes. Remove it")
        else:
            found[name] = array = item[...]
            if "crc32" in item.attrs and item.attrs["crc32"] != zlib.crc32(array.tobytes()):
                raise Damaged(f"{item.name} is damaged. Restore it, or export the model again")
    return found


def read_record(group: Any, name: str) -> Record:
    data = datasets(group)
    f, s, z0 = data["frequency"], data["s"], data["z0"]
    texts = {path: bytes(data[path].item()).decode() for path in _TEXTS if path in data}
    figures, touchstone = group["macromodel"].attrs, json.loads(texts["touchstone"])
    arrays = {p.removeprefix("macromodel/"): a for p, a in data.items() if "macromodel/" in p}
    usual = ("poles", "orders", "terms/delays")[version_of(group) - 1]  # to say what is missing
    usual = "wiring/nodes" if "wiring" in group["macromodel"] else usual
    model = READERS[next((name for name in READERS if name in arrays), usual)](
        arrays,
        max_error=float(figures["max_error"]),
        passive=bool(figures["passive"]),
        max_singular_value=float(figures["max_singular_value"]),
        violations=tuple((low, high) for low, high in arrays["violations"].tolist()),
    )
    if s.shape != (len(f), len(z0), len(z0)) or model.response(0).shape[1:] != s.shape[1:]:
        raise DataError(f"the arrays of {group.name} differ in size. Export the model again")
    return Record(
        name=name,
        frequency=f,
        s=s,
        z0=z0,
        macromodel=model,
        netlist=texts["netlist"],
        summary=json.loads(texts["summary"]),
        parameters=read_parameters(group),
        design=texts.get("design"),
        comments=tuple(touchstone.pop("comments")),
        style=Style(**touchstone),
    )


def read_parameters(group: Any) -> dict[str, float]:
    return {name: float(value) for name, value in member(group, "parameters").attrs.items()}


class Entry(TypedDict):
    name: str
    parameters: dict[str, float]
    ok: bool  # of the model, whether or not its line meets its goals
    ports: int
    order: int
    max_error: float
    band: list[float]
    goals_met: NotRequired[bool]
    margin_db: NotRequired[float]  # the least of any goal


def read_entry(group: Any, name: str) -> Entry:
    """What a listing shows, from attributes alone."""
    ok, ports, order, error, start, stop = group.attrs["catalogue"].tolist()
    entry: Entry = {
        "name": name,
        "parameters": read_parameters(group),
        "ok": bool(ok),
        "ports": int(ports),
        "order": int(order),
        "max_error": error,
        "band": [start, stop],
    }
    if "margin_db" in group.attrs:
        entry["margin_db"] = float(group.attrs["margin_db"])
        entry["goals_met"] = entry["margin_db"] >= 0
    return entry
