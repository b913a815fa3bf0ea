"""Write a design as one TOML text that needs no other file."""

import tomllib
from collections.abc import Mapping
from typing import Any

import numpy as np
import tomli_w

from ..solver.common import Array
from .model import Spec
from .sections import section_keys, with_defaults

_SAMPLED_NOTE = "# Python functions were sampled into the tables below.\n"
# The default line models of the first release, which did not write them into stored designs.
_LEGACY_MODELS = {
    "microstrip": "dispersive",
    "coupled_microstrip": "quasi-static",
    "cpw": "dispersive",
}


def design_text(spec: Spec, parameters: bool = True, models: bool = True) -> str:
    """The design as TOML, with Python functions sampled into tables.

    `parameters=False` leaves out [parameters]. `models=False` leaves out the line models that the
    design did not name, as the first release did.
    """
    keys = {k: v for k, v in spec.keys.items() if parameters or k != "parameters"}
    keys["name"] = spec.name
    defaults = keys.get("line", {})
    sampled = {name: raw for name, raw in defaults.items() if _has_function(raw)}
    tables = []
    for table, section in zip(keys["section"], spec.line, strict=True):
        if models and _names_no_model(table, defaults):
            table = table | {"model": section.values["model"]}
        inherited = {k: v for k, v in sampled.items() if k in with_defaults(defaults, table)[1]}
        if "impedance" in table and "traces" in inherited:  # it replaces the widths of [line]
            inherited["traces"] = [
                {k: v for k, v in trace.items() if k != "width" or trace.get("ground")}
                for trace in inherited["traces"]
            ]
        even = np.linspace(0, section.length, 2049)
        tables.append(_tabulate(inherited | table, np.union1d(even, section.panels.edges)))
    keys["section"] = tables
    if defaults:
        keys["line"] = {name: raw for name, raw in defaults.items() if name not in sampled}
    if "drive" in keys:  # drop functions of frequency, which do not affect the model
        keys["drive"] = {k: _tabulate(v) for k, v in keys["drive"].items() if not _has_function(v)}
    return (_SAMPLED_NOTE if _has_function(spec.keys) else "") + tomli_w.dumps(keys)


def pin_legacy_models(text: str) -> str:
    """Name the first release's line model in each section of a stored design that names none."""
    try:
        keys = tomllib.loads(text)
        defaults = keys.get("line", {})
        unnamed = [
            table
            for table in keys["section"]
            if _line_type(table, defaults) in _LEGACY_MODELS and _names_no_model(table, defaults)
        ]
    except (ValueError, RecursionError, KeyError, TypeError, AttributeError):
        return text  # it is damaged; the reader will report how
    if not unnamed:
        return text
    for table in unnamed:
        table["model"] = _LEGACY_MODELS[_line_type(table, defaults)]
    return (_SAMPLED_NOTE if text.startswith(_SAMPLED_NOTE) else "") + tomli_w.dumps(keys)


def _line_type(table: Mapping[str, Any], defaults: Mapping[str, Any]) -> str:
    return str(table.get("type", defaults.get("type"))).strip().lower()


def _names_no_model(table: Mapping[str, Any], defaults: Mapping[str, Any]) -> bool:
    """True if a section has a choice of line model and makes none.

    The model of [line] counts only for microstrip, as it did in the first release.
    """
    kind = _line_type(table, defaults)
    inherited = kind == "microstrip" and "model" in defaults
    return "model" in section_keys(kind) and "model" not in table and not inherited


def _has_function(raw: Any) -> bool:
    inner = raw.values() if isinstance(raw, dict) else raw if isinstance(raw, list) else ()
    return callable(raw) or any(map(_has_function, inner))


def _tabulate(raw: Any, x: Array | None = None) -> Any:
    if isinstance(raw, dict):
        return {key: _tabulate(value, x) for key, value in raw.items()}
    if isinstance(raw, list):
        return [_tabulate(value, x) for value in raw]
    if callable(raw) and x is not None:
        return {"x": x.tolist(), "values": np.array([raw(at) for at in x.tolist()], float).tolist()}
    return str(raw).strip("()") if isinstance(raw, complex) else raw
