"""Tell apart frequencies that repeat because they were printed with too few digits."""

import re
from decimal import Decimal

import numpy as np

from ..common import Array

_MIN_DIGITS = 4  # no analyser prints fewer, so 1, 2, 2, 3 is a typing error
_MANY_REPEATS = 0.1  # of the rows; more repeats than the joints of a segmented sweep explain
_SLACK = 0.75  # of a last digit: half for the rounding, and the rest for the fitted grid's error


def separate_repeats(f: Array, entries: Array, printed: list[str]) -> tuple[Array, str] | None:
    """Return rising frequencies (F,) and a note, or None if rounding does not explain the repeats.

    `f` (F,) is non-decreasing and in the file's unit, and `printed` is its text. `entries` is (F,
    N).
    """
    values, first, counts = np.unique(f, return_index=True, return_counts=True)
    repeats = np.flatnonzero(np.diff(f) == 0)
    numbers = [Decimal(repr(x)).normalize().as_tuple() for x in values.tolist() if x]
    digits = max((len(number.digits) for number in numbers), default=0)
    if digits < _MIN_DIGITS:
        return None
    # The value of the last digit, for a fixed number of either significant digits or decimals.
    finest = 10.0 ** min(int(number.exponent) for number in numbers)
    resolution = np.maximum(10 ** (np.floor(np.log10(values.clip(finest))) - digits + 1), finest)
    below, above = np.diff(values, prepend=-np.inf), np.diff(values, append=np.inf)
    crowded = np.minimum(below, above) < 1.5 * resolution
    padded = max(map(_count_digits, printed)) > digits
    copied = (entries[repeats] == entries[repeats + 1]).all() and (entries != entries[0]).any()
    if not crowded[counts > 1].all() or (
        (padded or copied) and len(repeats) < _MANY_REPEATS * len(f)
    ):
        return None

    start = f"{len(repeats)} of the frequencies repeat, since too few digits were printed. "
    run = np.repeat(np.arange(len(values)), counts)
    if (grid := _recover_grid(f, resolution[run])) is not None:
        return grid, start + "The evenly stepped sweep that rounds to them was recovered"
    low = (values - np.minimum(resolution, below) / 2).clip(0)
    high = values + np.minimum(resolution, above) / 2
    share = (np.arange(len(f)) - first[run] + 0.5) / counts[run]
    moved = np.where(counts[run] > 1, low[run] + share * (high - low)[run], f)
    return moved, start + "No even sweep fits, so they were spread within their last digit"


def _count_digits(word: str) -> int:
    return len(re.sub(r"\D", "", re.split("[ed]", word)[0]).lstrip("0"))


def _recover_grid(f: Array, resolution: Array) -> Array | None:
    """The linear or logarithmic sweep that rounds to f, through its ends if they are exact."""
    index = np.arange(len(f))
    grids = [
        (np.linspace(f[0], f[-1], len(f)), 0.501),
        (np.polyval(np.polyfit(index, f, 1, w=resolution.min() / resolution), index), _SLACK),
    ]
    if f[0] > 0:
        grids += [
            (np.geomspace(f[0], f[-1], len(f)), 0.501),
            (np.exp(np.polyval(np.polyfit(index, np.log(f), 1, w=f / resolution), index)), _SLACK),
        ]
    matching = (grid for grid, slack in grids if (abs(grid - f) <= slack * resolution).all())
    return next((grid for grid in matching if grid[0] >= 0), None)
