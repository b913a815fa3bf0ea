"""Modal dispersion of n conductors on a grounded substrate that is open above.

As frequency rises, each mode draws its field into the substrate. It is taken to do so as the single
thin strip with the same static permittivity does, by Kirschning and Jansen (Electronics Letters
18(6), 1982), and to keep its impedance. Every step is a function of a matrix, never of the k-th
mode, so the result is smooth along a taper even where modes cross.

Capacitances are (..., n, n), in units of eps0; inductances are in units of mu0.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..common import Array
from .base import Pair, out_of_range
from .microstrip import dispersed_permittivity, filling_exponent

# How far the result has been compared with full-wave solutions.
_MAX_GHZ_MM, _MAX_ER, _RATIOS, _MAX_STRIPS = 15, 13, (0.1, 10), 4
_NOTICEABLE = 0.005  # a mode that is slower by less than this share is not worth a warning
_MIN_CONTRAST = 1e-6  # of er - 1; below it the substrate is air, and has no filling factor
# In er: the width of the smooth transition to a cover denser than the substrate.
_BLEND_WIDTH = 0.05


@dataclass(frozen=True)
class Modes:
    """The frequency-independent data of a cross-section that dispersion needs."""

    voltages: Array  # (..., n, n): a pattern in each column, with V^T C_air V = I
    ratios: Array  # (..., n): width / height of each pattern's equivalent strip
    heights: Array  # (..., n) m: its height
    lift: Array  # (...): how far a dense cover raises the high-frequency limit above er


def modes(real: Array, thin: Array, widths: Array, er: Array, height: Array) -> Modes:
    """Find the equivalent strips, from C in air and C (..., 2, n, n) of two cross-sections.

    `real` is the actual one, and `thin` has strips with no thickness and no cover. Thickness and
    cover change a mode's permittivity but hardly how wide its field is, which is what sets the
    frequency at which it disperses.
    """
    (air, c), (thin_air, thin_c) = np.moveaxis(real, -3, 0), np.moveaxis(thin, -3, 0)
    root = _inverse_root(thin_air)
    effective, patterns = np.linalg.eigh(root @ thin_c @ root)
    voltages = _inverse_root(air) @ patterns
    static = voltages.mT @ c @ voltages
    # A smooth maximum of how far the modes' permittivities exceed the substrate's.
    above = np.maximum(np.linalg.eigvalsh(static) - er[..., None], 0)
    excess = (above**8).sum(axis=-1) ** (1 / 8)
    lift = excess**3 / (excess**2 + _BLEND_WIDTH**2)
    ratios = _strip_ratio(effective, er[..., None])
    # Two corrections, fitted to full-wave solutions. The odd modes of narrow strips keep near the
    # gaps, and see a smaller height. Those of wide strips are not much narrower than a strip.
    felt = height[..., None] * (ratios + 0.005) / (ratios + 0.01)
    u = 1 / (height[..., None] / widths).mean(axis=-1, keepdims=True)
    min_ratio = 0.7 * u**3 / (u**2 + 4)
    return Modes(voltages, (ratios**4 + min_ratio**4) ** 0.25, felt, lift)


def disperse(modes: Modes, w: Array, c: Array, er: Array) -> Pair:
    """L and C at w (F,) rad/s, from the quasi-static C and the substrate's er there (complex).

    With E the matrix of modal permittivities, er - E shrinks to Q (er - E) Q. That mixes the loss
    of the substrate with the quasi-static loss, both passive. L and C then share the growth of E.
    """
    v, eye = modes.voltages, np.eye(c.shape[-1])
    limit = er + modes.lift
    static, q = v.mT @ c @ v, np.sqrt(_remaining(modes, w, limit.real))
    limit = limit[..., None, None] * eye
    e = limit - q[..., :, None] * q[..., None, :] * (limit - static)
    growth, axes = np.linalg.eigh(_symmetric(np.linalg.solve(static.real, e.real)))
    half = growth[..., None, :] ** 0.25
    flux, charge = v @ (axes * half), (axes / half) @ axes.mT @ np.linalg.inv(v)
    return _symmetric(flux @ flux.mT), _symmetric(charge.mT @ e @ charge)


def omission_caution(width: Array, height: Array, er: Array, f_max: float) -> Iterator[str]:
    """Warn if dispersion matters but is left out. `width` is that of all conductors together."""
    f = np.geomspace(f_max / 1000, f_max, 150)
    slower = _even_mode_slowdown(width, height, er, f)
    if slower[-1] > _NOTICEABLE:
        yield (
            f"modal dispersion is left out, and starts to matter at about "
            f"{f[np.argmax(slower > _NOTICEABLE)] / 1e9:.2g} GHz: at the top of the band the even "
            f"mode is about {slower[-1]:.1%} slower than in the model"
        )


def range_caution(
    widths: Array, height: Array, er: Array, f_max: float, other_reasons: Iterable[str] = ()
) -> Iterator[str]:
    """Warn if dispersion matters and the line is outside the range that was validated.

    `other_reasons` are added to the warning; empty strings are ignored.
    """
    reasons = [
        out_of_range("height x frequency in GHz mm", height * f_max * 1e-6, 0, _MAX_GHZ_MM),
        out_of_range("er", er, 1, _MAX_ER),
        out_of_range("width / height", widths / height[..., None], *_RATIOS),
        out_of_range("the number of conductors", np.array(widths.shape[-1]), 1, _MAX_STRIPS),
        *other_reasons,
    ]
    slower = _even_mode_slowdown(widths.sum(axis=-1), height, er, np.array([f_max]))[0]
    if any(reasons) and slower > _NOTICEABLE:
        yield (
            f"modal dispersion is not checked here: {'; '.join(filter(None, reasons))}. "
            f"It may slow the even mode by about {slower:.1%} at the top of the band"
        )


def _even_mode_slowdown(width: Array, height: Array, er: Array, f: Array) -> Array:
    """The even mode's relative slowdown (F,), estimated from one strip of the total width."""
    u = width / height
    static = (er + 1) / 2 + (er - 1) / (2 * np.sqrt(1 + 12 / u))
    grown = dispersed_permittivity(u, f * height * 1e-6, er, static)
    return np.sqrt(grown / static).reshape(-1, len(f)).max(axis=0) - 1


def _remaining(modes: Modes, w: Array, er: Array) -> Array:
    """The fraction (..., F, n) of the gap between er and the static permittivity left at w."""
    fn = w[:, None] / (2 * np.pi) * modes.heights * 1e-6  # GHz mm
    er = er[..., None]
    return er - dispersed_permittivity(modes.ratios, fn, er, er - 1)


def _strip_ratio(effective: Array, er: Array) -> Array:
    """width / height of the thin strip with this permittivity: Hammerstad and Jensen, inverted.

    Their formula is not monotonic for very narrow strips, so its exponent is held at that of 0.01.
    """
    filling = (2 * effective - er - 1) / np.maximum(er - 1, _MIN_CONTRAST)
    filling = np.clip(filling, 1e-9, 0.999)
    ratio = np.ones_like(filling)
    for _ in range(12):
        ratio = 10 / (filling ** (-1 / filling_exponent(np.hypot(ratio, 0.01), er)) - 1)
    return ratio


def _inverse_root(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors / np.sqrt(values)[..., None, :]) @ vectors.mT


def _symmetric(matrix: Array) -> Array:
    return (matrix + matrix.mT) / 2
