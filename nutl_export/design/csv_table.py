"""Read a profile from a CSV file, as a spreadsheet saves it."""

import csv
import re
from decimal import Decimal
from pathlib import Path

from ..adapters.files import read_text
from ..errors import InputError, error_context, suggestion
from . import units

MAX_ROWS = 50_000
MAX_MEGABYTES = 20
Row = tuple[int, list[str]]  # the line, and its cells

_CELL = re.compile(
    r"([-+]?[.,]?[0-9](?:[0-9.,]*[0-9.])?(?:[eE][-+]?[0-9]+)?)\s*([^\d\s.,;][^,;]{0,20})?"
)
_MISSING_VALUE = r"(?i)nan|-?inf(inity)?|n/?a|#.*|err:\d+"
_POSITION = r"(?i)(x|z|pos(ition)?|dist(ance)?)(?![a-z])"


def read_table(path: Path, key: str, dimension: str, column: str | None) -> list[list[float]]:
    """Return the positions and the values, in SI. `column` names the values; by default `key`."""
    text = read_text(path, MAX_MEGABYTES)
    if text.count("\n") > 2 * MAX_ROWS:
        raise InputError(f"the table is over the limit of {MAX_ROWS} rows. Thin it out")
    delimiter, rows = _split_rows(text)
    plain = [row for row in rows if not _is_comment(row[1])]
    start = next((line for line, cells in plain if _starts_data(cells)), None)
    if start is None:
        raise InputError("no row holds two numbers. Give a column of positions and one of values")
    start = _first_data_line(plain, start)
    body = [row for row in plain if row[0] >= start]
    width = max(len(cells) for _, cells in body)
    above = _header_rows(plain, start) or _header_rows(rows, start)
    if delimiter == " " and above and sum(map(bool, above[-1])) != _count_numbers(body[0][1]):
        raise InputError("the header does not line up with the columns. Put commas between cells")
    headers = [
        _column_header([cells[i] for cells in above if i < len(cells)]) for i in range(width)
    ]
    filled = [i for i in range(width) if any(i < len(cells) and cells[i] for _, cells in body)]
    filled = [0, 1] if filled == [0] else filled
    chosen = _choose_columns(headers, filled, key, column)
    comma = _uses_decimal_comma([cell for _, cells in body for cell in cells], delimiter)
    return [
        _read_column(body, i, headers[i], wanted, comma)
        for i, wanted in zip(chosen, ("m", dimension), strict=True)
    ]


def _is_comment(cells: list[str]) -> bool:
    """True if the row starts with #, unless that is a spreadsheet's error such as #N/A or #REF!."""
    is_error = (
        re.fullmatch(r"#{2,}|#\W?[^\W\d_][\w/.]*[!?]?", cells[0]) and cells[0] == cells[0].upper()
    )
    return cells[0].startswith("#") and not (is_error and any(cells[1:]))


def _count_numbers(cells: list[str]) -> int:
    return sum(bool(_CELL.fullmatch(cell)) for cell in cells)


def _starts_data(cells: list[str]) -> bool:
    """True for a row of data, even with one bad cell, so that an error can name that cell."""
    at_zero = cells[1:] and re.fullmatch(r"0([.,]0*)?", cells[0])
    missing = _count_numbers(cells) and re.fullmatch(_MISSING_VALUE, cells[0])
    return _count_numbers(cells) >= 2 or bool(at_zero or missing)


def _first_data_line(rows: list[Row], start: int) -> int:
    """Move `start` up over damaged rows of data, so that they are not taken for a header."""
    above = [row for row in rows if row[0] < start]
    names = (
        line for line, cells in above if sum(map(bool, cells)) > 1 and not _count_numbers(cells)
    )
    header = next(names, start)
    for line, cells in reversed(above):
        missing = cells[1:] and all(re.fullmatch(_MISSING_VALUE, cell) for cell in cells if cell)
        maybe_header = line <= header and (not cells[1:] or re.match(_POSITION, cells[0]))
        unit = cells[0] and units.unit(cells[0].strip("()[]"))  # as in "mm,1"
        if not missing and (maybe_header or unit or not any(map(_is_quantity, cells))):
            break
        start = line
    return start


def _is_quantity(cell: str) -> bool:
    try:
        units.quantity(cell.replace(",", "."))
    except InputError:
        return False
    return True


def _split_rows(text: str) -> tuple[str, list[Row]]:
    """Split the text at the delimiter that gives the most rows of numbers. Return both."""
    best: tuple[list[int], str, list[Row]] = ([], "", [])
    spaced = re.sub(r"(?m)(?<=#) +|(?<! ) +(?=[(\[])|^ +", "", text)
    for delimiter in ";\t| ,":
        lines = (spaced if delimiter == " " else text).split("\n")
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [
                (reader.line_num, [units.normalise_text(cell) for cell in cells])
                for cells in reader
            ]
        except csv.Error:
            raise InputError(f"line {reader.line_num} is not CSV. Check its quotes") from None
        rows = [row for row in rows if any(row[1]) and not row[1][0].startswith("sep=")]
        data = [cells for _, cells in rows if _count_numbers(cells) >= 2]
        score = [sum(_count_numbers(cells) == sum(map(bool, cells)) for cells in data), len(data)]
        best = max(best, (score, delimiter, rows), key=lambda found: found[0])
    return best[1:]


