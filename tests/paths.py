"""Channels as lists of paths, with their closed form and the `DelayedModel` that equals it."""

from typing import NamedTuple

import numpy as np

from nutl_export.adapters.macromodel.model import DelayedModel
from nutl_export.adapters.macromodel.terms import Terms

CORNER, RING, DAMPING = 3e10, 2e10, 4e9  # rad/s


class Path(NamedTuple):
    to: int
    source: int
    seconds: float
    flat: float = 0  # the gain at all frequencies
    low: float = 0  # of a low-pass at CORNER
    band: float = 0  # of a band-pass around RING


def one_way_channel(seconds=2e-9):
    """Three ports, not reciprocal, with an echo. Its gains add up to less than 1 at each port."""
    return [
        Path(1, 0, seconds, flat=0.2, low=0.5),
        Path(0, 1, seconds, low=0.6),
        Path(0, 0, 0, flat=0.05, band=0.05),
        Path(0, 0, 2 * seconds, band=-0.1),
        Path(2, 0, 1.1 * seconds, band=0.05),
        Path(1, 2, seconds, flat=-0.1),
    ]


def s_of(paths, f):
    """S (F, P, P), at complex frequencies too."""
    p, ports = 2j * np.pi * f, 1 + max(max(path[:2]) for path in paths)
    s = np.zeros((len(f), ports, ports), complex)
    for to, source, seconds, flat, low, band in paths:
        ringing = 2 * DAMPING * p / ((p + DAMPING) ** 2 + RING**2)
        gain = flat + low * CORNER / (p + CORNER) + band * ringing
        s[:, to, source] += gain * np.exp(-p * seconds)
    return s


def model_of(paths):
    delays = sorted({0.0, *(path.seconds for path in paths)})
    ports, pole = 1 + max(max(path[:2]) for path in paths), complex(-DAMPING, RING)
    constant = np.zeros((len(delays), ports, ports))
    residues = np.zeros((len(delays), 3, ports, ports), complex)
    for to, source, seconds, flat, low, band in paths:
        t, ringing = delays.index(seconds), band * DAMPING * pole / (1j * RING)
        constant[t, to, source] += flat
        residues[t, :, to, source] += low * CORNER, ringing, ringing.conjugate()
    poles = np.array([-CORNER, pole, pole.conjugate()])
    return DelayedModel(Terms(np.array(delays), poles, residues, constant), 0.0, True, 1.0)
