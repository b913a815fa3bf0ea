"""Causal dielectrics and conductors. w is in rad/s; all arguments broadcast."""

import numpy as np

from ..common import MU0, Array

# S/m at 20 degrees C. Magnetic metals are left out: their skin loss needs a permeability.
METALS = {
    "silver": 6.3e7,
    "copper": 5.8e7,
    "gold": 4.1e7,
    "aluminium": 3.77e7,
    "aluminum": 3.77e7,
    "tungsten": 1.8e7,
    "brass": 1.5e7,
    "platinum": 9.4e6,
    "tin": 8.7e6,
}


def permittivity(w: Array, er: Array, tan_delta: Array, reference: Array) -> Array:
    """Complex relative permittivity that is er (1 - j tan_delta) at `reference` Hz.

    Wideband Debye model with corners at 1 kHz and 1 THz: Djordjevic, Biljic, Likar-Smiljanic and
    Sarkar, IEEE Trans. EMC 43(4), 2001. Its limit at high frequency stays positive for
    tan_delta up to about 0.2 at 1 GHz.
    """
    if not tan_delta.any():
        return er

    def relaxation(f: Array) -> Array:
        return np.log((1e12 + 1j * f) / (1e3 + 1j * f))

    anchor = relaxation(reference)
    change = relaxation(w / (2 * np.pi)) - anchor.real
    return er - er * tan_delta / anchor.imag * change


def surface_impedance(w: Array, conductivity: Array, roughness: Array) -> Array:
    """Ohms per square of a non-magnetic metal much thicker than its skin depth.

    The real part grows with rms `roughness` (m) by Hammerstad's 1 + (2/pi) atan(1.4 (roughness /
    depth)^2). The imaginary part is its causal partner: Dmitriev-Zdorov, Simonovich and Kochikov,
    DesignCon 2018.
    """
    smooth = np.sqrt(1j * w * MU0 / conductivity)
    if not roughness.any():
        return smooth
    s = 0.7j * w * MU0 * conductivity * roughness**2
    root = np.sqrt(s)
    return smooth * (1 + 2 / np.pi * (np.log((1 + root) / np.sqrt(1 + s)) + np.arctan(root)))


def conductor_impedance(direct: Array, skin: Array) -> Array:
    """Ohms per metre: `direct` at 0 Hz, passing causally into the `skin` impedance."""
    return np.sqrt(direct**2 + skin**2 + 0j)
