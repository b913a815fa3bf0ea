"""What is asked of a lumped part in ohms, as an error of S, and how far a model falls short."""

import numpy as np

from ...common import Array
from ...network.samples import Samples, noise_of
from ..accuracy import IMPEDANCE, NOISE_MET, allowed_error, resistance_of, scatter_of, through_paths
from ..model import Macromodel
from .part import LumpedPart

_FINEST = 1e-8  # the smallest error of S that vector fitting is asked for
_ENTRY_SHARE = 0.4  # of an impedance's error, which all entries add to


def allowed_in_ohms(data: Samples, part: LumpedPart, tol: float, slack: float) -> Array:
    """The error (F, P, P) of S. `slack` multiplies that of a small real part."""
    above = data[data.f > 0]
    own = part.arms(above.s)[0]
    size = np.minimum(slack * resistance_of(own), abs(own))
    ohms = _ENTRY_SHARE * IMPEDANCE * size * part.sensitivities(above.s)[0]
    allowed = np.minimum(ohms[:, None, None], allowed_error(above.s, tol, through_paths(above.s)))
    allowed = np.maximum(allowed, NOISE_MET * noise_of(above.s)).clip(_FINEST, tol)
    return allowed[above.f.searchsorted(data.f)]


def shortfall(
    model: Macromodel, data: Samples, part: LumpedPart, tol: float
) -> tuple[float, float]:
    """The errors over their limits, or over the noise: of impedance or dB, and of the real part."""
    data = data[data.f > 0]
    s, z = model.response(data.f), part.impedance(data.s)
    miss = np.nan_to_num(part.impedance(s) - z, nan=np.inf)
    noise = NOISE_MET * np.array(scatter_of(z))
    size = abs(miss) / np.maximum(IMPEDANCE * abs(z), np.hypot(*noise))
    real = abs(miss.real) / np.maximum(IMPEDANCE * resistance_of(z), noise[0])
    decibels = allowed_error(data.s, tol, through_paths(data.s), share=np.inf)
    weak = abs(s - data.s) / np.maximum(decibels, NOISE_MET * noise_of(data.s))
    return max(1, size.max(), weak.max()), max(1, real.max())
