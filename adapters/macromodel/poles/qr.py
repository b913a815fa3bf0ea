"""QR and triangular solves, straight from LAPACK. A fit takes hundreds of small ones."""

import numpy as np
from scipy.linalg import qr_insert
from scipy.linalg.lapack import dgeqrt, dpotrf, dtrtri, dtrtrs

from ...common import Array
from ..terms import as_real

_SKEW = 1e-4  # left by one pass of Cholesky QR: rounding times the square of the condition number
_LOST = 0.05  # of the residual: a larger correction shows that rounding has spoilt the factor


def orthonormalise(rows: Array) -> tuple[Array, Array]:
    """Orthonormal rows q, and the upper triangle r, with rows = r.T q. May overwrite `rows`.

    Two passes of Cholesky QR (Yamamoto et al., ETNA 44, 2015) take half the time of Householder's,
    and are as exact unless the rows are nearly dependent.
    """
    first, failed = dpotrf(rows @ rows.T)
    if not failed:
        q = dtrtri(first)[0].T @ rows
        if abs((gram := q @ q.T) - np.eye(len(q))).max() < _SKEW:
            second = dpotrf(gram)[0]
            return dtrtri(second)[0].T @ q, second @ first
    return _householder(rows)


def solve_normal(rows: Array, wanted: Array, pin: Array, held: Array) -> tuple[Array, Array] | None:
    """The r and y of least squares, in a sixth of the time, where q itself is not needed.

    x = r^-1 y fits x.T @ rows (N, M) to `wanted` (E, M), and x.T @ pin (N,) to `held` (E,). The pin
    may be very large, so it is rotated in afterwards. None if the normal equations lose too much.
    """
    r, failed = dpotrf(rows @ rows.T)
    if failed:
        return None
    y = solve_triangle(r, rows @ wanted.T, transposed=True)
    left = wanted - solve_triangle(r, y).T @ rows
    correction = solve_triangle(r, rows @ left.T, transposed=True)
    if np.linalg.norm(correction) > _LOST * np.linalg.norm(left):
        return None
    both = qr_insert(np.eye(len(r)), np.c_[r, y + correction], np.r_[pin, held], len(r))[1]
    return np.triu(both[:-1, : len(r)]), both[:-1, len(r) :]


def _householder(rows: Array) -> tuple[Array, Array]:
    """Householder's QR, in its recursive form (Elmroth and Gustavson, IBM JRD 44(4), 2000)."""
    size = len(rows)
    v, t, _ = dgeqrt(size, rows.T, overwrite_a=True)
    r, one = np.triu(v[:size]), np.eye(size)
    v[:size] = v[:size] - r + one
    q = -(v[:size] @ t.T) @ v.T
    q[:, :size] += one
    return q, r


def solve_triangle(r: Array, b: Array, transposed: bool = False) -> Array:
    """r^-1 b, or r^-T b, for a real upper triangle r."""
    if np.iscomplexobj(b):
        return np.ascontiguousarray(solve_triangle(r, as_real(b), transposed)).view(complex)
    x, singular = dtrtrs(r.T, b, lower=True, trans=not transposed)
    if singular:
        raise np.linalg.LinAlgError("the triangle is singular")
    return np.asarray(x)
