"""`optimise` beside SLSQP with finite differences around `build_design` and `solve`.

Times are of the processor. The peer has one start, and knows nothing of steepness.
"""

import time
import tomllib

import numpy as np
from scipy.optimize import minimize
from timing import DESIGNS, row, table

import nutl_export as nutl

PATH = DESIGNS / "free_filter.toml"
KEYS = tomllib.loads(PATH.read_text())
X = np.linspace(0, 0.08, 20)
LEAST, MOST = np.log([0.3e-3, 8e-3])
# A windowed cosine, whose period is half a wavelength in the stop band.
START = np.log(1.7e-3) + 1.2 * np.sin(np.pi * X / 0.08) * np.cos(2 * np.pi * X / 0.021)


def built(levels, **more):
    width = {"x": X, "values": np.exp(levels), "interpolation": "pchip"}
    section = KEYS["section"][0] | {"width": width}
    return nutl.build_design(frequency={"stop": 6e9, "points": 61}, section=[section], **more)


def margins(levels):
    solution = nutl.solve(built(levels))
    f, db = solution.frequency, 20 * np.log10(abs(solution.s[:, 1, 0]))
    return np.r_[db[f <= 2e9] + 0.5, -35 - db[f >= 3.2e9]]


def peer():
    cost = np.r_[np.zeros(len(X)), -1]
    found = minimize(
        lambda v: (cost @ v, cost),
        np.r_[START, margins(START).min()],
        jac=True,
        method="SLSQP",
        bounds=[(LEAST, MOST)] * len(X) + [(None, None)],
        constraints={"type": "ineq", "fun": lambda v: margins(v[:-1]) - v[-1]},
        options={"eps": 1e-4, "ftol": 1e-3},
    )
    return nutl.solve(built(found.x[:-1], goal=KEYS["goal"])).goals


def timed(function):
    started = time.process_time()
    result = function()
    return time.process_time() - started, result


margins(START)
ours, goals = timed(lambda: nutl.optimise(PATH).summary["goals"])
theirs, their_goals = timed(peer)
table("free_filter.toml", "seconds", "smallest margin, dB", "times as long")
row("`optimise`", ours, min(goal["margin_db"] for goal in goals), 1.0)
row("SLSQP with differences", theirs, min(goal["margin_db"] for goal in their_goals), theirs / ours)
