"""Check a design, from a file or from Python, and build its line."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..adapters.files import check_name, file_name, read_text
from ..errors import InputError, error_context, excerpt, suggestion
from ..solver.common import Array
from . import sections, units
from .drive import ignored_by_goals, read_drive
from .free import free_parameters
from .goals import read_goals
from .model import Design, Spec
from .network import Network
from .numbering import NUMBERINGS, port_order
from .values import Quantity, Scope, at_key, check_keys, choice, number, quantity, require_table
from .writer import pin_legacy_models

MAX_MEGABYTES = 10
MAX_NESTING = 12
MAX_FREQUENCIES = 1_000_000
MAX_ENTRIES = 20_000_000  # points x ports^2
Keys = Mapping[str, Any]


def load_design(path: str | os.PathLike[str], parameters: Keys | None = None) -> Design:
    """Read and check a design file.

    Parameters
    ----------
    path : path
        A TOML design file. The CSV files that it names are relative to it.
    parameters : mapping, optional
        New values for names in its [parameters] table, as numbers in SI or as text like "0.5 mm".

    Returns
    -------
    Design
        Named after the file's stem, unless the file gives a `name`.

    Raises
    ------
    InputError
        If the design is invalid. The message names the file, the key and the remedy.
    """
    path = Path(path)
    with error_context(path):
        keys = {"name": file_name(path.stem), **load_keys(path)}
        return build_spec(keys, parameters, str(path)).as_design()


def load_keys(given: Path | Keys) -> Keys:
    """Read a file's keys, or copy a caller's, with CSV files inlined. Nothing is checked."""
    if isinstance(given, Path):
        return _inline_csv_files(
            _copy_plain(_parse_toml(read_text(given, MAX_MEGABYTES))), given.parent
        )
    return _inline_csv_files(_copy_plain(given), Path())


def build_design(**keys: Any) -> Design:
    """Build and check a design from the keys of a design file.

    Parameters
    ----------
    **keys
        `frequency` and `section`, and optionally `name`, `ports`, `parameters`, `line`, `goal`,
        `free` and `drive`. A table is a dict, and an array of tables is a list of dicts. A profile
        may also be a function of the position x in metres, which returns SI. CSV files are relative
        to the working folder.

    Returns
    -------
    Design
        Named "line", unless `name` is given.

    Raises
    ------
    InputError
        If the design is invalid. The message names the key and the remedy.

    Examples
    --------
    >>> taper = {"type": "ideal", "length": "100 mm", "impedance": lambda x: 50 + 500 * x}
    >>> build_design(frequency={"stop": "10 GHz"}, section=[taper]).ports
    2
    """
    with error_context():
        return build_spec(load_keys({"name": "line"} | keys)).as_design()


def read_stored_design(text: str) -> Design:
    """Read a design that a library stores. Its tables are inline, so no file is opened."""

    def read(text: str) -> Design:
        return build_spec(
            _copy_plain({"name": "line"} | _parse_toml(pin_legacy_models(text)))
        ).as_design()

    try:
        return read(text)
    except InputError:  # earlier releases read a small s as siemens, and stored it as it was given
        return read(re.sub(rf'("\s*{units.NUMBER}\s*[^\W\d]?\s*)s(?=\s*/)', r"\1S", text))


def _parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text.replace("\u00a0", " "))
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip()[:80] if found else text[-40:].strip()
        if line.count("{") > line.count("}"):
            raise InputError(
                f"{error}: {line!r} is not TOML. Close each {{ on the line that opens it"
            ) from None
        raise InputError(
            f"{error}: {line!r} is not TOML. Put words and numbers with units in straight quotes, "
            'as in width = "0.5 mm", give each key once, and write paths with /'
        ) from None
    except (RecursionError, ValueError):
        raise InputError("the file has a value that is too long or too deep. Remove it") from None


def _copy_plain(raw: Any, depth: int = 0) -> Any:
    """Copy `raw` as plain dicts and lists, so that the caller's later changes do not reach it."""
    if depth > MAX_NESTING:
        raise InputError(f"values are nested over {MAX_NESTING} deep. Flatten them")
    if isinstance(raw, np.ndarray | np.generic):
        raw = raw.tolist()
    if isinstance(raw, Mapping):
        return {key: _copy_plain(value, depth + 1) for key, value in raw.items()}
    if isinstance(raw, list | tuple):
        return [_copy_plain(value, depth + 1) for value in raw]
    return str(raw) if isinstance(raw, Path) else raw


