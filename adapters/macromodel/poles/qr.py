"""QR and triangular solves, straight from LAPACK. A fit takes hundreds of small ones."""

import numpy as np
from scipy.linalg.lapack import dgeqrt, dpotrf, dtrtri, dtrtrs

from ...common import Array
from ..terms import as_real

_SKEW = 1e-4  # left by one pass of Cholesky QR: rounding times the square of the condition number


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
