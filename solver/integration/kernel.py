"""The compiled integrators. Each multiplies the transfer matrices of a run of steps.

They work on one tile of SIMD_WIDTH frequencies at a time. A step is given by z = -h Z and y = -h Y
at its start, middle and end, in low-rank form: position (steps, 3, K, ...) real, and spectrum
(tiles, K, SIMD_WIDTH). `out` (tiles, 4 n^2, SIMD_WIDTH) holds the identity on entry and the
transfer matrix, row by row, on return.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba import njit

from ..common import Array
from .simd import SIMD_WIDTH, load, multiply_add, store

_Result = TypeVar("_Result")
_Three = tuple[Any, Any, Any]
_Four = tuple[Any, Any, Any, Any]

inlined = njit(forceinline=True, error_model="numpy")


def compiled(function: Callable[..., _Result]) -> Callable[..., _Result]:
    try:
        return njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # no folder can hold the cache, so each run compiles
        return njit(nogil=True, error_model="numpy")(function)


def to_tiles(table: Array) -> Array:
    """Rearrange (rows, F) as (tiles, rows, SIMD_WIDTH) in SIMD layout, padded with zeros."""
    (rows, count), parts = table.shape, table.itemsize // 8
    tiles = -(-count // SIMD_WIDTH)
    padded = np.zeros((rows, tiles * SIMD_WIDTH), table.dtype)
    padded[:, :count] = table
    floats = padded.view(float).reshape(rows, tiles, SIMD_WIDTH, parts).transpose(1, 0, 3, 2)
    return floats.copy().reshape(tiles, rows, parts * SIMD_WIDTH).view(table.dtype)


def from_tiles(tiles: Array, count: int) -> Array:
    """Undo `to_tiles` for `count` frequencies. The result is transposed: (F, rows)."""
    parts = tiles.view(float).reshape(*tiles.shape[:2], -1, SIMD_WIDTH).transpose(0, 3, 1, 2)
    return np.ascontiguousarray(parts).view(tiles.dtype).reshape(-1, tiles.shape[1])[:count]


@inlined
def _sample_step(position: Array, step: int, spectrum: Array, tile: int, zero: Any) -> _Three:
    start = middle = end = zero
    terms = position.shape[2]
    for k in range(terms):
        term = load(spectrum, tile * terms + k)
        start = start + position[step, 0, k] * term
        middle = middle + position[step, 1, k] * term
        end = end + position[step, 2, k] * term
    return start, middle, end


@inlined
def _multiply_2x2(step: _Four, t: _Four) -> _Four:
    a, b, c, d = step
    return a * t[0] + b * t[2], a * t[1] + b * t[3], c * t[0] + d * t[2], c * t[1] + d * t[3]


@compiled
def rk4(z: Array, z_spectrum: Array, y: Array, y_spectrum: Array, out: Array) -> None:
    """One conductor. The four stages are multiplied out for the matrix [[0, z], [y, 0]]."""
    for tile in range(len(out)):
        one, zero = load(out, 4 * tile), load(out, 4 * tile + 1)
        t = one, zero, zero, one
        for step in range(len(z)):
            z0, z1, z2 = _sample_step(z, step, z_spectrum, tile, zero)
            y0, y1, y2 = _sample_step(y, step, y_spectrum, tile, zero)
            p = z1 * y1
            ends = 1 / 6 + p * (1 / 12)
            a = 1 + (p + z1 * y0 + z2 * (y1 + 0.25 * p * y0)) * (1 / 6)
            d = 1 + (p + y1 * z0 + y2 * (z1 + 0.25 * p * z0)) * (1 / 6)
            t = _multiply_2x2(
                (a, (z0 + z2) * ends + z1 * (2 / 3), (y0 + y2) * ends + y1 * (2 / 3), d), t
            )
        for entry in range(4):
            store(out, 4 * tile + entry, t[entry])


@compiled
def magnus(
    z: Array, z_spectrum: Array, y: Array, y_spectrum: Array, out: Array, parts: int
) -> None:
    """One conductor. Each step's exponential is taken in `parts` equal parts."""
    part = 1 / (6 * parts)
    for tile in range(len(out)):
        one, zero = load(out, 4 * tile), load(out, 4 * tile + 1)
        t = one, zero, zero, one
        for step in range(len(z)):
            z0, z1, z2 = _sample_step(z, step, z_spectrum, tile, zero)
            y0, y1, y2 = _sample_step(y, step, y_spectrum, tile, zero)
            a = (z2 * y0 - z0 * y2) * (part / 2)
            b, c = (z0 + 4 * z1 + z2) * part, (y0 + 4 * y1 + y2) * part
            # cosh(q) and sinh(q) / q in powers of q^2, exact to rounding for |q| <= 1.
            square, even, odd = a * a + b * c, one, one
            for term in range(18, 0, -2):
                even = 1 + even * square * (1 / (term * (term - 1)))
                odd = 1 + odd * square * (1 / (term * (term + 1)))
            exponential = even + odd * a, odd * b, odd * c, even - odd * a
            for _ in range(parts):
                t = _multiply_2x2(exponential, t)
        for entry in range(4):
            store(out, 4 * tile + entry, t[entry])


