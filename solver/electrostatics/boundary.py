"""The field solver: boundary elements of constant charge, in a vacuum.

Every charge is explicit: the free and bound charge on metal, and the bound charge between
dielectrics (Wei, Harrington, Mautz and Sarkar, IEEE Trans. MTT 32(4), 1984). What lies parallel
to the x axis may be given as images instead. Points are x + jy; capacitances are in units of eps0,
in Maxwell form.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..common import Array, Pair

Image = tuple[complex, int, float]  # a relative charge, mirrored by y -> sign y + shift
DIRECT: Image = (1.0, 1, 0.0)
METAL = -1  # in place of a material's index


@dataclass(frozen=True)
class BoundaryMesh:
    """Face k runs through the corners edges[k], in a straight line. The metal comes first."""

    edges: Sequence[Array]
    points: Array  # where the potential is matched, one on each panel of metal
    owners: Array  # (len(points), n): 1 for the conductor that a panel belongs to

    def potentials(self, images: Sequence[Image]) -> Array:
        """The potential at each point, from a unit charge on each panel and its images."""

        def of(sign: int, shift: float) -> Iterator[Array]:
            for u, v, lengths in self._local_coordinates(self.points, sign, shift):
                integral = u * (np.log(u * u + v * v) / 2 - 1) + abs(v) * np.arctan2(u, abs(v))
                yield -np.diff(integral, axis=1) / lengths

        return sum(q * np.hstack([*of(sign, shift)]) for q, sign, shift in images) / (-2 * np.pi)

    def fluxes(self, images: Sequence[Image]) -> Array:
        """The flux rightward through each panel, from a unit charge on each other and its images.

        It is integrated exactly, so Gauss's law holds on any mesh and at any contrast.
        """
        corners = np.concatenate(self.edges)
        starts = np.delete(np.arange(len(corners)), np.cumsum([*map(len, self.edges)]) - 1)
        total = np.zeros((len(starts), len(starts)), order="F")
        for image in images:
            column = 0
            for u, v, lengths in self._local_coordinates(corners, *image[1:]):
                stream = v * np.log(u * u + v * v + 1e-300) / 2 + u * np.arctan2(v, u)
                bearing = np.diff(stream, axis=1) / (-2 * np.pi * lengths)  # in turns
                swept = bearing[starts + 1] - bearing[starts]
                swept -= np.rint(swept)  # no panel fills more than half of the view
                if image == DIRECT:
                    np.fill_diagonal(swept[column:], 0)
                total[:, column : column + len(lengths)] += image[0].real * swept
                column += len(lengths)
        return total

    def _local_coordinates(
        self, points: Array, sign: int, shift: float
    ) -> Iterator[tuple[Array, ...]]:
        """For each face: the points' coordinates along and across it, and its panels' lengths."""
        for face in self.edges:
            face = face.real + 1j * (sign * face.imag + shift)
            along = (face[-1] - face[0]) / abs(face[-1] - face[0])
            marks, local = ((face - face[0]) / along).real, (points[:, None] - face[0]) / along
            yield local.real - marks, local.imag, np.diff(marks)


def solve_in_vacuum(mesh: BoundaryMesh, images: Sequence[Image]) -> Array:
    """C (n, n) of a mesh that is all metal."""
    system, drive = _add_neutrality(mesh.potentials(images), mesh.owners, images)
    return _symmetric(drive.T @ np.linalg.solve(system, drive))


def solve_in_dielectrics(
    mesh: BoundaryMesh, images: Sequence[Image], sides: Array, er: Array
) -> Pair:
    """C (n, n), and its derivatives (K, n, n) by the permittivities er (K,).

    `sides` (panels, 2) is the material to the left and to the right of each panel.
    """
    from scipy.linalg import lu_factor, lu_solve

    metal, count, flux = len(mesh.points), len(sides), mesh.fluxes(images)
    left, right = np.r_[er, 0][sides.T]
    free = (right - left)[:, None] * flux  # the free charge on each panel, from all charges
    free[np.diag_indices(count)] += (left + right) / 2
    collected = free[:metal].T @ mesh.owners
    free[:metal] = mesh.potentials(images)
    system, drive = _add_neutrality(free, mesh.owners, images)
    factors = lu_factor(system, overwrite_a=True, check_finite=False)
    charges = lu_solve(factors, drive, check_finite=False)[:count]
    collected = np.pad(collected, ((0, len(system) - count), (0, 0)))
    # The adjoint solution is the potential of the interfaces. With the flux into a material, that
    # gives the energy in it, which is the derivative.
    volts = -lu_solve(factors, collected, trans=1, check_finite=False)[:count]
    volts[:metal] = mesh.owners
    across = flux @ charges
    into = np.stack([charges / 2 - across, charges / 2 + across], axis=1)
    slopes = [volts.T @ into.sum(axis=1, where=(sides == k)[..., None]) for k in range(len(er))]
    return _symmetric(collected[:count].T @ charges), _symmetric(np.array(slopes))


def _add_neutrality(system: Array, owners: Array, images: Sequence[Image]) -> Pair:
    """The linear system and its right-hand sides.

    With no ground plane, the charges must sum to zero, and the potential at infinity is one more
    unknown.
    """
    if len(images) == 1:
        system = np.pad(system, (0, 1))
        system[-1, :-1] = system[: len(owners), -1] = 1
    return system, np.pad(owners, ((0, len(system) - len(owners)), (0, 0)))


def _symmetric(matrix: Array) -> Array:
    return (matrix + matrix.mT) / 2
