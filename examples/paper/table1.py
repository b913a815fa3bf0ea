"""Our counterpart of Table 1 of Yasi et al. (2023), with the true error of each method added.

The samples and the segments are the paper's. The truth is SciPy's DOP853 at a tolerance of 1e-12,
on the same Z and Y.
"""

import time
import tomllib
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

import nutl_export as nutl

# The frequency samples, and the segments of the Runge-Kutta method and of uniform sections.
CASES = {
    "catenary": (50, 100, 50),
    "stopband": (50, 100, 50),
    "stepped": (100, 100, 8),
    "siw": (50, 100, 100),
}


def true_s(design, z0):
    w = 2 * np.pi * design.frequency
    state = np.multiply.outer(np.diag([1, 1 / 50 + 0j]), np.ones(len(w)))
    first = state.copy()
    for section in design._spec.line:  # internal: the per-metre Z and Y have no public name

        def slope(x, flat, section=section):
            z, y = (m[0, :, 0, 0] for m in section.zy(np.array([x]), w))
            v, i = flat.reshape(state.shape)  # noqa: B023
            return -np.array([z * i, y * v]).ravel()

        run = solve_ivp(slope, (0, section.length), state.ravel(), "DOP853", rtol=1e-12, atol=1e-14)
        state = run.y[:, -1].reshape(state.shape)
    root = np.sqrt(z0)[:, None]
    v = np.array([first[0], state[0]]).transpose(2, 0, 1) / root
    i = np.array([first[1], -state[1]]).transpose(2, 0, 1) * root
    return (v - i) @ np.linalg.inv(v + i)


print("| example | method | time (ms) | samples | condition number | steps | true error |")
print("|---|---|---|---|---|---|---|")
for name, (samples, segments, uniform) in CASES.items():
    keys = tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text())
    keys["frequency"]["points"] = samples
    design = nutl.build_design(**keys)
    truth = true_s(design, nutl.solve(design).z0)
    runs = {"paper": segments, "cascade": uniform, "rk4": segments, "magnus": segments}
    for method, steps in [*runs.items(), ("rk4", None)]:
        each = steps and max(1, round(steps / len(keys["section"])))
        nutl.solve(design, method=method, steps=each)  # the first call loads the code
        started = time.perf_counter()
        done = nutl.solve(design, method=method, steps=each)
        milliseconds = 1e3 * (time.perf_counter() - started)
        condition = f"{done.condition_number:.1e}" if done.condition_number else "-"
        print(
            f"| {name} | {method if steps else 'rk4 to 1e-6'} | {milliseconds:.1f} | {samples} | "
            f"{condition} | {done.steps} | {abs(done.s - truth).max():.1e} |"
        )
