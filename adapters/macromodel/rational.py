"""Rational matrices in real arithmetic, with frequency scaled so that the band ends at 1.

`poles` holds the real poles, then the upper member of each complex pair. The basis has a column for
each real pole, one for the real part of each pair's residue, one for its imaginary part, and the
constant. Each column peaks near 1.
"""

from dataclasses import dataclass

import numpy as np

from ..common import Array

INFINITY = 1e30  # where every pole's term has died away


def arranged(poles: Array) -> Array:
    real, upper = poles[poles.imag == 0], poles[poles.imag > 0]
    return np.concatenate([np.sort(real), upper[np.argsort(upper.imag)]]).astype(complex)


def order(poles: Array) -> int:
    return len(poles) + int(np.count_nonzero(poles.imag))


def paired(rows: Array) -> Array:
    """Complex (N, F) as real (N, 2 F), each real part before its imaginary part."""
    return np.ascontiguousarray(rows, complex).view(float)


def basis(poles: Array, w: Array) -> Array:
    """The columns at frequencies w (F,), as (F, order + 1)."""
    s, reals, count = 1j * w, int((poles.imag == 0).sum()), len(poles)
    p, rows = poles[:, None], np.empty((2 * count - reals + 1, len(w)), complex)
    near = np.divide(-p.real, s - p, out=rows[:count])[reals:]
    far = -p.real[reals:] / (s - p[reals:].conj())
    np.multiply(near - far, 1j, out=rows[count:-1])
    near += far
    rows[-1] = 1
    return rows.T


def realisation(poles: Array) -> tuple[Array, Array]:
    """Real A and b for which (sI - A)^-1 b is the basis, without its constant."""
    reals = int((poles.imag == 0).sum())
    pairs = poles[reals:]
    a = np.diag(np.concatenate([poles.real, pairs.real]))
    first = np.arange(reals, len(poles))
    a[first, first + len(pairs)], a[first + len(pairs), first] = pairs.imag, -pairs.imag
    return a, np.concatenate([-poles.real[:reals], -2 * pairs.real, np.zeros(len(pairs))])


@dataclass(frozen=True)
class Rational:
    poles: Array
    coefficients: Array  # (order + 1, P, P), real

    def __call__(self, w: Array) -> Array:
        return self.on(basis(self.poles, w))

    def on(self, columns: Array) -> Array:
        """The response, from the basis at some frequencies."""
        flat = self.coefficients.reshape(len(self.coefficients), -1).T @ paired(columns.T)
        return flat.view(complex).T.reshape(len(columns), *self.coefficients.shape[1:])

    def pole_residue(self) -> tuple[Array, Array, Array]:
        """Poles with each conjugate after its partner, their residues, and the constant."""
        reals, count = int((self.poles.imag == 0).sum()), len(self.poles)
        residues = self.coefficients[:count].astype(complex)
        residues[reals:] += 1j * self.coefficients[count:-1]
        residues *= -self.poles.real[:, None, None]

        def mirrored(a: Array) -> Array:
            both = np.stack([a[reals:], a[reals:].conj()], axis=1).reshape(-1, *a.shape[1:])
            return np.concatenate([a[:reals], both])

        return mirrored(self.poles), mirrored(residues), self.coefficients[-1]
