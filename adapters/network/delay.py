"""How long a wave spends inside a network."""

import numpy as np

from ..common import Array


def delay_of(f: Array, s: Array) -> float:
    """Roughly the seconds that a wave spends inside, from how far S travels over the band."""
    s = s[:: 1 + len(s) // 5000]  # noise lengthens the path with every sample
    path = abs(np.diff(s, axis=0)).sum(axis=0) / np.maximum(abs(s).mean(axis=0), 0.3)
    return float(path.max() / (2 * np.pi * max(f[-1] - f[0], 1e-9 * f[-1])))
