"""Partial fractions in real arithmetic, with frequency scaled so that the band ends at 1.

Here `poles` holds the real poles, then the upper member of each complex pair. The basis has a
function for each real pole, one for the real part of each pair's residue, one for its imaginary
part, and the constant. Each function peaks near 1.
"""

import numpy as np

from ...common import Array
from ..terms import Terms


def upper_poles(poles: Array) -> Array:
    """In the order of this module, from any poles. The lower members of pairs are dropped."""
    real, upper = poles[poles.imag == 0], poles[poles.imag > 0]
    return np.concatenate([np.sort(real), upper[np.argsort(upper.imag)]]).astype(complex)


def order_of(poles: Array) -> int:
    return len(poles) + int(np.count_nonzero(poles.imag))


def basis(poles: Array, w: Array) -> Array:
    """The functions at the frequencies w (F,), as (order + 1, F)."""
    s, reals, count = 1j * w, int((poles.imag == 0).sum()), len(poles)
    p, rows = poles[:, None], np.empty((2 * count - reals + 1, len(w)), complex)
    near = np.divide(-p.real, s - p, out=rows[:count])[reals:]
    far = -p.real[reals:] / (s - p[reals:].conj())
    np.multiply(near - far, 1j, out=rows[count:-1])
    near += far
    rows[-1] = 1
    return rows


def realisation(poles: Array) -> tuple[Array, Array]:
    """Real A and b for which (sI - A)^-1 b is the basis, without its constant."""
    reals = int((poles.imag == 0).sum())
    pairs = poles[reals:]
    a = np.diag(np.concatenate([poles.real, pairs.real]))
    first = np.arange(reals, len(poles))
    a[first, first + len(pairs)], a[first + len(pairs), first] = pairs.imag, -pairs.imag
    return a, np.concatenate([-poles.real[:reals], -2 * pairs.real, np.zeros(len(pairs))])


def terms_from(poles: Array, coefficients: Array, delays: Array) -> Terms:
    """From the real coefficients (T, order + 1, P, P) of the basis."""
    reals, count = int((poles.imag == 0).sum()), len(poles)
    residues = coefficients[:, :count].astype(complex)
    residues[:, reals:] += 1j * coefficients[:, count:-1]
    residues *= -poles.real[:, None, None]
    index = np.concatenate([np.arange(reals), np.arange(reals, count).repeat(2)])
    poles, residues = poles[index], residues[:, index]
    poles.imag[reals + 1 :: 2] *= -1
    residues.imag[:, reals + 1 :: 2] *= -1
    return Terms(delays, poles, residues, coefficients[:, -1])


def coefficients_from(terms: Terms) -> tuple[Array, Array]:
    """The poles and the coefficients that `terms_from` takes."""
    real, upper = np.flatnonzero(terms.poles.imag == 0), np.flatnonzero(terms.poles.imag > 0)
    scaled = terms.residues / -terms.poles.real[:, None, None]
    parts = scaled[:, real].real, scaled[:, upper].real, scaled[:, upper].imag
    return terms.poles[np.r_[real, upper]], np.hstack([*parts, terms.constant[:, None]])
