"""Turn data lines into one row of numbers for each frequency, or say where that fails."""

import re

import numpy as np

from ..common import Array, DataError
from .header import MAX_PORTS, Line

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?|-inf")
_NOISE_COLUMNS = 5


def parse_numbers(lines: list[Line]) -> tuple[Array, Array]:
    """All the numbers, and how many of them each line has."""
    if not lines:
        raise DataError("the file holds no data. Check that it is a whole Touchstone file")
    comma = " " if any("." in text for _, text in lines) else "."
    spelling = str.maketrans({",": comma, ";": " ", "d": "e"})
    rows = []
    for number, text in lines:
        words = text.translate(spelling).split()
        if not words or not all(map(_NUMBER.fullmatch, words)):
            bad = next(
                (w for w in text.split() if not _NUMBER.fullmatch(w.translate(spelling))), ""
            )
            raise DataError(
                f"line {number}: {bad[:30]!r} is not a finite number. Correct it, or, if the line "
                'is a comment, start it with "!"'
            )
        rows.append(np.array(words, float))
    return np.concatenate(rows), np.array([len(row) for row in rows])


def lines_before_noise(values: Array, counts: Array) -> int:
    """The number of lines before the noise data of a version 1 two-port."""
    other = np.flatnonzero(counts != _NOISE_COLUMNS)
    first = int(other[-1]) + 1 if other.size else 0
    used = counts[:first].sum()
    restarts = 0 < first < len(counts) and used % 9 == 0 and values[used] <= values[used - 9]
    return first if restarts else len(counts)


def split_records(lines: list[Line], values: Array, counts: Array, ports: int, width: int) -> Array:
    """Split into rows of `width`. A row that starts mid-line shows a wrong port count."""
    ends = counts.cumsum()
    straddles = (ends - counts) // width != (ends - 1) // width
    equal_lines = counts[0] % 2 == 1 and 1 < counts[0] < width and (counts == counts[0]).all()
    possible = _possible_port_counts(values, ends)
    if (
        straddles.any()
        or ends[-1] % width
        or (equal_lines and possible and ports not in possible[:1])
    ):
        at = straddles.argmax() if straddles.any() else len(counts) - 1
        if possible and possible[0] != ports:
            raise DataError(
                f"line {lines[at][0]}: the data is laid out for {possible[0]} ports, not {ports}. "
                f"Correct the port count, as in the extension .s{possible[0]}p"
            )
        if straddles.any():
            raise DataError(
                f"line {lines[at][0]}: {ports} ports take {width} numbers for each frequency, but "
                "here or just above some are missing or extra. Check them and the port count"
            )
        raise DataError(
            f"line {lines[at][0]}: the last frequency has {ends[-1] % width} of its {width} "
            "numbers, so the file is cut off. Save or copy it again"
        )
    return values[: ends[-1]].reshape(-1, width)


def _possible_port_counts(values: Array, ends: Array) -> list[int]:
    def fits(width: int) -> bool:
        whole = ends[-1] % width == 0 and (ends % width == 0).sum() == ends[-1] // width
        steps = np.diff(values[: ends[-1] : width].clip(-1e300, 1e300))
        return bool(whole and (steps >= 0).all() and (steps.any() or not steps.size))

    return [ports for ports in range(1, MAX_PORTS + 1) if fits(1 + 2 * ports**2)]


def line_number(lines: list[Line], counts: Array, index: int) -> int:
    """The line that holds number `index` of the data."""
    return lines[int(np.searchsorted(counts.cumsum(), index, "right"))][0]


def printed_frequencies(lines: list[Line], counts: Array, width: int) -> list[str]:
    """The frequency of each row, as it is printed."""
    starts = np.flatnonzero((counts.cumsum() - counts) % width == 0)
    return [re.split(r"[\s;]|(?<=\d),(?=.*\.)", lines[k][1].lstrip(",; "))[0] for k in starts]


def looks_truncated(lines: list[Line]) -> bool:
    """True if the last line's last number has fewer decimals than that of every other line."""
    tails = [re.split(r"[.,]", text.split()[-1], maxsplit=1)[1:] for _, text in lines]
    *others, last = (len(tail[0]) if tail else 0 for tail in tails)
    return len(others) >= 3 and len(set(others)) == 1 and others[0] > max(last, 3)
