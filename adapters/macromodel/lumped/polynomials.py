"""A matrix of polynomials over one denominator, as poles and residues, across many decades."""

import numpy as np
from numpy.polynomial import Polynomial

from ...common import Array
from ..poles.basis import terms_from, upper_poles
from ..terms import Terms

_STEPS = 60
_REAL = 1e-9  # of a root's size; a smaller imaginary part is rounding


def from_polynomials(numerators: list[list[Polynomial]], denominator: Polynomial) -> Terms | None:
    """None if a pole is unstable or overflows. A double pole comes out with few digits."""
    denominator = denominator.trim()
    if not (degree := denominator.degree()):  # a resistor, and every model has a pole
        extra = Polynomial([1.0, 1.0])
        return from_polynomials(
            [[n * extra for n in row] for row in numerators], denominator * extra
        )
    if not np.isfinite(denominator.coef / denominator.coef[-1]).all():
        return None
    poles = upper_poles(_roots(denominator))
    reals = int((poles.imag == 0).sum())
    if 2 * len(poles) - reals != degree or not (poles.real < 0).all():
        return None
    gaps = poles[:, None] - np.r_[poles, poles[reals:].conj()] + np.eye(len(poles), degree)
    residues = np.array([[n(poles) for n in row] for row in numerators]).transpose(2, 0, 1)
    residues /= (denominator.coef[-1] * gaps.prod(axis=1) * -poles.real)[:, None, None]
    constant = [[np.r_[n.coef, np.zeros(degree + 1)][degree] for n in row] for row in numerators]
    coefficients = np.concatenate(
        [residues.real, residues[reals:].imag, [np.array(constant) / denominator.coef[-1]]]
    )
    return (
        terms_from(poles, coefficients[None], np.zeros(1))
        if np.isfinite(coefficients).all()
        else None
    )


def _roots(polynomial: Polynomial) -> Array:
    """Aberth's iteration gives the slow roots the digits that eigenvalues give only the fast."""
    roots = np.roots(polynomial.coef[::-1]) * np.exp(1e-3j)  # off the axis, so that pairs can part
    slope, apart = polynomial.deriv(), np.diag(np.full(len(roots), np.inf))
    for _ in range(_STEPS):
        newton = polynomial(roots) / slope(roots)
        roots = roots - newton / (1 - newton * (1 / (roots[:, None] - roots + apart)).sum(axis=1))
    return np.where(abs(roots.imag) < _REAL * abs(roots), roots.real, roots)
