"""The [drive] table: the source and load for voltages and currents along the line."""

import re
from collections.abc import Mapping
from numbers import Complex
from typing import Any

import numpy as np

from ..errors import InputError
from ..solver.common import Array
from . import units
from .values import Scope, at_key, check_keys, number, read_formula

KEYS = {"source_voltage": "V", "source_impedance": "ohm", "load_impedance": "ohm"}
_TERMINATIONS = {"open": np.inf, "inf": np.inf, "short": 0.0}


def read_drive(raw: object, f: Array, conductors: int, scope: Scope) -> dict[str, Array]:
    """Read the keys of [drive] that are given, each as a complex array (F, conductors).

    A single source voltage drives only the first conductor. A single impedance applies to all.
    """
    drive = {}
    for key, given in check_keys(raw, [], KEYS).items():
        with at_key(key, given):
            others = [0 if key == "source_voltage" else given] * (conductors - 1)
            each = given if isinstance(given, list) else [given, *others]
            if len(each) != conductors:
                raise InputError(f"give one value, or one for each of the {conductors} conductors")
            values = np.stack([_read_spectrum(item, KEYS[key], f, scope) for item in each], axis=1)
            is_open = np.isinf(values) & (KEYS[key] == "ohm")
            if not (is_open | (abs(values) < 1e30)).all():
                raise InputError("this is not a finite number at every frequency. Correct it")
            drive[key] = np.where(is_open, np.inf, values)
    return drive


def ignored_by_goals(drive: Mapping[str, Array], z0: Array | None) -> list[str]:
    """A warning if [drive] has other ends than the references `z0` (P,), near ends first."""
    ends = np.full((2, 1), np.nan) if z0 is None else z0.reshape(2, -1)
    differing = [
        key
        for key, reference in zip(("source_impedance", "load_impedance"), ends, strict=True)
        if key in drive and not np.allclose(drive[key], reference, rtol=1e-6, atol=0)
    ]
    if not differing:
        return []
    return [
        f"the goals ignore {' and '.join(differing)} of [drive]: they are judged between the "
        "references of [ports]. Give a resistive source or load as z0 there. For any other, "
        "`nutl fields` gives the voltage and current that it leads to"
    ]


def _read_spectrum(raw: Any, dimension: str, f: Array, scope: Scope) -> Array:
    """Evaluate one value of [drive] at the frequencies `f`."""
    value: Any
    if isinstance(raw, Mapping):
        value = read_formula(raw, scope, "f", "j")(scope.numbers() | {"f": f + 0j, "j": 1j})
    elif callable(raw):
        with np.errstate(all="ignore"):
            value = [raw(hertz) for hertz in f]
    elif isinstance(raw, str) and raw.strip().lower() in _TERMINATIONS:
        value = _TERMINATIONS[raw.strip().lower()]
    elif isinstance(raw, float) or (isinstance(raw, Complex) and raw.imag):
        value = raw
    elif isinstance(raw, str) and (found := _parse_complex(raw, dimension)) is not None:
        value = found
    else:
        value = number(raw, dimension, scope)
    return np.broadcast_to(np.asarray(value, complex), f.shape)


def _parse_complex(text: str, dimension: str) -> complex | None:
    """Parse text like "50+25j" or "50 - j25 ohm". Return None for anything else."""
    bare = re.sub(rf"(?i)\s|{dimension}s?$", "", units.normalise_text(text))
    try:
        return complex(re.sub(r"j([\d.]+)$", r"\1j", bare)) if re.search(r"\dj|j\d", bare) else None
    except ValueError:
        return None
