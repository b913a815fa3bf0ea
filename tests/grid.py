"""Capacitances by finite volumes on a graded grid, for cross-sections made of rectangles."""

import itertools

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu


def graded(marks, finest, growth=1.22):
    """Grid lines through every mark, spaced more closely near each."""
    marks = np.unique(np.round(marks, 12))
    steps = finest * growth ** np.arange(120)
    parts = [marks]
    for a, b in itertools.pairwise(marks):
        inward = np.cumsum(steps)
        inward = inward[inward < 0.47 * (b - a)]
        parts += [a + inward, b - inward, [(a + b) / 2]]
    return np.unique(np.concatenate(parts))


def capacitance(fills, metals, box, finest):
    """C / eps0 in a `box` (left, right, low, high), which is ground if it stands on y = 0.

    `fills` are (rectangle, permittivity), later ones on top; `metals` are (rectangle, is ground).
    """
    shapes = np.array([box, *(shape for shape, _ in fills + metals)])
    x = graded(shapes[:, :2].clip(*box[:2]), finest)
    y = graded(shapes[:, 2:].clip(*box[2:]), finest)

    def inside(shape, x, y):
        near = finest / 100
        left, right, low, high = shape + near * np.array([-1, 1, -1, 1])
        return np.outer((left < x) & (x < right), (low < y) & (y < high))

    er = np.ones((len(x) - 1, len(y) - 1), complex)
    for shape, value in fills:
        er[inside(shape, (x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2)] = value
    er = er if er.imag.any() else er.real
    dx, dy = np.diff(x)[:, None], np.diff(y)
    across = np.pad(er * dy / dx / 2, ((0, 0), (1, 1)))
    upward = np.pad(er * dx / dy / 2, ((1, 1), (0, 0)))
    links = np.r_[(across[:, 1:] + across[:, :-1]).ravel(), (upward[1:] + upward[:-1]).ravel()]
    one = [sparse.eye(len(v)).tocsr() for v in (x, y)]
    slope = sparse.vstack(
        [
            sparse.kron(one[0][1:] - one[0][:-1], one[1]),
            sparse.kron(one[0], one[1][1:] - one[1][:-1]),
        ]
    )
    energy = (slope.T @ sparse.diags(links) @ slope).tocsr()
    held = np.array([inside(shape, x, y).ravel() for shape, _ in metals])
    free = np.pad(np.ones((len(x) - 2, len(y) - 2), bool), 1, constant_values=box[2] != 0)
    free = free.ravel() & ~held.any(axis=0)
    volts = held[[not ground for _, ground in metals]].T.astype(er.dtype)
    # The matrix is symmetric, and an ordering that uses this fills in far less.
    factors = splu(energy[free][:, free].tocsc(), "MMD_AT_PLUS_A", options={"SymmetricMode": True})
    volts[free] = -factors.solve(energy[free] @ volts)
    return volts.T @ energy @ volts