@inlined
def _expand(
    rows: Array, first: int, position: Array, step: int, spectrum: Array, tile: int, zero: Any
) -> None:
    """Write a step's three symmetric matrices into `rows`, starting at row `first`."""
    terms, n = position.shape[2], position.shape[3]
    for at in range(3):
        for i in range(n):
            for j in range(i + 1):
                entry = zero
                for k in range(terms):
                    entry = entry + position[step, at, k, i, j] * load(spectrum, tile * terms + k)
                store(rows, first + (at * n + i) * n + j, entry)
                store(rows, first + (at * n + j) * n + i, entry)


@compiled
def coupled(z: Array, z_spectrum: Array, y: Array, y_spectrum: Array, out: Array) -> None:
    """n conductors, by RK4. Two columns of T go through the four stages at a time."""
    n = z.shape[3]
    matrices = np.empty((6 * n * n, SIMD_WIDTH), out.dtype)
    # The step's input, and two RK4 trial values.
    columns = np.empty((12 * n, SIMD_WIDTH), out.dtype)
    t = np.empty((4 * n * n, SIMD_WIDTH), out.dtype)  # unlike NumPy's, Numba's arrays are aligned
    for tile in range(len(out)):
        for entry in range(len(t)):
            store(t, entry, load(out, tile * len(t) + entry))
        zero = load(t, 1)
        for step in range(len(z)):
            _expand(matrices, 0, z, step, z_spectrum, tile, zero)
            _expand(matrices, 3 * n * n, y, step, y_spectrum, tile, zero)
            for column in range(0, 2 * n, 2):
                for i in range(2 * n):
                    store(columns, 2 * i, load(t, column + 2 * n * i))
                    store(columns, 2 * i + 1, load(t, column + 2 * n * i + 1))
                known, trial = 0, 4 * n
                for stage in range(4):
                    weight, reach = 1 / 3 if 0 < stage < 3 else 1 / 6, 0.5 if stage < 2 else 1.0
                    for i in range(2 * n):
                        row = ((stage + 1) // 2 * n + (i if i < n else 2 * n + i)) * n
                        other = known + (2 * n if i < n else 0)
                        left = right = zero
                        for k in range(n):
                            factor = load(matrices, row + k)
                            left = multiply_add(left, factor, load(columns, other + 2 * k))
                            right = multiply_add(right, factor, load(columns, other + 2 * k + 1))
                        store(columns, trial + 2 * i, load(columns, 2 * i) + reach * left)
                        store(columns, trial + 2 * i + 1, load(columns, 2 * i + 1) + reach * right)
                        here = column + 2 * n * i
                        store(t, here, load(t, here) + weight * left)
                        store(t, here + 1, load(t, here + 1) + weight * right)
                    known, trial = trial, 12 * n - trial
        for entry in range(len(t)):
            store(out, tile * len(t) + entry, load(t, entry))