def _header_rows(rows: list[Row], start: int) -> list[list[str]]:
    """The row of names above line `start`, and the row of units if there is one."""
    above = [[cells[0].lstrip("# "), *cells[1:]] for line, cells in rows if line < start]
    above = [cells for cells in above if sum(map(bool, cells)) > 1][-2:]
    return above if above and all(units.unit(c.strip("()[]-")) for c in above[-1]) else above[-1:]


def _column_header(cells: list[str]) -> str:
    """The column's name, with the unit from the row below it if there is one."""
    if len(cells) == 2 and cells[1]:
        return f"{cells[0]} ({cells[1].strip('()[]')})"
    return cells[0] if cells else ""


def _choose_columns(
    headers: list[str], filled: list[int], key: str, column: str | None
) -> list[int]:
    """The indices of the column of positions and the column of values."""
    x = next((i for i in filled if re.match(_POSITION, headers[i])), filled[0])
    if len(filled) == 2 and x == filled[1] and headers[x][0] in "zZ":
        x = filled[0]  # Z is then an impedance
    others = [i for i in filled if i != x]
    name = (column or key).lower()
    named = [i for i in others if headers[i].lower() == name]
    named = named or [
        i for i in others if re.match(rf"{re.escape(name)}(?![a-z0-9])", headers[i].lower())
    ]
    if len(others) == 1 and not column:
        return [x, others[0]]
    if len(named) != 1:
        names = [headers[i] for i in others if headers[i]]
        raise InputError(
            f"the table has {len(filled)} columns, and which holds {column or key} is unclear. "
            + (f'Add column = "...". {suggestion(name, names)}' if names else "Keep two of them")
        )
    return [x, named[0]]


def _uses_decimal_comma(cells: list[str], delimiter: str) -> bool:
    """True if the numbers have decimal commas. Refuses a table in which that is ambiguous."""
    numbers = [match[1] for cell in cells if (match := _CELL.fullmatch(cell))]
    marked = {mark: [number for number in numbers if mark in number] for mark in ".,"}
    if marked["."] and marked[","]:
        raise InputError(
            f"the table has both {marked['.'][0]} and {marked[','][0]}. "
            "Use one decimal mark, and no thousands separators"
        )
    # If the delimiter usually goes with the other decimal mark, 1.250 could mean 1250.
    ambiguous = marked["."] if delimiter == ";" else marked[","]
    if ambiguous and all(re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", n) for n in ambiguous):
        raise InputError(
            f"{ambiguous[0]} could have a decimal mark or a thousands separator. "
            "Save the table with commas between cells and plain numbers like 1250.0"
        )
    return bool(marked[","])


def _header_unit(header: str, wanted: str) -> Decimal:
    """The size in SI of the unit in "x (mm)", "x [mm]", "x / mm", "x in mm", "x_mm" or "mm"."""
    bracketed = re.findall(r"[(\[](?:in )?(?!x?-?[)\]])((?:[^()\[\]]|\(\w*\))*)[)\]]", header)
    # A name in snake case, such as g_s_per_m, is in lower case throughout: its s is siemens.
    spelt = header.replace("_s_per_", "_S_per_")
    spelt = spelt.replace("_per_", "/").replace("_sqrt_hz", "/sqrt(Hz)").replace("//", "/")
    starts = [match.end() for match in re.finditer(r"^(?=..)|[\s_/,]+", spelt)]
    candidates = bracketed or [spelt[start:] for start in starts if spelt[start:]]
    found = next(filter(None, map(units.unit, candidates)), None)
    if found:
        units.require(found[1], wanted)
    elif bracketed and wanted:
        example = units.example(wanted)
        raise InputError(f"{bracketed[-1]!r} is not a known unit. Use one as in {example}")
    return found[0] if found else Decimal(1)


def _read_column(body: list[Row], index: int, header: str, wanted: str, comma: bool) -> list[float]:
    with error_context(f"the header {header[:60]!r}"):
        size = _header_unit(header[:200], wanted)
    values = []
    for line, cells in body:
        cell = cells[index] if index < len(cells) else ""
        try:
            value, found = units.quantity(cell.replace(",", ".") if comma else cell, wanted)
            units.require(found, wanted)
        except InputError as error:
            raise InputError(f"line {line}: {cell[:40]!r}: {error}") from None
        values.append(value if found is not None else float(Decimal(repr(value)) * size))
    return values
