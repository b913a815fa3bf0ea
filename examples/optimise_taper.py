"""Shape a 50 to 100 ohm taper with SciPy, for the least reflection from 2 to 10 GHz."""

import numpy as np
from scipy.optimize import minimize

import nutl_export as nutl

LENGTH = 0.06


def reflection(weights):
    def impedance(x):
        u = 2 * x / LENGTH - 1
        return 50 * 2 ** (0.5 + u * np.polynomial.polynomial.polyval(u**2, weights))

    design = nutl.build_design(
        frequency={"start": "2 GHz", "stop": "10 GHz", "points": 161},
        ports={"z0": [50, 100]},
        section=[{"type": "ideal", "length": LENGTH, "er": 2.2, "impedance": impedance}],
    )
    return abs(nutl.solve(design).s[:, 0, 0]).max()


exponential = [0.5, 0, 0]
best = minimize(reflection, exponential, method="COBYLA", options={"rhobeg": 0.05, "maxiter": 120})
before, after = -20 * np.log10([reflection(exponential), best.fun])
print(f"return loss: {before:.1f} dB for an exponential taper, {after:.1f} dB after shaping")
