"""What the lowest samples of a resistance, a conductance or a reactance say of it at DC."""

import numpy as np

from ...common import Array
from ...network.samples import noise_of

_POWERS = np.linspace(0.5, 2.2, 35)  # from the skin effect to core loss
_SPANS = (2, 4, 10)  # top over bottom of the samples that are used; the first that shows a trend
_CLEAR = 8  # times the noise: a trend


def extrapolate(f: Array, values: Array) -> Array:
    """The R (K,) of R + k f^n, for each column of values (F, K).

    It lies between zero and the first sample. Where noise hides the trend, it is their mean.
    """
    noise, found = noise_of(values)[0], np.median(values[f <= 1.3 * f[0]], axis=0)
    for span in _SPANS[::-1]:
        count = max(int((f <= span * f[0]).sum()), 3)
        x = (f[:count] / f[0]) ** _POWERS[:, None]
        y, mean = values[:count], x.mean(axis=1, keepdims=True)
        # A straight line against each power of f, of which the best is kept.
        cross, spread = (x - mean) @ y, ((x - mean) ** 2).sum(axis=1, keepdims=True)
        best, columns = (cross**2 / spread).argmax(axis=0), np.arange(y.shape[1])
        slope = (cross / spread)[best, columns]
        level = y.mean(axis=0) - slope * mean[best, 0]
        first, clear = level + slope, abs(slope) * (x[best, -1] - 1) > _CLEAR * noise
        found = np.where(clear, level.clip(np.minimum(first, 0), np.maximum(first, 0)), found)
    return found


def has_capacitor(f: Array, x: Array, floor: Array) -> Array:
    """Whether each column of reactances x (F, K) has a term like -1 / f that is above `floor`."""
    second = max(min(int(f.searchsorted(2 * f[0])), len(f) - 1), 1)
    steep = -x[0] > np.maximum(
        -x[second] * (f[second] / f[0]) ** 0.3, floor - x[second].clip(max=0)
    )
    if len(f) < 8:
        return steep
    # An inductance can outweigh it. Skin effect and an offset of phase must not pass for it.
    count = max(int((f <= 4 * f[0]).sum()), 8)
    u = f[:count, None] / f[0]
    terms = u ** np.array([-1, 0, 0.5, 1, 3])
    inverse = np.linalg.pinv(terms / np.linalg.norm(terms, axis=0))
    inverse /= np.linalg.norm(terms, axis=0)[:, None]
    fitted = inverse @ x[:count]
    scatter = np.linalg.norm(x[:count] - terms @ fitted, axis=0) / np.sqrt(count - 5)
    limit = np.maximum(10 * scatter * np.linalg.norm(inverse[0]), 0.05 * abs(x[0]))
    return steep | (-fitted[0] > np.maximum(limit, floor))