def _inline_csv_files(keys: dict[str, Any], folder: Path) -> Keys:
    if "line" in keys:
        with error_context("[line]"):
            keys["line"] = sections.inline_csv(keys["line"], folder)
    if isinstance(keys.get("section"), dict):
        keys["section"] = [keys["section"]]
    for index, table in enumerate(keys["section"] if isinstance(keys.get("section"), list) else ()):
        with error_context(f"section {index + 1}"):
            keys["section"][index] = sections.inline_csv(table, folder)
    return keys


def build_spec(keys: Keys, changes: Keys | None = None, origin: str = "") -> Spec:
    """Check a design's keys and build its line. `changes` overrides values of [parameters]."""
    optional = ["name", "ports", "parameters", "line", "drive", "goal", "free"]
    for key in keys.keys() & {"layers", "traces", "mask"}:
        header = "[{}.mask]" if key == "mask" else f"[[{{}}.{key}]]"
        raise InputError(
            f"{key} is a key of a section. Write {header.format('section')} below its "
            f"[[section]], or {header.format('line')} for all sections"
        )
    check_keys(keys, ["frequency", "section"], optional)
    name = check_name(keys["name"])
    with error_context("[parameters]"):
        scope, given = read_parameters(keys.get("parameters", {}), _copy_plain(changes or {}))
    with error_context("[free]"):
        free_parameters(keys.get("free", {}), Scope(scope.parameters))
    with error_context("[frequency]"):
        f = read_frequencies(keys["frequency"], scope)
    line, warnings = sections.read_line(keys.get("line", {}), keys["section"], scope, f[-1])
    conductors = line[0].conductors
    ports = 2 * conductors  # a line has one at each end of each conductor
    if len(f) * ports**2 > MAX_ENTRIES:
        raise InputError(
            f"[frequency]: points = {len(f)}: with {ports} ports the limit is "
            f"{MAX_ENTRIES // ports**2}. Ask for fewer"
        )
    with error_context("[ports]"):
        z0, numbering = read_ports(keys.get("ports", {}), ports, scope)
    with error_context("[drive]"):
        drive = read_drive(keys.get("drive", {}), f, conductors, scope)
    goals = read_goals(keys.get("goal", []), f, ports, numbering, z0, scope)
    warnings += ignored_by_goals(drive, z0) if goals else []
    unused = [name for name in changes or {} if name not in scope.used]
    warnings += [f"the parameter {name} was set, but nothing uses it" for name in unused]
    keys = {**keys, "parameters": given} if given else keys
    return Spec(
        name=name,
        frequency=f,
        parameters=scope.numbers(),
        warnings=tuple(warnings),
        network=Network.of_line(line),
        ports=ports,
        z0=z0,
        numbering=numbering,
        drive=drive,
        keys=keys,
        used=frozenset(scope.used),
        origin=origin,
        read=build_spec,
        goals=goals,
    )


def read_parameters(raw: object, changes: Keys) -> tuple[Scope, Keys]:
    """Evaluate [parameters] in order, so that each may refer to those above it.

    Returns their values, and the table as it was written but with `changes` applied.
    """
    declared = require_table(raw)
    for name in changes.keys() - declared.keys():
        hint = suggestion(name, declared) if declared else "Add it under [parameters]"
        raise InputError(f"{name} = {excerpt(changes[name])}: there is no such parameter. {hint}")
    known: dict[str, Quantity] = {}
    scope, given = Scope(known), {**declared, **changes}
    for name, value in given.items():
        with at_key(name, value):
            if not re.fullmatch(r"(?!(x|L|pi)$)[A-Za-z]\w{0,63}", str(name), re.ASCII):
                raise InputError("a name is letters, digits and _, and not x, L or pi. Rename it")
            dimension = quantity(declared[name], scope)[1]
            size, found = quantity(value, scope, dimension or "m")
            if dimension is not None:
                units.require(found, dimension)
            known[name] = size, found if dimension is None else dimension
    return scope, given


