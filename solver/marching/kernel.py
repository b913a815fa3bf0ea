"""The compiled marches. Each multiplies out a run of steps, for a tile of frequencies at a time.

Real and imaginary parts lie in separate rows with frequency innermost, so that the loops vectorise.
A step is given by z = -h Z and y = -h Y at its start, middle and end, in separated form:
position (steps, 3, K, ...) real, and spectrum (K, F) complex.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba import njit

from ..common import Array

LANES = 64
_Result = TypeVar("_Result")
_FLAGS = {"contract", "reassoc", "nsz", "nnan", "ninf", "arcp"}
_T, _Z, _Y = 0, 4, 7  # rows of the scratch space: the 2 x 2 product, z three times, y three times

inlined = njit(forceinline=True, fastmath=_FLAGS, error_model="numpy")


def compiled(function: Callable[..., _Result]) -> Callable[..., _Result]:
    try:
        return njit(cache=True, nogil=True, fastmath=_FLAGS, error_model="numpy")(function)
    except RuntimeError:  # no folder can hold the cache, so each run compiles
        return njit(nogil=True, fastmath=_FLAGS, error_model="numpy")(function)


@inlined
def _get(space: Array, row: int, lane: int) -> complex:
    return complex(space[2 * row * LANES + lane], space[(2 * row + 1) * LANES + lane])


@inlined
def _put(space: Array, row: int, lane: int, value: complex) -> None:
    space[2 * row * LANES + lane] = value.real
    space[(2 * row + 1) * LANES + lane] = value.imag


@compiled
def _zeros(size: int) -> Array:
    """Zeros that start on a cache line, which no vector then straddles."""
    padded = np.zeros(size + 8)
    skip = -np.int64(padded.ctypes.data) % 64 // 8
    return padded[skip : skip + size]


@compiled
def _tile(spectrum: Array, first: int) -> Array:
    """The spectra of one tile, as rows of lanes; the last frequency fills any spare lanes."""
    tile = _zeros(2 * LANES * (len(spectrum) + 2))  # `_expand` may read two rows past the last
    for k in range(len(spectrum)):
        for lane in range(LANES):
            _put(tile, k, lane, spectrum[k, min(first + lane, spectrum.shape[1] - 1)])
    return tile


@inlined
def _weights(position: Array, step: int, k: int) -> tuple[float, float, float]:
    if k >= position.shape[2]:
        return 0.0, 0.0, 0.0
    return position[step, 0, k], position[step, 1, k], position[step, 2, k]


@inlined
def _expand(space: Array, row: int, position: Array, step: int, tile: Array) -> None:
    """Sum the terms of z or y into three rows. Three terms to a pass saves most of the stores."""
    here, size, terms = 2 * row * LANES, 2 * LANES, position.shape[2]
    a, b, c = _weights(position, step, 0)
    for i in range(size):
        value = tile[i]
        space[here + i] = a * value
        space[here + size + i] = b * value
        space[here + 2 * size + i] = c * value
    for k in range(1, terms, 3):
        a0, b0, c0 = _weights(position, step, k)
        a1, b1, c1 = _weights(position, step, k + 1)
        a2, b2, c2 = _weights(position, step, k + 2)
        for i in range(size):
            at = np.uint64(k * size + i)
            u, v, w = tile[at], tile[at + np.uint64(size)], tile[at + np.uint64(2 * size)]
            space[here + i] += a0 * u + a1 * v + a2 * w
            space[here + size + i] += b0 * u + b1 * v + b2 * w
            space[here + 2 * size + i] += c0 * u + c1 * v + c2 * w


@inlined
def _advance(space: Array, lane: int, a: complex, b: complex, c: complex, d: complex) -> None:
    t11, t12 = _get(space, _T, lane), _get(space, _T + 1, lane)
    t21, t22 = _get(space, _T + 2, lane), _get(space, _T + 3, lane)
    _put(space, _T, lane, a * t11 + b * t21)
    _put(space, _T + 1, lane, a * t12 + b * t22)
    _put(space, _T + 2, lane, c * t11 + d * t21)
    _put(space, _T + 3, lane, c * t12 + d * t22)


@inlined
def _three(space: Array, row: int, lane: int) -> tuple[complex, complex, complex]:
    return _get(space, row, lane), _get(space, row + 1, lane), _get(space, row + 2, lane)


@inlined
def _rk4(z: tuple[Any, Any, Any], y: tuple[Any, Any, Any]) -> tuple[Any, Any, Any, Any]:
    """The four stages, multiplied out for the matrix [[0, z], [y, 0]]."""
    (z0, z1, z2), (y0, y1, y2) = z, y
    p = z1 * y1
    ends = 1 / 6 + p * (1 / 12)
    a = 1 + (p + z1 * y0 + z2 * (y1 + 0.25 * p * y0)) * (1 / 6)
    d = 1 + (p + y1 * z0 + y2 * (z1 + 0.25 * p * z0)) * (1 / 6)
    return a, (z0 + z2) * ends + z1 * (2 / 3), (y0 + y2) * ends + y1 * (2 / 3), d


@inlined
def _unload(space: Array, out: Array, first: int) -> None:
    size = len(out)
    for entry in range(size * size):
        for lane in range(min(LANES, out.shape[2] - first)):
            out[entry // size, entry % size, first + lane] = _get(space, entry, lane)


@compiled
def real(
    z: Array, z_spectrum: Array, y: Array, y_spectrum: Array, out: Array, tiles: Array
) -> None:
    """RK4 for real z and y. Each complex number here holds two frequencies, one in each part."""
    row = 2 * LANES
    for tile in tiles:
        z_tile, y_tile = _tile(z_spectrum, tile * LANES), _tile(y_spectrum, tile * LANES)
        s = _zeros(10 * row)
        s[:row] = s[3 * row : 4 * row] = 1.0
        for step in range(len(z)):
            _expand(s, _Z, z, step, z_tile)
            _expand(s, _Y, y, step, y_tile)
            for i in range(row):
                u, v = _Z * row + i, _Y * row + i
                a, b, c, d = _rk4(
                    (s[u], s[u + row], s[u + 2 * row]), (s[v], s[v + row], s[v + 2 * row])
                )
                t11, t12, t21, t22 = s[i], s[i + row], s[i + 2 * row], s[i + 3 * row]
                s[i], s[i + row] = a * t11 + b * t21, a * t12 + b * t22
                s[i + 2 * row], s[i + 3 * row] = c * t11 + d * t21, c * t12 + d * t22
        _unload(s, out, tile * LANES)


@compiled
def single(
    z: Array, z_spectrum: Array, y: Array, y_spectrum: Array, repeats: int, out: Array, tiles: Array
) -> None:
    """One conductor: RK4 if `repeats` is 0, else Magnus, each exponential in `repeats` parts."""
    for tile in tiles:
        first = tile * LANES
        z_tile, y_tile = _tile(z_spectrum, first), _tile(y_spectrum, first)
        space = _zeros(20 * LANES)
        for lane in range(LANES):
            _put(space, _T, lane, 1.0 + 0j)
            _put(space, _T + 3, lane, 1.0 + 0j)
        for step in range(len(z)):
            _expand(space, _Z, z, step, z_tile)
            _expand(space, _Y, y, step, y_tile)
            if repeats == 0:
                for lane in range(LANES):
                    a, b, c, d = _rk4(_three(space, _Z, lane), _three(space, _Y, lane))
                    _advance(space, lane, a, b, c, d)
            for _ in range(repeats):
                part = 1 / (6 * repeats)
                for lane in range(LANES):
                    z0, z1, z2 = _three(space, _Z, lane)
                    y0, y1, y2 = _three(space, _Y, lane)
                    a = (z2 * y0 - z0 * y2) * (part / 2)
                    b, c = (z0 + 4 * z1 + z2) * part, (y0 + 4 * y1 + y2) * part
                    # cosh(q) and sinh(q) / q in powers of q^2, exact to rounding for |q| <= 1.
                    square, even, odd = a * a + b * c, 1.0 + 0j, 1.0 + 0j
                    for term in range(18, 0, -2):
                        even = 1 + even * square * (1 / (term * (term - 1)))
                        odd = 1 + odd * square * (1 / (term * (term + 1)))
                    _advance(space, lane, even + odd * a, odd * b, odd * c, even - odd * a)
        _unload(space, out, first)


@inlined
def _entry(matrix: Array, i: int, j: int, lane: int) -> complex:
    return complex(matrix[i, j, lane], matrix[i, j, LANES + lane])


@compiled
def _slope(out: Array, z: Array, y: Array, state: Array) -> None:
    """out = [[0, z], [y, 0]] state. Each matrix entry is a row of real, then imaginary, lanes."""
    n = len(z)
    for i in range(2 * n):
        factor, offset = (z, n) if i < n else (y, 0)
        for j in range(2 * n):
            for lane in range(LANES):
                value = _entry(factor, i % n, 0, lane) * _entry(state, offset, j, lane)
                out[i, j, lane], out[i, j, LANES + lane] = value.real, value.imag
            for k in range(1, n):
                for lane in range(LANES):
                    value = _entry(factor, i % n, k, lane) * _entry(state, offset + k, j, lane)
                    out[i, j, lane] += value.real
                    out[i, j, LANES + lane] += value.imag


@compiled
def _expand_matrix(out: Array, position: Array, tile: Array) -> None:
    for i in range(len(out)):
        for j in range(len(out)):
            for lane in range(2 * LANES):
                out[i, j, lane] = 0.0
            for k in range(len(position)):
                weight, there = position[k, i, j], np.uint64(2 * k * LANES)
                for lane in range(2 * LANES):
                    out[i, j, lane] += weight * tile[there + np.uint64(lane)]


@compiled
def coupled(
    z: Array, z_spectrum: Array, y: Array, y_spectrum: Array, out: Array, tiles: Array
) -> None:
    """n conductors, by RK4."""
    n = len(out) // 2
    shape, size = (2 * n, 2 * n, 2 * LANES), 8 * n * n * LANES
    z_now, y_now = _zeros(size // 4).reshape((n, n, -1)), _zeros(size // 4).reshape((n, n, -1))
    start, total, trial, slope = _zeros(size), _zeros(size), _zeros(size), _zeros(size)
    trial_rows, slope_rows = trial.reshape(shape), slope.reshape(shape)
    for tile in tiles:
        first = tile * LANES
        z_tile, y_tile = _tile(z_spectrum, first), _tile(y_spectrum, first)
        for entry in range(4 * n * n):
            for lane in range(LANES):
                _put(total, entry, lane, 1.0 + 0j if entry % (2 * n + 1) == 0 else 0j)
        for step in range(len(z)):
            for i in range(size):
                start[i] = trial[i] = total[i]
            for stage in range(4):
                if stage != 2:
                    _expand_matrix(z_now, z[step, (stage + 1) // 2], z_tile)
                    _expand_matrix(y_now, y[step, (stage + 1) // 2], y_tile)
                _slope(slope_rows, z_now, y_now, trial_rows)
                weight = 1 / 3 if 0 < stage < 3 else 1 / 6
                reach = 0.5 if stage < 2 else 1.0
                for i in range(size):
                    total[i] += weight * slope[i]
                    trial[i] = start[i] + reach * slope[i]
        _unload(total, out, first)
