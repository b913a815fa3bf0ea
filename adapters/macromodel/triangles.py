"""QR and triangular solves, straight from LAPACK. A fit takes hundreds of small ones."""

import numpy as np
from scipy.linalg.lapack import dgeqrt, dtrtrs

from ..common import Array
from .rational import paired


def orthonormal(rows: Array) -> tuple[Array, Array]:
    """Orthonormal rows q, and the upper triangle r, with rows = r.T q. Overwrites `rows`.

    The recursive QR (Elmroth and Gustavson, IBM J. Res. Dev. 44(4), 2000) works in matrix products
    throughout, which on tall matrices is several times as quick as the usual one.
    """
    size = len(rows)
    v, t, _ = dgeqrt(size, rows.T, overwrite_a=True)
    r, one = np.triu(v[:size]), np.eye(size)
    v[:size] = v[:size] - r + one
    q = -(v[:size] @ t.T) @ v.T
    q[:, :size] += one
    return q, r


def solved(r: Array, b: Array, transposed: bool = False) -> Array:
    """r^-1 b, or r^-T b, for a real upper triangle r."""
    if np.iscomplexobj(b):
        return np.ascontiguousarray(solved(r, paired(b), transposed)).view(complex)
    x, singular = dtrtrs(r.T, b, lower=True, trans=not transposed)
    if singular:
        raise np.linalg.LinAlgError("the triangle is singular")
    return np.asarray(x)
