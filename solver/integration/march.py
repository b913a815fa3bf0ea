"""March a section, giving its transfer matrix in pieces that can neither overflow nor cancel."""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any

import numpy as np

from ..common import Array, LineError, Progress
from ..sections.section import Section
from . import threads, transfer
from .mesh import Mesh
from .methods import Method
from .separable import Separated, gamma_squared

_MOST_NEPERS = 1e5
_TURNS = np.array([[1, 1j], [-1j, 1]])


def uniform_pieces(section: Section, w: Array, length: float) -> Iterator[Array]:
    """`length` metres of a uniform section, exactly."""
    z, y = (m[0] * length for m in section.zy(section.probes, w))
    travel = np.sqrt(gamma_squared(z, y) + 0j)
    if not (nepers := travel.real.max()) <= _MOST_NEPERS or not abs(travel).max() < 1e9:
        raise LineError(
            f"a section of {section.length:g} m has {nepers:.3g} Np of loss and "
            f"{abs(travel.imag).max():.3g} rad of phase; the limits are {_MOST_NEPERS:g} and 1e9. "
            "Check the units (a bare number is SI)"
        )
    count = max(1, int(np.ceil(nepers / transfer.PIECE_NEPERS)))
    piece = transfer.uniform(z / count, y / count, abs(travel).max() / count)
    for _ in range(count):
        yield piece


def marched_pieces(
    separated: Separated, mesh: Mesh, method: Method, first: int, last: int, progress: Progress
) -> Iterator[Array]:
    """Steps first to last - 1. A run that swells too much is marched again in halves."""
    n, frequencies = separated.section.conductors, separated.spectra[0].shape[1]
    longest = max(16, min(16_384 // n**2, 10**9 // (frequencies * n**3)))
    while first < last:
        end = min(last, first + longest)
        if mesh.steps > longest > 256:
            progress(f"integration, step {first} of {mesh.steps}")
        with np.errstate(all="ignore"):
            product = _product(separated, mesh, method, first, end, progress)
            tame = transfer.growth(product) < (transfer.PIECE_GROWTH if end - first > 1 else 1e12)
            piece = transfer.made_reciprocal(product) if tame else None
        if piece is not None:
            yield piece
            first = end
        elif end - first > 1:
            longest = (end - first + 1) // 2
        else:
            raise LineError(
                f"{mesh.steps} steps are too few for this line: the march is unstable. "
                "Give more, or leave the number of steps to the solver"
            )


def _product(
    separated: Separated, mesh: Mesh, method: Method, first: int, last: int, progress: Progress
) -> Array:
    from . import kernel

    x, h = mesh.sample(first, last, method.nodes)
    z, y = (
        m.reshape(len(h), 3, *m.shape[1:]) * -h[:, None, None, None, None]
        for m in separated.positions(x.ravel(), 3 * mesh.steps)
    )
    z_spectrum, y_spectrum = separated.spectra
    n, reach = z.shape[-1], separated.rate * h.max()
    if n > 1 and method.exponential:
        steps = (_magnus(a, b, separated, reach) for a, b in zip(z, y, strict=True))
        return reduce(lambda product, step: step @ product, steps)

    if n > 1:
        return _launch(kernel.coupled, z, z_spectrum, y, y_spectrum, progress)
    march, options = kernel.rk4, []
    if method.exponential:
        march, options = kernel.magnus, [max(1, int(np.ceil(1.2 * reach + reach**2 / 6)))]
    z, y = z[..., 0, 0], y[..., 0, 0]
    if z_spectrum.real.any() or y_spectrum.real.any():
        return _launch(march, z, z_spectrum, y, y_spectrum, progress, *options)
    # Without loss, V and jI obey real equations, which take a quarter of the arithmetic.
    return _launch(march, z, z_spectrum.imag, y, -y_spectrum.imag, progress, *options) * _TURNS


def _launch(
    march: Any,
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
    z_tiles, y_tiles, out = map(kernel.tiled, (z_spectrum, y_spectrum, identity))
    z, y = np.ascontiguousarray(z), np.ascontiguousarray(y)

    def job(some: slice) -> Callable[[], None]:
        return partial(march, z, z_tiles[some], y, y_tiles[some], out[some], *options)

    loading.load(job(slice(0)), (march, out.dtype), progress)
    nanoseconds = len(z) * frequencies * (4 * n**3 + n**2 * (len(z_spectrum) + len(y_spectrum)) / 2)
    threads.together([job(some) for some in threads.runs(len(out), nanoseconds)])
    return kernel.untiled(out, frequencies).reshape(-1, 2 * n, 2 * n)


def _magnus(z: Array, y: Array, separated: Separated, reach: float) -> Array:
    """One Magnus step of coupled lines, from the position functions (3, K, n, n)."""
    (z0, z1, z2), (y0, y1, y2) = (
        np.einsum("skij,kf->sfij", m, spectrum, optimize=True)
        for m, spectrum in zip((z, y), separated.spectra, strict=True)
    )
    twist = (z2 @ y0 - z0 @ y2) / 12
    omega = transfer.join(twist, (z0 + 4 * z1 + z2) / 6, (y0 + 4 * y1 + y2) / 6, -twist.mT)
    return transfer.exponential(omega, reach + reach**2 / 6)
