"""The compiled marches. Each multiplies out a run of steps, for one tile of lanes after another.

A step is given by z = -h Z and y = -h Y at its start, middle and end, in separated form: position
(steps, 3, K, ...) real, and spectrum (tiles, K, LANES). `out` (tiles, 4 n^2, LANES) holds the
identity on entry and the transfer matrix, row by row, on return.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba import njit

from ..common import Array
from .lanes import LANES, get, plus_product, put

_Result = TypeVar("_Result")
_Three = tuple[Any, Any, Any]
_Four = tuple[Any, Any, Any, Any]

inlined = njit(forceinline=True, error_model="numpy")


def compiled(function: Callable[..., _Result]) -> Callable[..., _Result]:
    try:
        return njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # no folder can hold the cache, so each run compiles
        return njit(nogil=True, error_model="numpy")(function)


def tiled(table: Array) -> Array:
    """(rows, F) as (tiles, rows, LANES), laid out as lanes. Spare lanes hold zeros."""
    (rows, count), parts = table.shape, table.itemsize // 8
    tiles = -(-count // LANES)
    padded = np.zeros((rows, tiles * LANES), table.dtype)
    padded[:, :count] = table
    floats = padded.view(float).reshape(rows, tiles, LANES, parts).transpose(1, 0, 3, 2)
    return floats.copy().reshape(tiles, rows, parts * LANES).view(table.dtype)


def untiled(tiles: Array, count: int) -> Array:
    """The other way, but as (F, rows)."""
    parts = tiles.view(float).reshape(*tiles.shape[:2], -1, LANES).transpose(0, 3, 1, 2)
    return np.ascontiguousarray(parts).view(tiles.dtype).reshape(-1, tiles.shape[1])[:count]


@inlined
def _three(position: Array, step: int, spectrum: Array, tile: int, zero: Any) -> _Three:
    start = middle = end = zero
    terms = position.shape[2]
    for k in range(terms):
        term = get(spectrum, tile * terms + k)
        start = start + position[step, 0, k] * term
        middle = middle + position[step, 1, k] * term
        end = end + position[step, 2, k] * term
    return start, middle, end


@inlined
def _after(step: _Four, t: _Four) -> _Four:
    a, b, c, d = step
    return a * t[0] + b * t[2], a * t[1] + b * t[3], c * t[0] + d * t[2], c * t[1] + d * t[3]


@compiled
def rk4(z: Array, z_spectrum: Array, y: Array, y_spectrum: Array, out: Array) -> None:
    """One conductor. The four stages are multiplied out for the matrix [[0, z], [y, 0]]."""
    for tile in range(len(out)):
        one, zero = get(out, 4 * tile), get(out, 4 * tile + 1)
        t = one, zero, zero, one
        for step in range(len(z)):
            z0, z1, z2 = _three(z, step, z_spectrum, tile, zero)
            y0, y1, y2 = _three(y, step, y_spectrum, tile, zero)
            p = z1 * y1
            ends = 1 / 6 + p * (1 / 12)
            a = 1 + (p + z1 * y0 + z2 * (y1 + 0.25 * p * y0)) * (1 / 6)
            d = 1 + (p + y1 * z0 + y2 * (z1 + 0.25 * p * z0)) * (1 / 6)
            t = _after((a, (z0 + z2) * ends + z1 * (2 / 3), (y0 + y2) * ends + y1 * (2 / 3), d), t)
        for entry in range(4):
            put(out, 4 * tile + entry, t[entry])


@compiled
def magnus(
    z: Array, z_spectrum: Array, y: Array, y_spectrum: Array, out: Array, parts: int
) -> None:
    """One conductor. Each step's exponential is taken in `parts` equal parts."""
    part = 1 / (6 * parts)
    for tile in range(len(out)):
        one, zero = get(out, 4 * tile), get(out, 4 * tile + 1)
        t = one, zero, zero, one
        for step in range(len(z)):
            z0, z1, z2 = _three(z, step, z_spectrum, tile, zero)
            y0, y1, y2 = _three(y, step, y_spectrum, tile, zero)
            a = (z2 * y0 - z0 * y2) * (part / 2)
            b, c = (z0 + 4 * z1 + z2) * part, (y0 + 4 * y1 + y2) * part
            # cosh(q) and sinh(q) / q in powers of q^2, exact to rounding for |q| <= 1.
            square, even, odd = a * a + b * c, one, one
            for term in range(18, 0, -2):
                even = 1 + even * square * (1 / (term * (term - 1)))
                odd = 1 + odd * square * (1 / (term * (term + 1)))
            exponential = even + odd * a, odd * b, odd * c, even - odd * a
            for _ in range(parts):
                t = _after(exponential, t)
        for entry in range(4):
            put(out, 4 * tile + entry, t[entry])


@inlined
def _expand(
    rows: Array, first: int, position: Array, step: int, spectrum: Array, tile: int, zero: Any
) -> None:
    """The three symmetric matrices of a step, into `rows` from `first` on."""
    terms, n = position.shape[2], position.shape[3]
    for at in range(3):
        for i in range(n):
            for j in range(i + 1):
                entry = zero
                for k in range(terms):
                    entry = entry + position[step, at, k, i, j] * get(spectrum, tile * terms + k)
                put(rows, first + (at * n + i) * n + j, entry)
                put(rows, first + (at * n + j) * n + i, entry)


@compiled
def coupled(z: Array, z_spectrum: Array, y: Array, y_spectrum: Array, out: Array) -> None:
    """n conductors, by RK4. Two columns of T go through the four stages at a time."""
    n = z.shape[3]
    matrices = np.empty((6 * n * n, LANES), out.dtype)
    columns = np.empty((12 * n, LANES), out.dtype)  # as the step found them, and two trials
    t = np.empty((4 * n * n, LANES), out.dtype)  # unlike NumPy's, Numba's arrays are aligned
    for tile in range(len(out)):
        for entry in range(len(t)):
            put(t, entry, get(out, tile * len(t) + entry))
        zero = get(t, 1)
        for step in range(len(z)):
            _expand(matrices, 0, z, step, z_spectrum, tile, zero)
            _expand(matrices, 3 * n * n, y, step, y_spectrum, tile, zero)
            for column in range(0, 2 * n, 2):
                for i in range(2 * n):
                    put(columns, 2 * i, get(t, column + 2 * n * i))
                    put(columns, 2 * i + 1, get(t, column + 2 * n * i + 1))
                known, trial = 0, 4 * n
                for stage in range(4):
                    weight, reach = 1 / 3 if 0 < stage < 3 else 1 / 6, 0.5 if stage < 2 else 1.0
                    for i in range(2 * n):
                        row = ((stage + 1) // 2 * n + (i if i < n else 2 * n + i)) * n
                        other = known + (2 * n if i < n else 0)
                        left = right = zero
                        for k in range(n):
                            factor = get(matrices, row + k)
                            left = plus_product(left, factor, get(columns, other + 2 * k))
                            right = plus_product(right, factor, get(columns, other + 2 * k + 1))
                        put(columns, trial + 2 * i, get(columns, 2 * i) + reach * left)
                        put(columns, trial + 2 * i + 1, get(columns, 2 * i + 1) + reach * right)
                        here = column + 2 * n * i
                        put(t, here, get(t, here) + weight * left)
                        put(t, here + 1, get(t, here + 1) + weight * right)
                    known, trial = trial, 12 * n - trial
        for entry in range(len(t)):
            put(out, tile * len(t) + entry, get(t, entry))
