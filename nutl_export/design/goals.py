"""Read the [[goal]] tables of a design into limit lines."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..adapters.network.waves import entry_name
from ..errors import InputError, error_context
from ..solver.common import Array
from ..wording import hertz
from . import units
from .numbering import port_order
from .values import Scope, at_key, check_keys, number

MAX_GOALS = 200
MIN_DB = -200
_S_NAME = re.compile(r"s([dc]{2})?(?:(\d)(\d)|(\d{1,4})[,_](\d{1,4}))", re.ASCII)


@dataclass(frozen=True, eq=False)
class LimitLine:
    """Limits in dB on `out @ S @ into` over a band, with S in the design's numbering."""

    s: str  # "S21", "S10,2" or "Sdd21"
    low: float  # Hz
    high: float
    min_db: float | None
    max_db: float | None
    out: Array = field(repr=False)  # (P,) a real unit vector
    into: Array = field(repr=False)

    @property
    def modal(self) -> bool:
        """True for a mixed-mode parameter such as Sdd21."""
        return self.s[1] in "dc"

    def of(self, s: Array) -> Array:
        """The limited S-parameter (F,), from S (F, P, P)."""
        return np.asarray(self.out @ s @ self.into)

    def with_numbering(self, old: str, new: str) -> "LimitLine":
        """The same limit on the same path, in another numbering. Modes keep their names."""
        ports = len(self.out)
        order = np.argsort(port_order(old, ports))[port_order(new, ports)]
        out, into = self.out[order], self.into[order]
        name = self.s if self.modal else entry_name(int(out.argmax()), int(into.argmax()))
        return replace(self, s=name, out=out, into=into)


def read_goals(
    raw: object, f: Array, ports: int, numbering: str, z0: Array | None, scope: Scope
) -> tuple[LimitLine, ...]:
    """Read the goals for the band `f`. `z0` has the near ends first."""
    tables = goal_tables(raw)
    if len(tables) > MAX_GOALS:
        raise InputError(f"there are {len(tables)} goals; the limit is {MAX_GOALS}. Give fewer")
    goals = []
    for index, table in enumerate(tables):
        with error_context(f"goal {index + 1}"):
            given = check_keys(table, ["s"], ["from", "to", "min_db", "max_db"])
            with at_key("s", given["s"]):
                name, out, into = _read_s_parameter(given["s"], ports, numbering, z0)
            goals.append(
                LimitLine(
                    name, *_read_band(given, f, scope), *_read_limits(given, scope), out, into
                )
            )
    return tuple(goals)


def goal_tables(raw: Any) -> list[Any]:
    """The goals as a list. A single [goal] is accepted for [[goal]]."""
    return raw if isinstance(raw, list) else [raw]


def _read_s_parameter(
    raw: object, ports: int, numbering: str, z0: Array | None
) -> tuple[str, Array, Array]:
    """Parse a name like S21 or Sdd21 into its usual spelling and its `out` and `into` vectors."""
    text = (
        re.sub(r"[\s()\[\]]", "", units.normalise_text(raw).lower()) if isinstance(raw, str) else ""
    )
    if not (match := _S_NAME.fullmatch(text)):
        raise InputError(
            'this is not the name of one S-parameter. Write it like "S21", "S10,2" or "Sdd21", '
            "with one [[goal]] for each"
        )
    modes, numbers = match[1] or "", [int(n) for n in match.groups()[1:] if n]
    name = entry_name(numbers[0] - 1, numbers[1] - 1, modes)
    if not modes:
        if not all(1 <= n <= ports for n in numbers):
            raise InputError(
                f"the design has {ports} ports. Use numbers from 1 to {ports}"
                if ports > 1
                else 'the design has one port. Use "S11"'
            )
        return name, np.eye(ports)[numbers[0] - 1], np.eye(ports)[numbers[1] - 1]
    if ports % 2:
        raise InputError(
            f"modes take half of the ports as near ends, and {ports} is an odd number of ports. "
            'Use a name like "S11"'
        )
    # Neighbours are paired, at the near ends and then at the far ends, as `mixed_mode` does.
    pairs = np.arange(ports).reshape(2, -1)[:, : ports // 4 * 2].reshape(-1, 2)
    if not len(pairs):
        raise InputError('modes need a pair, and this is one conductor. Use a name like "S21"')
    if not all(1 <= n <= len(pairs) for n in numbers):
        raise InputError(
            f"the design has {len(pairs)} pairs of ports, with those at the near end first. "
            f"Use numbers from 1 to {len(pairs)}"
        )
    vectors = np.zeros((2, ports))
    for vector, mode, n in zip(vectors, modes, numbers, strict=True):
        if z0 is not None and np.ptp(z0[pairs[n - 1]]):
            raise InputError("the two ports of a pair differ in z0. Make them alike in [ports]")
        vector[pairs[n - 1]] = 0.5**0.5, 0.5**0.5 * (-1 if mode == "d" else 1)
    out, into = vectors[:, port_order(numbering, ports)]
    return name, out, into


def _read_band(given: Mapping[str, Any], f: Array, scope: Scope) -> tuple[float, float]:
    start, stop = float(f[0]), float(f[-1])
    ends = {"from": start, "to": stop}
    for key in filter(given.__contains__, ends):
        with at_key(key, given[key]):
            value = number(given[key], "Hz", scope)
            if not start * (1 - 1e-12) <= value <= stop * (1 + 1e-12):  # a formula may round
                raise InputError(
                    f"this is outside the design's band, {hertz(start)} to {hertz(stop)}. "
                    "Move it, or widen [frequency]"
                )
            if 0 < value < min(1e3, 1e-6 * stop) and not start and not isinstance(given[key], str):
                raise InputError(
                    f'a bare number is in Hz. Give the unit, as in "{value:g} GHz" or '
                    f'"{value:g} Hz"'
                )
            ends[key] = min(max(value, start), stop)
    low, high = ends.values()
    if low > high:
        raise InputError(f"from = {hertz(low)} is above to = {hertz(high)}. Swap them")
    return low, high


def _read_limits(given: Mapping[str, Any], scope: Scope) -> tuple[float | None, float | None]:
    levels = {}
    for key in filter(given.__contains__, ("min_db", "max_db")):
        with at_key(key, given[key]):
            level = levels[key] = number(given[key], "dB", scope)
            if level > 0:
                raise InputError(
                    "a passive line stays below 0 dB, so a loss is a negative level. For at least "
                    f"{level:g} dB of return loss or rejection write max_db = {-level:g}; for at "
                    f"most {level:g} dB of insertion loss, min_db = {-level:g}"
                )
            if level < MIN_DB:
                raise InputError(f"rounding hides levels below {MIN_DB} dB. Raise it")
    min_db, max_db = levels.get("min_db"), levels.get("max_db") or None  # every line is below 0 dB
    if min_db == 0:
        raise InputError("min_db = 0 leaves no room for any loss. Give a level such as -0.1")
    if min_db is None and max_db is None:
        raise InputError("it sets no limit. Add max_db or min_db, with a level below 0")
    if min_db is not None and max_db is not None and min_db >= max_db:
        raise InputError(
            f"min_db = {min_db:g} is not below max_db = {max_db:g}. Swap them, or move them apart"
        )
    return min_db, max_db
