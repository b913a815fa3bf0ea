"""The frequencies at which a model is drawn."""

import numpy as np

from ...adapters.common import Array
from ...adapters.macromodel.model import Macromodel, terms_of
from ...adapters.macromodel.transit import transit_time

_PER_WAVELENGTH = 24
_MAX_POINTS = 16_000
_MAX_ENTRIES = 1_000_000  # points x ports^2


def plotted(model: Macromodel, low: float, high: float) -> tuple[Array, bool]:
    """Rising frequencies, and whether they follow every ripple.

    An even grid that does not would beat with the ripple, and show a slow one that is not there.
    Points that are drawn at random fill its envelope instead.
    """
    least, entries = 400 + 4 * model.order, terms_of(model)[0].constant[0].size
    wanted = max(least, int(_PER_WAVELENGTH * (high - low) * transit_time(model, low, high)))
    count = min(wanted, _MAX_POINTS, max(least, _MAX_ENTRIES // entries))
    f = np.linspace(low, high, count)
    if count < wanted:
        f[1:-1] += (f[1] - f[0]) * np.random.default_rng(0).uniform(-0.5, 0.5, count - 2)
    return f, count == wanted
