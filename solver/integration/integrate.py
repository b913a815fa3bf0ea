"""Integrate along a section.

The transfer matrix is returned in pieces, each short enough to avoid overflow and cancellation.
"""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any

import numpy as np

from ..common import Array, LineError, Progress
from ..sections.section import Section
from . import threads, transfer
from .mesh import StepMesh
from .methods import Method
from .separable import LowRankZY, gamma_squared

_MAX_NEPERS = 1e5
_FROM_REAL_FORM = np.array([[1, 1j], [-1j, 1]])


def uniform_pieces(section: Section, w: Array, length: float) -> Iterator[Array]:
    """The exact transfer matrices of `length` metres of a uniform section."""
    z, y = (m[0] * length for m in section.zy(section.probes, w))
    gamma_l = np.sqrt(gamma_squared(z, y) + 0j)
    if not (nepers := gamma_l.real.max()) <= _MAX_NEPERS or not abs(gamma_l).max() < 1e9:
        raise LineError(
            f"a section of {section.length:g} m has {nepers:.3g} Np of loss and "
            f"{abs(gamma_l.imag).max():.3g} rad of phase; the limits are {_MAX_NEPERS:g} and 1e9. "
            "Check the units (a bare number is SI)"
        )
    count = max(1, int(np.ceil(nepers / transfer.PIECE_NEPERS)))
    piece = transfer.uniform(z / count, y / count, abs(gamma_l).max() / count)
    for _ in range(count):
        yield piece


def integrate_pieces(
    low_rank: LowRankZY, mesh: StepMesh, method: Method, first: int, last: int, progress: Progress
) -> Iterator[Array]:
    """Integrate steps first to last - 1. A run that grows too much is redone in halves."""
    n, frequencies = low_rank.section.conductors, low_rank.spectra[0].shape[1]
    longest = max(16, min(16_384 // n**2, 10**9 // (frequencies * n**3)))
    while first < last:
        end = min(last, first + longest)
        if mesh.steps > longest > 256:
            progress(f"integration, step {first} of {mesh.steps}")
        with np.errstate(all="ignore"):
            product = _transfer_matrix(low_rank, mesh, method, first, end, progress)
            bounded = transfer.growth(product) < (
                transfer.PIECE_GROWTH if end - first > 1 else 1e12
            )
            piece = transfer.enforce_reciprocity(product) if bounded else None
        if piece is not None:
            yield piece
            first = end
        elif end - first > 1:
            longest = (end - first + 1) // 2
        else:
            raise LineError(
                f"{mesh.steps} steps are too few for this line: the integration is unstable. "
                "Give more, or leave the number of steps to the solver"
            )


def _transfer_matrix(
    low_rank: LowRankZY, mesh: StepMesh, method: Method, first: int, last: int, progress: Progress
) -> Array:
    from . import kernel

    x, h = mesh.sample(first, last, method.nodes)
    z, y = (
        m.reshape(len(h), 3, *m.shape[1:]) * -h[:, None, None, None, None]
        for m in low_rank.positions(x.ravel(), 3 * mesh.steps)
    )
    z_spectrum, y_spectrum = low_rank.spectra
    n, max_phase = z.shape[-1], low_rank.max_gamma * h.max()
    if n > 1 and method.exponential:
        steps = (_magnus(a, b, low_rank, max_phase) for a, b in zip(z, y, strict=True))
        return reduce(lambda product, step: step @ product, steps)

    if n > 1:
        return _run_kernel(kernel.coupled, z, z_spectrum, y, y_spectrum, progress)
    stepper, options = kernel.rk4, []
    if method.exponential:
        stepper, options = kernel.magnus, [max(1, int(np.ceil(1.2 * max_phase + max_phase**2 / 6)))]
    z, y = z[..., 0, 0], y[..., 0, 0]
    if z_spectrum.real.any() or y_spectrum.real.any():
        return _run_kernel(stepper, z, z_spectrum, y, y_spectrum, progress, *options)
    # Without loss, V and jI obey real equations, which take a quarter of the arithmetic.
    return (
        _run_kernel(stepper, z, z_spectrum.imag, y, -y_spectrum.imag, progress, *options)
        * _FROM_REAL_FORM
    )


def _run_kernel(
    stepper: Any,
    z: Array,
    z_spectrum: Array,
    y: Array,
    y_spectrum: Array,
    progress: Progress,
    *options: int,
) -> Array:
    from . import kernel, loading

    n, frequencies = z.shape[-1] if z.ndim > 3 else 1, z_spectrum.shape[1]
    identity = np.eye(2 * n, dtype=z_spectrum.dtype).reshape(-1, 1).repeat(frequencies, 1)
    z_tiles, y_tiles, out = map(kernel.to_tiles, (z_spectrum, y_spectrum, identity))
    z, y = np.ascontiguousarray(z), np.ascontiguousarray(y)

    def job(some: slice) -> Callable[[], None]:
        return partial(stepper, z, z_tiles[some], y, y_tiles[some], out[some], *options)

    loading.load(job(slice(0)), (stepper, out.dtype), progress)
    nanoseconds = len(z) * frequencies * (4 * n**3 + n**2 * (len(z_spectrum) + len(y_spectrum)) / 2)
    threads.run_parallel([job(some) for some in threads.partition(len(out), nanoseconds)])
    return kernel.from_tiles(out, frequencies).reshape(-1, 2 * n, 2 * n)


def _magnus(z: Array, y: Array, low_rank: LowRankZY, max_phase: float) -> Array:
    """One Magnus step of coupled lines, from the position functions (3, K, n, n)."""
    (z0, z1, z2), (y0, y1, y2) = (
        np.einsum("skij,kf->sfij", m, spectrum, optimize=True)
        for m, spectrum in zip((z, y), low_rank.spectra, strict=True)
    )
    twist = (z2 @ y0 - z0 @ y2) / 12
    omega = transfer.from_blocks(twist, (z0 + 4 * z1 + z2) / 6, (y0 + 4 * y1 + y2) / 6, -twist.mT)
    return transfer.exponential(omega, max_phase + max_phase**2 / 6)
