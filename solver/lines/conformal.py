"""The ratio of elliptic integrals that conformal maps of strips lead to."""

import numpy as np

from ..common import Array


def agm(a: Array) -> Array:
    """The arithmetic-geometric mean of 1 and `a`, so that K(k) = pi / (2 mean_of(k'))."""
    b = np.ones_like(a)
    for _ in range(13):  # enough for a down to 1e-300
        a, b = np.sqrt(a * b), (a + b) / 2
    return b


def elliptic_ratio(k: Array, complement: Array) -> Array:
    """K(k) / K(k'). k' = sqrt(1 - k^2) is passed in, since near k = 1 the subtraction loses it."""
    return agm(k) / agm(complement)
