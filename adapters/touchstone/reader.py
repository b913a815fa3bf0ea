"""Read a Touchstone file as power-wave S on real, constant references.

scikit-rf is not used here: it unpickles what it opens, accepts cut-off files, and misreads
version 1 Y data and triangular two-ports.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..common import Array, DataError
from ..files import read_text
from ..network import waves
from . import port_impedances, records, rounding
from .header import MAX_PORTS, UNITS, Line, OptionLine, ParsedLines, parse_reference, split

MAX_MEGABYTES = 256


@dataclass(frozen=True)
class Touchstone:
    f: Array  # (F,) Hz
    s: Array  # (F, P, P)
    z0: Array  # (P,) ohms
    notes: tuple[str, ...]  # what was assumed, changed or left out
    comments: tuple[str, ...]  # those above the data


def is_touchstone(path: Path) -> bool:
    return bool(re.fullmatch(r"\.([syzhg]\d+p|snp|ts)", path.suffix.lower()))


def read(path: Path) -> Touchstone:
    text = read_text(path, MAX_MEGABYTES)
    parsed = split(text)
    options, notes = _choose_options(parsed)
    notes += parsed.notes
    values, counts = records.parse_numbers(parsed.data)
    ports = _count_ports(parsed, path)
    last_line = text.rstrip().count("\n") + 1
    if parsed.keywords and "end" not in parsed.keywords:
        raise DataError(
            f"line {last_line}: there is no [End], so the file is cut off. Copy it again"
        )
    used = (
        len(counts) if parsed.keywords or ports != 2 else records.lines_before_noise(values, counts)
    )
    if used < len(counts) or "noise data" in parsed.keywords:
        notes.append("the file's noise parameters were left out")
    shape = parsed.word("matrix format", "full", "lower", "upper")
    width = 1 + (2 * ports**2 if shape == "full" else ports * (ports + 1))
    table = records.split_records(parsed.data, values, counts[:used], ports, width)
    if parsed.keywords and len(table) != (declared := parsed.count("number of frequencies")):
        raise DataError(
            f"line {parsed.keywords['number of frequencies'][0]}: [Number of Frequencies] is "
            f"{declared}, but the file has {len(table)}. Check that it is whole"
        )
    if parsed.data[-1][0] == text.count("\n") + 1 and records.looks_truncated(parsed.data):
        raise DataError(
            f"line {last_line}: the last number is cut off. Save or copy the file again"
        )

    steps = np.diff(table[:, 0].clip(-1, 1e30))
    if not steps.all() and (steps >= 0).all() and table[0, 0] >= 0 and table[-1, 0] < 1e18:
        printed = records.printed_frequencies(parsed.data, counts[:used], width)
        if found := rounding.separate_repeats(table[:, 0], table[:, 1:], printed):
            table[:, 0] = found[0]
            notes.append(found[1])
    f, entries = _convert_rows(table, options, parsed.data, counts)
    ohms, line = port_impedances.read_comments(parsed.comments, len(f), ports)
    z0 = _read_references(parsed, options, ports, ohms is not None)
    if ohms is not None and options.kind == "s":
        # A field solver gives impedances after each row. One comment for all is only a remark.
        is_remark = len(ohms) < len(f) or line < parsed.data[0][0]
        stated = options.has_reference or "reference" in parsed.keywords
        ohms, conflicts = port_impedances.reconcile(ohms, z0, line, is_remark, stated)
        notes += conflicts
    matrices = _to_matrices(entries, ports, shape, parsed)
    if "mixed-mode order" in parsed.keywords:
        s = _to_single_ended(matrices, z0, options.kind, *parsed.keywords["mixed-mode order"])
        notes.append("the mixed-mode data was converted to single-ended ports")
    elif options.kind == "s":
        s = matrices
    else:
        scale = z0 if parsed.keywords else np.ones_like(z0)  # version 1 is normalised
        s = waves.s_from_vi(*_voltages_and_currents(matrices, options.kind), scale)
    if ohms is not None and options.kind == "s":
        named = re.search(r"uses the (power|pseudo) definition", text)
        s, z0, changed = waves.to_fixed_references(s, ohms, z0, named[1] if named else "traveling")
        notes += changed
    above = tuple(comment.strip() for line, comment in parsed.comments if line < parsed.data[0][0])
    return Touchstone(f, s, z0, tuple(notes), above)


def _choose_options(parsed: ParsedLines) -> tuple[OptionLine, list[str]]:
    if not parsed.options:
        return OptionLine(), ['the file has no option line, so "# GHz S MA R 50" was assumed']
    first = parsed.options[0][1]
    ignored = [line for line, options in parsed.options if options != first]
    return first, [f"line {n}: a second, different option line was ignored" for n in ignored[:1]]


def _count_ports(parsed: ParsedLines, path: Path) -> int:
    named = re.fullmatch(r"\.[syzhg](\d{1,9})p", path.suffix.lower())
    if parsed.keywords:
        parsed.word("version", "2.0", "2.1", "2")
        ports = parsed.count("number of ports")
        if named and int(named[1]) != ports:
            raise DataError(
                f"line {parsed.keywords['number of ports'][0]}: [Number of Ports] is {ports}, but "
                f"the file's name says {named[1]}. Correct the one that is wrong"
            )
    elif named:
        ports = int(named[1])
    else:
        raise DataError("a version 1 file gives its port count in its name. Rename it like .s2p")
    if not 1 <= ports <= MAX_PORTS:
        raise DataError(f"the file has {ports} ports; the limit is 1 to {MAX_PORTS}")
    return ports


def _convert_rows(
    table: Array, options: OptionLine, lines: list[Line], counts: Array
) -> tuple[Array, Array]:
    """Convert the rows to frequencies in Hz and complex entries, and check them."""
    with np.errstate(all="ignore"):
        f, a, b = table[:, 0] * UNITS[options.unit], table[:, 1::2], table[:, 2::2]
        size = 10 ** (a / 20) if options.form == "db" else a
        entries = a + 1j * b if options.form == "ri" else size * np.exp(1j * np.radians(b))
        faults = {
            "a value is not finite, or is beyond 1e30. Correct it": ~(abs(entries) < 1e30).all(
                axis=1
            ),
            "the frequency is negative or beyond 1e18 Hz. Check the unit": ~((f >= 0) & (f < 1e18)),
            "the frequency does not rise above the one before. Sort the rows, remove repeats, "
            "and check the port count": np.diff(f, prepend=-1) <= 0,
        }
    for fault, rows in faults.items():
        if rows.any():
            line = records.line_number(lines, counts, int(rows.argmax()) * table.shape[1])
            raise DataError(f"line {line}: {fault}")
    return f, entries


def _read_references(
    parsed: ParsedLines, options: OptionLine, ports: int, in_comments: bool
) -> Array:
    line = parsed.options[0][0] if parsed.options else 0
    given = options.references or (50.0,) * in_comments
    if "reference" in parsed.keywords:
        line, text = parsed.keywords["reference"]
        given = tuple(parse_reference(line, word) for word in text.split())
    if len(given) != ports and (len(given) != 1 or "reference" in parsed.keywords):
        raise DataError(
            f"line {line}: {len(given)} references for {ports} ports. Give one for each"
        )
    return np.broadcast_to(given, ports).copy()


def _to_matrices(entries: Array, ports: int, shape: str, parsed: ParsedLines) -> Array:
    if shape == "full":
        unstated = ports == 2 and parsed.keywords and "two-port data order" not in parsed.keywords
        if unstated and (entries[:, 1] != entries[:, 2]).any():
            raise DataError("a version 2 two-port needs [Two-Port Data Order]. Add it")
        by_column = ports == 2 and parsed.word("two-port data order", "21_12", "12_21") == "21_12"
        matrices = entries.reshape(-1, ports, ports)
        return matrices.mT.copy() if by_column else matrices
    rows, columns = np.tril_indices(ports) if shape == "lower" else np.triu_indices(ports)
    matrices = np.empty((len(entries), ports, ports), complex)
    matrices[:, rows, columns] = matrices[:, columns, rows] = entries
    return matrices


def _voltages_and_currents(matrices: Array, kind: str) -> tuple[Array, Array]:
    """Port voltages and currents of P independent excitations, from Y, Z, H or G."""
    drive = np.eye(matrices.shape[1])
    if kind in "hg" and len(drive) != 2:
        raise DataError(
            f"{kind.upper()} parameters exist only for two ports. Check the option line"
        )
    by_current = np.array({"z": [1], "y": [0], "h": [1, 0], "g": [0, 1]}[kind], bool)[:, None]
    return np.where(by_current, matrices, drive), np.where(by_current, drive, matrices)


def _to_single_ended(matrices: Array, z0: Array, kind: str, line: int, text: str) -> Array:
    """Single-ended S, from mixed-mode S, Y or Z."""
    if kind in "hg":
        raise DataError(f"line {line}: mixed-mode data must be S, Y or Z. Check the option line")
    found = [re.fullmatch(r"([dc])(\d{1,3}),(\d{1,3})|(s)(\d{1,3})", word) for word in text.split()]
    words = [[group for group in match.groups() if group] for match in found if match]
    modes = [(letter.upper(), tuple(map(int, ports))) for letter, *ports in words]
    known = all(1 <= port <= len(z0) for _, ports in modes for port in ports)
    if known and len(modes) == len(found) == len(z0):
        matrix = waves.mode_matrix(modes, z0 if kind == "s" else np.ones_like(z0))
        if np.allclose(matrix.T @ matrix, np.eye(len(z0))):
            if kind == "s":
                return matrix.T @ matrices @ matrix
            # Vd = V1 - V2 and Id = (I1 - I2) / 2; Vc = (V1 + V2) / 2 and Ic = I1 + I2.
            size = np.sqrt([[waves.IMPEDANCE_RATIO[letter]] for letter, _ in modes])
            v, i = _voltages_and_currents(matrices, kind)
            return waves.s_from_vi(matrix.T @ (v / size), matrix.T @ (i * size), z0)
    raise DataError(f"line {line}: [Mixed-Mode Order] must cover each port once. Mend it")
