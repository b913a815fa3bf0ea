"""How long a wave spends inside a model."""

import numpy as np

from ..network.delay import delay_of
from .model import DelayedModel, Macromodel, WiredModel, terms_of

_FINER = 16
_MAX_WAVELENGTHS = 1500  # of the longest delay; the low end of a wider band shows it as well


def transit_time(model: Macromodel, low: float, high: float) -> float:
    """Roughly the seconds from end to end, in the band from `low` to `high` Hz."""
    if isinstance(model, WiredModel):  # no path without an echo is longer than all its parts
        return sum(transit_time(part.model, low, high) for _, part in model.parts)
    if isinstance(model, DelayedModel):  # its terms are echoes too, and may cancel each other
        longest = max(model.delays, default=0.0)
        band = (high - low) / max(1, (high - low) * longest / _MAX_WAVELENGTHS)
        f = np.linspace(low, low + band, 400 + 4 * model.order + int(2 * band * longest))
        return delay_of(f, model.response(f))
    seconds = 0.0
    for terms in terms_of(model):
        even = np.linspace(0, high - low, 400 + 4 * len(terms.poles))
        # A lossy path spends its poles on the low end of the band, and turns faster there.
        f = low + np.r_[even / _FINER, even[even > 1.001 * even[-1] / _FINER]]
        factors = terms.factors(2 * np.pi * f)
        through = (abs(factors).max(axis=0) * (1 - np.eye(factors.shape[-1]))).max(axis=(1, 2))
        slowest = np.flatnonzero(through >= through.max() / 10)[-1]
        seconds += float(terms.delays[slowest]) + delay_of(f, factors[:, slowest])
    return seconds
