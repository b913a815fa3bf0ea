"""A design as one TOML text that needs no other file."""

from typing import Any

import numpy as np
import tomli_w

from ..solver.common import Array
from .model import Spec
from .sections import keys_of

_SAMPLED = "# Python functions were sampled into the tables below.\n"


def design_text(spec: Spec, parameters: bool = True) -> str:
    keys = {k: v for k, v in spec.keys.items() if parameters or k != "parameters"}
    keys["name"] = spec.name
    defaults = keys.get("line", {})
    sampled = {name: raw for name, raw in defaults.items() if _has_function(raw)}
    tables = []
    for table, section in zip(keys["section"], spec.line, strict=True):
        kind = table.get("type", defaults.get("type")).strip().lower()
        rival = {"width": "impedance", "impedance": "width"}
        inherited = {
            k: v for k, v in sampled.items() if k in keys_of(kind) and rival.get(k) not in table
        }
        even = np.linspace(0, section.length, 2049)
        tables.append(_tabulated(inherited | table, np.union1d(even, section.panels.edges)))
    keys["section"] = tables
    if defaults:
        keys["line"] = {name: raw for name, raw in defaults.items() if name not in sampled}
    if "drive" in keys:  # a function of frequency has no form in a file, and no part in the model
        keys["drive"] = {k: _tabulated(v) for k, v in keys["drive"].items() if not _has_function(v)}
    return (_SAMPLED if _has_function(spec.keys) else "") + tomli_w.dumps(keys)


def _has_function(raw: Any) -> bool:
    inner = raw.values() if isinstance(raw, dict) else raw if isinstance(raw, list) else ()
    return callable(raw) or any(map(_has_function, inner))


def _tabulated(raw: Any, x: Array | None = None) -> Any:
    if isinstance(raw, dict):
        return {key: _tabulated(value, x) for key, value in raw.items()}
    if isinstance(raw, list):
        return [_tabulated(value, x) for value in raw]
    if callable(raw) and x is not None:
        return {"x": x.tolist(), "values": np.array([raw(at) for at in x.tolist()], float).tolist()}
    return str(raw).strip("()") if isinstance(raw, complex) else raw
