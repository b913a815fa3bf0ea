"""The [line] and [[section]] tables."""

from collections.abc import Iterator, Mapping
from dataclasses import MISSING, replace
from pathlib import Path
from typing import Any

from ..errors import InputError, blame, suggestion
from ..solver.lines import TYPES
from ..solver.lines.base import Key, Strip
from ..solver.profiles.shapes import Profile
from ..solver.sections.section import Section, build_section
from . import values
from .values import Scope, at_key, choice, table_of

MOST_SECTIONS = 5000
_LOSSES = ("conductivity", "roughness", "tan_delta")
Table = Mapping[str, Any]


def keys_of(kind: str) -> dict[str, Key]:
    keys = {"length": Key("m", MISSING, None, "number", ()), **TYPES[kind].keys()}
    if issubclass(TYPES[kind], Strip):
        keys["impedance"] = Key("ohm", None, None, "number", ())
    return keys


_DIMENSIONS = {name: key.unit for kind in TYPES for name, key in keys_of(kind).items()}


def with_tables(table: object, folder: Path) -> Any:
    """A section or the defaults, with CSV files read in."""
    if not isinstance(table, Mapping):
        return table
    loaded = dict(table)
    for name in _DIMENSIONS.keys() & table.keys():
        with blame(name):
            loaded[name] = values.with_tables(table[name], name, _DIMENSIONS[name], folder)
    return loaded


def read_line(
    defaults: object, tables: object, scope: Scope, f_max: float
) -> tuple[tuple[Section, ...], list[str]]:
    """The sections, and the warnings about them."""
    with blame("[line]"):
        defaults = table_of(defaults, [], ["type", *_DIMENSIONS])
    if not isinstance(tables, list) or not 1 <= len(tables) <= MOST_SECTIONS:
        raise InputError(f"a design has 1 to {MOST_SECTIONS} sections, each under [[section]]")
    line: list[Section] = []
    places: dict[str, list[int]] = {}
    idle = set(defaults) - {"type"}
    for index, table in enumerate(tables, 1):
        with blame(f"section {index}"):
            kind, given = _merged(defaults, table)
            section = _section(kind, given, scope)
            if line and section.conductors != line[0].conductors:
                raise InputError(
                    f"it has {section.conductors} conductors, but section 1 has "
                    f"{line[0].conductors}. Give all sections the same number"
                )
        line.append(section)
        idle -= keys_of(kind).keys()
        for caution in (*section.cautions(f_max), *_cautions(kind, defaults, given, section)):
            places.setdefault(caution, []).append(index)
    for name in sorted(idle):
        with blame("[line]"), at_key(name, defaults[name]):
            raise InputError(f"no section's type takes this key. {suggestion(name, keys_of(kind))}")
    return tuple(line), _worded(places, len(line))


def _merged(defaults: Table, table: Any) -> tuple[str, dict[str, Any]]:
    kind = table_of(table, [], ["type", *_DIMENSIONS]).get("type", defaults.get("type"))
    if kind is None:
        raise InputError(f"the key type is missing. Add one of: {', '.join(TYPES)}")
    with at_key("type", kind):
        kind = choice(kind, TYPES)
    keys = keys_of(kind)
    rivals = {"width", "impedance"} if {"width", "impedance"} <= keys.keys() else set()
    overridden = rivals if rivals & table.keys() else set()
    given = {k: v for k, v in defaults.items() if k in keys and k not in overridden} | dict(table)
    given.pop("type", None)
    if len(rivals & given.keys()) > 1:
        raise InputError("width and impedance are both given. Keep one, and the other follows")
    required = [name for name, key in keys.items() if key.default is MISSING]
    if "impedance" in rivals & given.keys():
        required.remove("width")
    with blame(f"type {kind}"):
        table_of(given, required, [name for name in keys if name not in required])
    return kind, given


def _section(kind: str, given: Table, scope: Scope) -> Section:
    keys = keys_of(kind)
    with at_key("length", given["length"]):
        length = values.number(given["length"], "m", scope)
        if not 1e-12 <= length <= 1e8:
            raise InputError("a length must be above zero, from 1e-12 to 1e8 m. Correct it")
    read = {}
    for name, raw in given.items():
        with at_key(name, raw):
            if keys[name].choices:
                read[name] = choice(raw, keys[name].choices)
            elif name != "length":
                read[name] = values.value(raw, keys[name].unit, replace(scope, length=length))
    return build_section(TYPES[kind], length, read)


def _cautions(kind: str, defaults: Table, given: Table, section: Section) -> Iterator[str]:
    for name in _LOSSES:
        if name in defaults and name not in given:
            yield f"the type {kind} takes no {name}, so that of [line] adds no loss"
    for name, value in section.values.items():
        if isinstance(value, Profile) and value.electrical and name not in ("impedance", "phi"):
            yield f"the Klopfenstein shape meets its return loss as an impedance, not as {name}"


def _worded(places: Mapping[str, list[int]], count: int) -> list[str]:
    def where(indices: list[int]) -> str:
        listed = ", ".join(map(str, indices[:6])) + (" and more" if indices[6:] else "")
        return "" if len(indices) == count else f"section{'s' if indices[1:] else ''} {listed}: "

    # Of warnings that differ only in their numbers, a few stand for all.
    kinds: dict[str, list[str]] = {}
    for text, indices in places.items():
        kinds.setdefault("".join(filter(str.isalpha, text)), []).append(where(indices) + text)
    more = "the last warning holds for {} more sections too, with other numbers"
    return [
        text
        for texts in kinds.values()
        for text in (texts if len(texts) <= 4 else [*texts[:3], more.format(len(texts) - 3)])
    ]
