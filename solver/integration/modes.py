"""The modes of a section: their propagation along it, and their voltages at its ends."""

import numpy as np

from ..common import Array
from ..profiles.panels import INSET
from ..sections.section import Section
from .separable import gamma_squared

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_MAX_SPANS = 64


def modal_propagation(section: Section, f: Array) -> Array:
    """Nepers + j radians (F, n) of each mode over the section at f Hz, the slowest first."""
    edges = section.panels.edges
    if len(edges) > _MAX_SPANS:
        edges = edges[np.linspace(0, len(edges) - 1, _MAX_SPANS).astype(int)]
    elif not section.uniform:
        edges = np.union1d(edges, np.linspace(0, section.length, 5))
    half = np.diff(edges)[:, None] / 2
    x = (edges[:-1, None] + half * (1 + _NODES)).ravel()
    gamma2 = gamma_squared(*section.zy(x, 2 * np.pi * f)).reshape(len(x), len(f), -1)
    gamma = 1j * np.sqrt(-gamma2 + 0j)
    gamma = np.take_along_axis(gamma, np.argsort(-gamma.imag), axis=2)
    return np.tensordot((half * _WEIGHTS).ravel(), gamma, 1)


def end_mode_voltages(section: Section, f: float) -> Array:
    """Real W (2, n, n) in sqrt(ohm), whose columns are the modes' voltages at each end at f Hz.

    They are the modes of L and C alone, the slowest first, and W W^T is their impedance matrix
    (Paul, Analysis of Multiconductor Transmission Lines, section 7.2).
    """
    x = np.array([INSET, 1 - INSET]) * section.length
    z, y = (m[:, 0].imag for m in section.zy(x, np.array([2 * np.pi * f])))
    root = _power(z, 0.5)
    gamma2 = root @ y @ root
    # Where modes are equally fast, this picks those that follow the line's symmetry.
    tied = gamma2 / abs(gamma2).max() + 1e-7 * z / abs(z).max()
    return root @ _power(gamma2, -0.25) @ np.linalg.eigh(tied)[1][..., ::-1]


def _power(m: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(m)
    return vectors * abs(values)[..., None, :] ** exponent @ vectors.mT


def reflection_bandwidth(section: Section, f: float, radians: float, threshold: float) -> float:
    """The largest electrical length (rad) at which the interior reflects more than `threshold`.

    `radians` is the electrical length at f Hz, and the upper limit of the search. Weak reflections
    are the Fourier transform of the change in impedance (Bolinder, Proc. IRE 38, 1950). A window
    removes the reflections of the ends.
    """
    if section.uniform:
        return 0
    count = 2048 + int(3 * radians)
    x = (np.arange(count + 1) + 0.5) / (count + 1)
    values = np.stack(section.zy(x * section.length, np.array([2 * np.pi * f])), 1)[:, :, 0].imag
    scale = np.sqrt(abs(np.diagonal(values[1:], 0, 2, 3)))
    changes = np.diff(values, axis=0) / (4 * scale[..., None] * scale[..., None, :])
    windowed = changes.reshape(count, -1) * np.sin(np.pi * x[1:, None]) ** 4
    # Where the line is slower than on average, a feature shows at a lower frequency.
    echoes = abs(np.fft.rfft(windowed, axis=0)).max(axis=1)[: int(1.5 * radians / np.pi) + 1]
    return min(np.pi * float(np.flatnonzero(echoes > threshold).max(initial=0)), radians)
