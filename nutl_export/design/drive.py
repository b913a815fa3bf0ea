"""The [drive] table: the source and load for voltages and currents along the line."""

import re
from collections.abc import Mapping
from numbers import Complex
from typing import Any

import numpy as np

from ..errors import InputError
from ..solver.common import Array
from . import units
from .values import Scope, at_key, formula_in, number, table_of

KEYS = {"source_voltage": "V", "source_impedance": "ohm", "load_impedance": "ohm"}
_WORDS = {"open": np.inf, "inf": np.inf, "short": 0.0}


def read_drive(raw: object, f: Array, conductors: int, scope: Scope) -> dict[str, Array]:
    """The keys that are given, each as (F, n). One voltage drives the first conductor alone."""
    drive = {}
    for key, given in table_of(raw, [], KEYS).items():
        with at_key(key, given):
            others = [0 if key == "source_voltage" else given] * (conductors - 1)
            each = given if isinstance(given, list) else [given, *others]
            if len(each) != conductors:
                raise InputError(f"give one value, or one for each of the {conductors} conductors")
            values = np.stack([_spectrum(item, KEYS[key], f, scope) for item in each], axis=1)
            is_open = np.isinf(values) & (KEYS[key] == "ohm")
            if not (is_open | (abs(values) < 1e30)).all():
                raise InputError("this is not a finite number at every frequency. Correct it")
            drive[key] = np.where(is_open, np.inf, values)
    return drive


def _spectrum(raw: Any, dimension: str, f: Array, scope: Scope) -> Array:
    value: Any
    if isinstance(raw, Mapping):
        value = formula_in(raw, scope, "f", "j")(scope.numbers() | {"f": f + 0j, "j": 1j})
    elif callable(raw):
        with np.errstate(all="ignore"):
            value = [raw(hertz) for hertz in f]
    elif isinstance(raw, str) and raw.strip().lower() in _WORDS:
        value = _WORDS[raw.strip().lower()]
    elif isinstance(raw, float) or (isinstance(raw, Complex) and raw.imag):
        value = raw
    elif isinstance(raw, str) and (found := _complex(raw, dimension)) is not None:
        value = found
    else:
        value = number(raw, dimension, scope)
    return np.broadcast_to(np.asarray(value, complex), f.shape)


def _complex(text: str, dimension: str) -> complex | None:
    """ "50+25j" or "50 - j25 ohm"."""
    bare = re.sub(rf"(?i)\s|{dimension}s?$", "", units.tidy(text))
    try:
        return complex(re.sub(r"j([\d.]+)$", r"\1j", bare)) if re.search(r"\dj|j\d", bare) else None
    except ValueError:
        return None
