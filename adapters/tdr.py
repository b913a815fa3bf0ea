"""The impedance that a reflectometer would show."""

import numpy as np

from .common import Array, Response

_EDGE = 3.0  # the band edge, in widths of the Gaussian that rounds the step


def rise_time(f_max: float) -> float:
    """Seconds, from 10% to 90%."""
    return 2.563 * _EDGE / (2 * np.pi * f_max)


def tdr_impedance(response: Response, z0: Array, f_max: float, t: Array) -> Array:
    """Ohms (T, P) at rising times t (s), for a step into each port with the others matched."""
    count = int(10 * f_max * t[-1]) + 50
    f = (np.arange(count) + 0.5) * (f_max / count)
    reflection = (
        np.diagonal(response(f), 0, 1, 2) * np.exp(-((_EDGE * f / f_max) ** 2) / 2)[:, None]
    )
    waves = np.exp(2j * np.pi * np.outer(t, f)) @ (reflection / (np.arange(count)[:, None] + 0.5))
    step = (
        waves.imag - waves.imag[0]
    ) / np.pi  # t starts before the edge, where nothing has come back
    step = step.clip(-0.999, 0.98)
    return z0 * (1 + step) / (1 - step)
