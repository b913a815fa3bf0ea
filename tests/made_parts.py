"""Made-up parts, from their circuits."""

import numpy as np


def mlcc(f, c, r=5e-3, henry=4e-10, loss=0.01):
    s = 2j * np.pi * f
    return 1 / (s * c * (s / 6e3) ** (-2 * loss / np.pi)) + r + s * henry + r * np.sqrt(s / 1e8)


def choke(f, henry, r, parallel, c):
    s = 2j * np.pi * f
    return 1 / (1 / (r + 1 / (1 / (s * henry) + 1 / parallel)) + s * c)


def mounted(z, mount, pads=(0, 0), z0=(50, 50)):
    """S, from the nodal or the mesh matrix."""
    if mount == "1-port":
        return ((z - 50) / (z + 50))[:, None, None]
    one, roots = np.eye(2), np.sqrt(np.outer(z0, z0))
    legs = np.stack([pads[0] + 0 * z, pads[1] + 0 * z], axis=1)[:, None] * one
    if mount == "series":
        y = (np.array([[1, -1], [-1, 1]]) / z[:, None, None] + legs) * roots
        return np.linalg.solve(one + y, one - y)
    mesh = (z[:, None, None] + legs) / roots
    return np.linalg.solve(mesh + one, mesh - one)
