"""Columns of numbers as CSV."""

from collections.abc import Mapping

import numpy as np

from .common import Array


def decibels(s: Array) -> Array:
    """20 log10 |s|, with a floor of -300 dB."""
    return 20 * np.log10(np.maximum(abs(s), 1e-15))


def db_and_phase_columns(f: Array, entries: Mapping[str, Array]) -> dict[str, Array]:
    """The frequencies, and the level in dB and phase in degrees of each named entry."""
    columns = {"frequency_hz": f}
    for name, s in entries.items():
        columns |= {f"{name}_db": decibels(s), f"{name}_deg": np.angle(s, deg=True)}
    return columns


def csv_bytes(columns: Mapping[str, Array]) -> bytes:
    """One header row, then numbers; NaN is an empty cell."""
    table, layout = (
        np.stack(list(columns.values()), axis=1),
        ",".join(["%.13g"] * len(columns)) + "\n",
    )
    blocks = np.array_split(table + 0.0, 1 + table.size // 100_000)
    rows = (
        (layout * len(block) % tuple(block.ravel().tolist())).replace("nan", "") for block in blocks
    )
    return b"".join([",".join(columns).encode() + b"\n", *map(str.encode, rows)])
