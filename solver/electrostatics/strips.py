"""Strips side by side, in or on a substrate. Planes and substrate are represented by images.

They enter the Green's function (Silvester, Proc. IEE 115(1), 1968). In the spectral domain their
series is 1 / (1 + k u) with u in [0, 1]. A polynomial through Chebyshev points approximates it, so
a few images replace hundreds. The mesh has the same topology for all sizes, which makes the result
smooth to rounding; stored designs rely on that mesh.
"""

import numpy as np

from ..common import Array
from ..profiles import chebyshev
from .boundary import DIRECT, BoundaryMesh, solve_in_vacuum

_ACROSS, _UP = 36, 8  # panels on a wide face and on a side
_IMAGES = 8
_U = chebyshev.nodes(_IMAGES - 1)
_TO_POWERS = np.linalg.inv(np.vander(_U, increasing=True))


def _mesh(widths: Array, gaps: Array, top: float, closed: bool) -> BoundaryMesh:
    """Strips from y = 0 to `top`; unless `closed`, without the face at y = 0."""
    edges, points, owners = [], [], []
    lefts = np.r_[0, np.cumsum(widths[:-1] + gaps)]
    for strip, (left, width) in enumerate(zip(lefts, widths, strict=True)):
        faces = [(left + 1j * top, width, _ACROSS)]
        if top:
            faces += [(left, 1j * top, _UP), (left + width, 1j * top, _UP)]
            faces += [(left, width, _ACROSS)] * closed
        for start, span, count in faces:
            t = np.linspace(0, 1, 2 * count + 1)
            graded = start + span * t**3 / (t**3 + (1 - t) ** 3) + 0j
            edges.append(graded[::2])
            points.append(graded[1::2])
            owners += [strip] * count
    return BoundaryMesh(edges, np.concatenate(points), np.eye(len(widths))[owners])


def over_ground(widths: Array, gaps: Array, thickness: float, height: float) -> Array:
    """Strips in air, `height` over a plane."""
    mesh = _mesh(widths / height, gaps / height, thickness / height, closed=True)
    return solve_in_vacuum(mesh, [DIRECT, (-1, -1, -2)])


def on_substrate(widths: Array, gaps: Array, thickness: float, height: float, er: complex) -> Array:
    """Strips on a grounded substrate, which reflects as -1 + (1 - k)(1 - u) / (1 + k u)."""
    mesh = _mesh(widths / height, gaps / height, thickness / height, closed=True)
    k = (er - 1) / (er + 1)
    charges = np.convolve([1 - k, k - 1], _TO_POWERS @ (1 / (1 + k * _U))) - np.eye(_IMAGES + 1)[0]
    return solve_in_vacuum(
        mesh, [DIRECT, *((q, -1, -2 * depth) for depth, q in enumerate(charges))]
    )


def between_planes(widths: Array, gaps: Array, thickness: float, height: float) -> Array:
    """Strips in air, midway between planes `height` apart. By symmetry, only the top is meshed."""
    mesh = _mesh(widths / height, gaps / height, thickness / (2 * height), closed=False)
    charges = -(np.convolve([1, -1], _TO_POWERS @ (1 / (1 + _U))) + np.eye(_IMAGES + 1)[0]) / 2
    images = [(1.0, 0)] + [(q, side * k) for k, q in enumerate(charges, 1) for side in (1, -1)]
    return 2 * solve_in_vacuum(mesh, [(q, sign, shift) for q, shift in images for sign in (1, -1)])
