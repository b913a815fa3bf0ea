"""The exact model of a resistor, an inductor and a capacitor in series."""

import math

import numpy as np

from ...adapters.macromodel.model import PartModel, RationalModel
from ...design.network import Lumped

_ACROSS = np.array([[-1.0, 1.0], [1.0, -1.0]])


def lumped_order(part: Lumped) -> int:
    return (part.inductance > 0) + (part.capacitance < math.inf)


def lumped_model(part: Lumped, z0: float, margin: float) -> PartModel:
    """S21 = 2 z0 / (Z + 2 z0) and S11 = 1 - S21, on z0 ohms or near that.

    S is scaled by 1 - `margin`. That is a trace of loss in series and to ground, which gives a
    loop of inductors, or a node between capacitors, an operating point.
    """
    inductance, elastance = part.inductance, 1 / part.capacitance
    if abs(4 * inductance * elastance / (part.resistance + 2 * z0) ** 2 - 1) < 0.1:
        z0 += (part.resistance + 2 * z0) / 4  # away from a double pole
    ohms = part.resistance + 2 * z0
    if inductance and elastance:
        fast = -(ohms + np.emath.sqrt(ohms**2 - 4 * inductance * elastance).conj()) / inductance / 2
        poles = np.array([fast, fast.conj() if fast.imag else elastance / inductance / fast])
        residues = poles / (poles - poles[::-1]) / inductance
    elif inductance:
        poles, residues = np.array([-ohms / inductance]), np.array([1 / inductance])
    else:
        poles = np.array([-elastance / ohms] if elastance else [])
        residues = poles / ohms
    through, gain = 0 if inductance else 2 * z0 / ohms, 1 - margin
    model = RationalModel(
        poles + 0j,
        np.multiply.outer(2 * z0 * gain * residues + 0j, _ACROSS),
        gain * (np.eye(2) + through * _ACROSS),
        margin,
        True,
        gain,
    )
    return PartModel(model, np.full(2, z0))
