"""Seeded random designs of every single-conductor type, two in five lossless, and stack-ups."""

import numpy as np

import nutl_export as nutl

KINDS = ["ideal", "rlgc", "microstrip", "stripline", "cpw", "coax", "wire", "waveguide"]


def random_design(seed, most_wavelengths=12, least_wavelengths=0.2):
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

    count, length = rng.integers(1, 6), wave * between(least_wavelengths, most_wavelengths)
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


def random_stackup(seed, most_wavelengths=6, least_wavelengths=0.2):
    """One trace or a pair that tapers: on an outer layer, between planes, or with no plane."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def dielectric(thickness):
        loss = between(1e-3, 0.025) * lossy
        return {"thickness": thickness, "er": between(2.5, 5), "tan_delta": loss}

    form, lossy = ["outer", "inner", "flex"][seed % 3], rng.random() > 0.2
    h, t, stop = between(7e-5, 3e-4), between(12e-6, 35e-6), between(1e9, 3e10)
    line = {"type": "stackup", "layers": [dielectric(h)]}
    if form != "outer":
        line["layers"].append(dielectric(h * between(0.7, 3)))
        line |= {"top": "ground"} if form == "inner" else {"bottom": "open"}
    elif rng.random() > 0.25:
        line["mask"] = dielectric(between(15e-6, 40e-6)) | {"over_traces": between(8e-6, 20e-6)}
    if lossy:
        huray = {"radius": between(2e-7, 1e-6), "ratio": between(0.5, 2)}
        rough = huray if rng.random() > 0.5 else between(1e-7, 1e-6)
        line |= {"conductivity": "copper", "roughness": rough}
    count, metal = rng.integers(1, 3), {"layer": 1, "thickness": t, "etch": t * rng.random() * 0.8}
    gap, grounded = h * between(0.7, 2), form == "flex" or rng.random() > 0.75

    def section(start, end):
        shape = str(rng.choice(["constant", "linear", "cosine"]))
        width = start if shape == "constant" else {"shape": shape, "from": start, "to": end}
        ground = [metal | {"width": 3 * h, "ground": True}] * grounded
        first, *others = [*ground, *[metal | {"width": width}] * count, *ground]
        return {"traces": [first, *(trace | {"gap": gap} for trace in others)]}

    shares = rng.dirichlet([3] * rng.integers(1, 4))
    widths = [h * between(0.7, 2.5) for _ in range(len(shares) + 1)]
    length = 1.5e8 / stop * between(least_wavelengths, most_wavelengths)
    return nutl.build_design(
        name=f"stackup_{seed}",
        frequency={"stop": stop, "points": 201},
        line=line,
        section=[
            section(*widths[k : k + 2]) | {"length": length * share}
            for k, share in enumerate(shares)
        ],
    )


def random_long_line(seed):
    """50 to 1500 wavelengths of a line, or in place of a waveguide, 30 to 300 of a stack-up."""
    if seed % 5 == 4 or KINDS[seed % len(KINDS)] == "waveguide":
        return random_stackup(seed, 300, 30)
    return random_design(seed, 1500, 50)
