"""Full-wave modes of thin strips in layered dielectrics over a plane, with air above.

Galerkin's method in the spectral domain, with the immittances of Itoh (IEEE Trans. MTT 28(7),
1980) and Chebyshev currents that meet the edge condition. It uses nothing of the product.
Lengths are in metres. Layers are (thickness, er), from the bottom up.
"""

from functools import cache

import numpy as np
from scipy.constants import c
from scipy.optimize import brentq
from scipy.special import jv


def _spectrum(widths, gaps, layers, terms, reach):
    """Wavenumbers across the line, their weights, and the transforms of both currents."""
    widths, gaps = np.array(widths, float), np.array(gaps, float)
    middles = np.r_[0, np.cumsum(widths[:-1] + gaps)] + widths / 2
    depths = [depth for depth, _ in layers]
    step = 2 * np.pi / (widths.sum() + gaps.sum() + sum(depths))
    half = int(max(reach / widths.min(), 2 / min(*depths, *gaps, np.inf)) / step) + 2
    edges = step * np.r_[0, 2.0 ** np.arange(-7, 0), np.arange(1, 2 * half + 1)]
    nodes, weights = np.polynomial.legendre.leggauss(6)
    alpha = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
    weights = (np.diff(edges)[:, None] * weights / 2).ravel()
    # The integrands fall as 1 / alpha^2, so the tail past the end equals the last half.
    weights[alpha > step * half] *= 2
    order, x = np.arange(terms)[:, None], alpha * widths[:, None, None] / 2
    along = 1j**order * jv(order, x) * np.exp(1j * alpha * middles[:, None, None])
    across = along[:, 1:] / x
    return alpha, weights, along.reshape(-1, len(alpha)), across.reshape(-1, len(alpha))


def _admittances(square, k0, below, above):
    """Susceptances of TM and TE waves in the strips' plane, for a transverse wavenumber squared."""

    def own(er):
        gamma = np.sqrt(square - er * k0**2 + 0j)
        return gamma, np.array([er * k0 / gamma, -gamma / k0])

    def through(load, layers):
        for depth, er in layers:
            gamma, y = own(er)
            t = np.tanh(gamma * depth)
            load = y / t if load is None else y * (load + y * t) / (y + load * t)
        return load

    return (through(None, below) + through(own(1)[1], above[::-1])).real


def permittivities(f, widths, gaps, below, above=(), terms=5, reach=40):
    """Effective permittivities of the n slowest modes at f Hz, rising. They must be bound."""
    k0 = 2 * np.pi * f / c
    alpha, weights, along, across = _spectrum(widths, gaps, [*below, *above], terms, reach)

    def product(left, kernel, right):
        return ((left * (kernel * weights)).conj() @ right.T).real

    @cache
    def eigenvalues(effective):
        beta = k0 * np.sqrt(effective)
        square = alpha**2 + beta**2
        tm, te = 1 / _admittances(square, k0, below, above) / square
        zz = product(along, beta**2 * tm + alpha**2 * te, along) / k0**2
        xx = product(across, alpha**2 * tm + beta**2 * te, across) * min(widths) ** 2
        zx = product(along, alpha * beta * (tm - te), across) * min(widths) / k0
        return np.linalg.eigvalsh(np.block([[zz, zx], [zx.T, xx]]))

    # Modes lie between the densest layer and the slowest surface wave. At each of them, one more
    # eigenvalue turns negative.
    top = max(er for _, er in [*below, *above]) * (1 + 1e-6)
    grid = np.linspace(top, 1 + 1e-6, 400)
    signs = np.sign(_admittances(grid * k0**2, k0, below, above))
    crossed = (np.diff(signs) > 0).any(axis=0)  # a zero; the poles go the other way
    bound = grid[: crossed.argmax() if crossed.any() else -1]
    first = (eigenvalues(top) < 0).sum()
    low = next((e for e in bound[::12] if eigenvalues(e)[first + len(widths) - 1] < 0), None)
    if low is None:
        raise ValueError("a mode leaks into a surface wave")
    found = [
        brentq(lambda e, k=k: eigenvalues(e)[first + k], low, top, xtol=1e-6)
        for k in range(len(widths))
    ]
    return np.sort(found)
