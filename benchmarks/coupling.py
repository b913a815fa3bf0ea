"""How the solver's time grows with conductors, beside a batched NumPy RK4 on the same steps."""

import numpy as np
from timing import best_of, row, table

import nutl_export as nutl

F, LENGTH = np.linspace(0, 10e9, 1001), 0.06


def constants(n, x):
    """A lossy bus that spreads apart."""
    apart, share = abs(np.subtract.outer(range(n), range(n))), x / LENGTH
    inductance = 330e-9 * (1 - share) * 0.3**apart + 370e-9 * share * 0.06**apart
    return inductance, 115e-12 * ((apart == 0) - (0.2 - 0.16 * share) * (apart == 1))


def numpy_rk4(n, steps):
    w, h, unit = 2 * np.pi * F[:, None, None], LENGTH / steps, np.eye(n)
    loss = (6 + 1e-3 * (1 + 1j) * np.sqrt(F))[:, None, None] * unit

    def slope(x):
        inductance, capacitance = constants(n, x)
        matrix = np.zeros((len(F), 2 * n, 2 * n), complex)
        matrix[:, :n, n:], matrix[:, n:, :n] = (
            -(loss + 1j * w * inductance) / 50,
            -50j * w * capacitance,
        )
        return h * matrix

    t, end = np.eye(2 * n), slope(0)
    for k in range(steps):
        start, middle, end = end, slope((k + 0.5) * h), slope((k + 1) * h)
        k1 = start @ t
        k2 = middle @ (t + k1 / 2)
        k3 = middle @ (t + k2 / 2)
        t = t + (k1 + 2 * (k2 + k3) + end @ (t + k3)) / 6
    near = np.broadcast_to(np.eye(2 * n), t.shape)
    v, i = np.hstack([near[:, :n], t[:, :n]]), np.hstack([near[:, n:], -t[:, n:]])
    return (v - i) @ np.linalg.inv(v + i)


table("conductors", "steps", "nutl.solve (ms)", "NumPy RK4 (ms)", "ratio", "difference")
for n in (1, 2, 4, 8):
    section = {"type": "rlgc", "length": LENGTH, "r": 6, "r_skin": 1e-3}
    for key, near, far in zip("lc", constants(n, 0), constants(n, LENGTH), strict=True):
        section[key] = {"shape": "linear", "from": near, "to": far}
    design = nutl.build_design(frequency={"stop": F[-1], "points": len(F)}, section=[section])
    nutl.solve(design)
    ours, done = best_of(lambda: nutl.solve(design))  # noqa: B023
    theirs, s = best_of(lambda: numpy_rk4(n, done.steps))  # noqa: B023
    row(n, done.steps, round(1e3 * ours), round(1e3 * theirs), theirs / ours, abs(s - done.s).max())
