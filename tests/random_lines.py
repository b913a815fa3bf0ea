"""Seeded random designs of every single-conductor type. Two in five are lossless."""

import numpy as np

import nutl_export as nutl

KINDS = ["ideal", "rlgc", "microstrip", "stripline", "cpw", "coax", "wire", "waveguide"]


def random_design(seed, most_wavelengths=12):
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def profile(low, high):
        a, b = between(low, high), between(low, high)
        shape = rng.choice(["constant", "linear", "exponential", "cosine", "triangular", "ripple"])
        if shape == "ripple":
            return {"formula": f"{a} + {b - a} * sin({rng.integers(1, 9)} * pi * x / L)^2"}
        return a if shape == "constant" else {"shape": str(shape), "from": a, "to": b}

    kind, lossy = KINDS[seed % len(KINDS)], rng.random() > 0.4
    stop, er = between(1e8, 4e10), between(2, 10)
    wave = 3e8 / stop / er**0.5
    h = wave * between(0.003, 0.05)
    line = {"type": kind, "er": er, "tan_delta": between(1e-4, 0.02) * lossy}
    if lossy and kind not in ("ideal", "rlgc"):
        line |= {"conductivity": between(1e7, 6e7), "roughness": between(1e-8, 1e-6)}
    planar = {"height": h, "thickness": h * between(0.01, 0.1)}

    def section():
        slow = er**0.5 / 3e8
        return {
            "ideal": lambda: {"impedance": profile(15, 150)},
            "rlgc": lambda: {
                "l": profile(25 * slow, 100 * slow),
                "c": profile(slow / 60, slow / 25),
                "r": between(1e-3, 1) / wave * lossy,
                "r_skin": between(1e-2, 3) / wave / stop**0.5 * lossy,
            },
            "microstrip": lambda: planar | {"width": profile(0.3 * h, 5 * h)},
            "stripline": lambda: planar | {"width": profile(0.1 * h, 2 * h)},
            "cpw": lambda: planar | {"width": profile(0.3 * h, 2 * h), "gap": 0.3 * h},
            "coax": lambda: {"inner_diameter": profile(0.1 * h, 0.8 * h), "outer_diameter": h},
            "wire": lambda: {"radius": h / 30, "height": profile(h / 10, h)},
            "waveguide": lambda: {"width": profile(0.65 * wave, wave), "height": 0.35 * wave},
        }[kind]()

    count, length = rng.integers(1, 6), wave * between(0.2, most_wavelengths)
    guided = kind == "waveguide"
    return nutl.build_design(
        name=f"{kind}_{seed}",
        frequency={"start": 0.65 * stop * guided, "stop": stop, "points": 201},
        ports={
            "z0": between(40, 400) / er**0.5
            if guided
            else [50, float(rng.choice([50, 50, 75, 100]))]
        },
        line={"type": kind} if kind == "rlgc" else line,
        section=[section() | {"length": length * share} for share in rng.dirichlet([3] * count)],
    )
