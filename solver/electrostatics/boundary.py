"""Capacitance matrices of strips, by boundary elements. All are in units of eps0, in Maxwell form.

Only the strips are meshed, with panels of constant charge that shrink toward every edge. Planes and
substrate are in the Green's function, as images (Silvester, Proc. IEE 115(1), 1968). In the
spectral domain their series is 1 / (1 + k u) with u in [0, 1]; a polynomial through Chebyshev
points stands for it, so a few images do the work of hundreds.
"""

from dataclasses import dataclass

import numpy as np

from ..common import Array

_ACROSS, _UP = 36, 8  # panels on a wide face and on a side
_IMAGES = 8
_U = (1 - np.cos(np.pi * np.arange(_IMAGES) / (_IMAGES - 1))) / 2
_TO_POWERS = np.linalg.inv(np.vander(_U, increasing=True))


@dataclass(frozen=True)
class _Mesh:
    """Points are x + jy. Face k runs through the corners edges[k], in a straight line."""

    edges: list[Array]
    points: Array  # where the potential is matched, one on each panel
    owners: Array  # (panels, n): 1 for the strip that a panel belongs to

    def potentials(self, sign: int, shift: float) -> Array:
        """At each point, from a unit charge on each panel after y -> sign y + shift."""
        columns = []
        for face in self.edges:
            face = face.real + 1j * (sign * face.imag + shift)
            along = (face[-1] - face[0]) / abs(face[-1] - face[0])
            u, v = ((face - face[0]) / along).real, (self.points[:, None] - face[0]) / along
            u, v = u - v.real, abs(v.imag)
            integral = u * (np.log(u * u + v * v) / 2 - 1) + v * np.arctan2(u, v)
            columns.append(np.diff(integral, axis=1) / abs(np.diff(face)))
        return np.hstack(columns) / (-2 * np.pi)

    def capacitance(self, potentials: Array) -> Array:
        c = self.owners.T @ np.linalg.solve(potentials, self.owners)
        return (c + c.T) / 2


def _mesh(widths: Array, gaps: Array, top: float, closed: bool) -> _Mesh:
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
    return _Mesh(edges, np.concatenate(points), np.eye(len(widths))[owners])


def over_ground(widths: Array, gaps: Array, thickness: float, height: float) -> Array:
    """Strips in air, `height` over a plane."""
    mesh = _mesh(widths / height, gaps / height, thickness / height, closed=True)
    return mesh.capacitance(mesh.potentials(1, 0) - mesh.potentials(-1, -2))


def on_substrate(widths: Array, gaps: Array, thickness: float, height: float, er: complex) -> Array:
    """Strips on a grounded substrate, which reflects as -1 + (1 - k)(1 - u) / (1 + k u)."""
    mesh = _mesh(widths / height, gaps / height, thickness / height, closed=True)
    k = (er - 1) / (er + 1)
    charges = np.convolve([1 - k, k - 1], _TO_POWERS @ (1 / (1 + k * _U))) - np.eye(_IMAGES + 1)[0]
    images = sum(q * mesh.potentials(-1, -2 * depth) for depth, q in enumerate(charges))
    return mesh.capacitance(mesh.potentials(1, 0) + images)


def between_planes(widths: Array, gaps: Array, thickness: float, height: float) -> Array:
    """Strips in air, midway between planes `height` apart. By symmetry, only the top is meshed."""
    mesh = _mesh(widths / height, gaps / height, thickness / (2 * height), closed=False)
    charges = -(np.convolve([1, -1], _TO_POWERS @ (1 / (1 + _U))) + np.eye(_IMAGES + 1)[0]) / 2
    images = [(1.0, 0)] + [(q, side * k) for k, q in enumerate(charges, 1) for side in (1, -1)]
    potentials = sum(q * mesh.potentials(sign, shift) for q, shift in images for sign in (1, -1))
    return 2 * mesh.capacitance(np.asarray(potentials))