def read_frequencies(raw: object, scope: Scope) -> Array:
    """The frequencies of a [frequency] table, in Hz, as a read-only array."""
    read = _read_frequency_list if "values" in require_table(raw) else _read_frequency_range
    f = read(raw, scope)
    f.flags.writeable = False
    return f


def _read_frequency_list(raw: Any, scope: Scope) -> Array:
    with at_key("values", values := raw["values"]):
        if len(raw) > 1:
            raise InputError("this stands for start, stop, points and spacing. Give it alone")
        if not isinstance(values, list) or not 1 <= len(values) <= MAX_FREQUENCIES:
            raise InputError(f"give a list of 1 to {MAX_FREQUENCIES} frequencies")
        f = np.array([number(value, "Hz", scope) for value in values])
        if f[0] < 0 or not 1e-3 <= f[-1] <= 1e15 or (np.diff(f) <= 1e-14 * f[1:]).any():
            raise InputError("they must rise from 0 Hz or above, and end from 1e-3 to 1e15 Hz")
    return f


def _read_frequency_range(raw: object, scope: Scope) -> Array:
    defaults = {"start": 0, "points": 1001, "spacing": "linear"}
    given = defaults | dict(check_keys(raw, ["stop"], defaults))
    read = {}
    for key, dimension in (("start", "Hz"), ("stop", "Hz"), ("points", "")):
        with at_key(key, given[key]):
            read[key] = number(given[key], dimension, scope)
    start, stop, points = read.values()
    with at_key("spacing", given["spacing"]):
        logarithmic = choice(given["spacing"], ("linear", "log")) == "log"
    with at_key("points", given["points"]):
        if points % 1 or not 1 <= points <= MAX_FREQUENCIES or (points == 1) != (start == stop):
            raise InputError(
                f"give a whole number from 2 to {MAX_FREQUENCIES}, or 1 where start equals stop"
            )
    with error_context(f"start = {excerpt(given['start'])}, stop = {excerpt(given['stop'])}"):
        if not (0 <= start <= stop and 1e-3 <= stop <= 1e15):
            raise InputError("keep 0 <= start <= stop, with stop from 1e-3 to 1e15 Hz")
        if logarithmic and start < 1e-9:
            raise InputError('spacing = "log" cannot start at 0 Hz. Give a start above zero')
        f = (np.geomspace if logarithmic else np.linspace)(start, stop, int(points))
        if (np.diff(f) <= 1e-14 * f[1:]).any():
            raise InputError("the points are too close to tell apart. Ask for fewer")
    return f


def read_ports(raw: object, ports: int, scope: Scope) -> tuple[Array | None, str]:
    """Return the references, near ends first (None for "line"), and the numbering."""
    given = {"z0": 50, "numbering": NUMBERINGS[0], **check_keys(raw, [], ["z0", "numbering"])}
    with at_key("numbering", given["numbering"]):
        numbering = choice(given["numbering"], NUMBERINGS)
    if isinstance(given["z0"], str) and given["z0"].strip().lower() == "line":
        return None, numbering
    with at_key("z0", given["z0"]):
        z0 = references(given["z0"], ports, scope)
    return z0[np.argsort(port_order(numbering, ports))], numbering


def references(raw: object, ports: int, scope: Scope | None = None) -> Array:
    """Read one real impedance for all ports, or one for each, as (P,) ohms."""
    each = raw if isinstance(raw := _copy_plain(raw), list) else [raw]
    z0 = np.array([number(item, "ohm", scope or Scope({})) for item in each])
    if len(z0) not in (1, ports) or not ((z0 >= 1e-3) & (z0 <= 1e9)).all():
        raise InputError(
            f"give one impedance, or one for each of {ports} ports, of 1e-3 to 1e9 ohm"
        )
    return np.broadcast_to(z0, ports).copy()
