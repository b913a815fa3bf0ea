"""What is asked of a lumped part in ohms, as an error of S, and how far a model falls short."""

import numpy as np

from ...common import Array
from ...network.samples import Samples, noise_of
from ..accuracy import IMPEDANCE, NOISE_MET, allowed_error, resistance_of, scatter_of, through_paths
from ..model import Macromodel
from .part import LumpedPart

_FINEST = 1e-8  # the smallest error of S that vector fitting is asked for
_ENTRY_SHARE = 0.4  # of an impedance's error, which all entries add to


def allowed_in_ohms(data: Samples, part: LumpedPart, tol: float) -> Array:
    """The error (F, P, P) of S."""
    above = data[data.f > 0]
    own = part.arms(above.s)[0]
    size = resistance_of(own)
    ohms = _ENTRY_SHARE * IMPEDANCE * size * part.sensitivities(above.s)[0]
    allowed = np.minimum(ohms[:, None, None], allowed_error(above.s, tol, through_paths(above.s)))
    allowed = np.maximum(allowed, NOISE_MET * noise_of(above.s)).clip(_FINEST, tol)
    return allowed[above.f.searchsorted(data.f)]


def shortfall(
    model: Macromodel, data: Samples, part: LumpedPart, tol: float
) -> tuple[Array, Array]:
    """The errors (F,) over their limits or the noise: of impedance or dB, and of the real part."""
    data = data[data.f > 0]
    s, z = model.response(data.f), part.impedance(data.s)
    miss = np.nan_to_num(part.impedance(s) - z, nan=np.inf)
    noise = NOISE_MET * np.array(scatter_of(z))
    size = abs(miss) / np.maximum(IMPEDANCE * abs(z), np.hypot(*noise))
    real = abs(miss.real) / np.maximum(IMPEDANCE * resistance_of(z), noise[0])
    decibels = allowed_error(data.s, tol, through_paths(data.s), share=np.inf)
    weak = abs(s - data.s) / np.maximum(decibels, NOISE_MET * noise_of(data.s))
    return np.maximum(size, weak.max(axis=(1, 2))).clip(1, 1e30), real.clip(1, 1e30)
