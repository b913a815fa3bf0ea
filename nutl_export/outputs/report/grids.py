"""The frequencies at which a model is drawn."""

import numpy as np

from ...adapters.common import Array
from ...adapters.delayed.model import Block, DelayedModel
from ...adapters.macromodel.model import Macromodel
from ...adapters.spice.pulse import delay_of

_PER_WAVELENGTH = 24
_MOST_POINTS = 16_000
_MOST_ENTRIES = 1_000_000  # points x ports^2


def even(low: float, high: float, poles: int) -> Array:
    """Enough frequencies for a rational function with so many poles."""
    return np.linspace(low, high, 400 + 4 * poles)


def plotted(model: Macromodel, low: float, high: float) -> tuple[Array, bool]:
    """Rising frequencies, and whether they follow every ripple.

    An even grid that does not would beat with the ripple, and show a slow one that is not there.
    Points that are drawn at random fill its envelope instead.
    """
    f = even(low, high, model.order)
    if not isinstance(model, DelayedModel):
        return f, True
    wanted = len(f) + int(_PER_WAVELENGTH * (high - low) * transit(model, f))
    count = min(wanted, _MOST_POINTS, max(len(f), _MOST_ENTRIES // len(model.z0) ** 2))
    f = np.linspace(low, high, count)
    if count < wanted:
        f[1:-1] += (f[1] - f[0]) * np.random.default_rng(0).uniform(-0.5, 0.5, count - 2)
    return f, count == wanted


def transit(model: Macromodel, f: Array) -> float:
    """Roughly the seconds from end to end, in the band of f."""
    if isinstance(model, DelayedModel):
        return sum(_through(block, f) for block in model.blocks)
    return delay_of(f, model.response(f))


def _through(block: Block, f: Array) -> float:
    n = block.waves.shape[1]
    f = even(f[0], f[-1], len(block.poles))
    terms = block.terms(f)[..., n:, :n]
    size = abs(terms).max(axis=(0, 2, 3))
    slowest = np.flatnonzero(size >= size.max() / 10)[-1]
    return float(block.delays[slowest]) + delay_of(f, terms[:, slowest])
