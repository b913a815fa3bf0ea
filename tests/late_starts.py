"""Networks from their closed forms, to be known only from some frequency up."""

import numpy as np


def two_port(s11, s21):
    return np.array([[s11 + 0 * s21, s21], [s21, s11 + 0 * s21]]).transpose(2, 0, 1)


def line(f, ohms=50, delay=2.5e-9, skin=0.0):
    """`skin` is the loss in nepers at 1 GHz."""
    z = np.exp(-2j * np.pi * f * delay - skin * np.sqrt(2j * f / 1e9))
    echo = (ohms - 50) / (ohms + 50)
    return two_port(echo * (1 - z * z), z * (1 - echo**2)) / (1 - (echo * z) ** 2)[:, None, None]


def pair(f):
    even, odd = line(f, 65, 2.7e-9, 0.02), line(f, 40, 2.4e-9, 0.02)
    return np.block([[even + odd, even - odd], [even - odd, even + odd]]) / 2


def behind(f, s, delay=2e-9):
    return s * np.exp(-2j * np.pi * f * delay)[:, None, None]


def block(f, farads):
    echo = 1 / (1 + 200j * np.pi * f * farads)
    return behind(f, two_port(echo, 1 - echo))


def band_pass(f, middle, width):
    x = 1j * (f / middle - middle / f) * middle / width
    below = (1 + x) * (1 + x + x * x)
    return behind(f, two_port(x**3 / below, 1 / below))


def guide(f, cutoff, delay):
    return two_port(0, np.exp(-2j * np.pi * delay * np.sqrt(f * f - cutoff**2)))


def transformer(f):
    return line(f) * [[1, -1], [-1, 1]]


THROUGHS = {
    "matched": line,
    "lossy": lambda f: line(f, skin=0.1),
    "mismatched": lambda f: line(f, 90),
    "low and lossy": lambda f: line(f, 25, 1.7e-9, 0.05),
    "long": lambda f: line(f, 53, 1.13e-8, 0.05),
    "pad": lambda f: 0.1 * line(f),
    "pair": pair,
}
OTHERS = {
    "block": lambda f: block(f, 2e-11),
    "small block": lambda f: block(f, 3e-12),
    "band-pass": lambda f: band_pass(f, 1.5e9, 1e9),
    "wide band-pass": lambda f: band_pass(f, 1.45e9, 3e9),
    "guide": lambda f: guide(f, 5e8, 3e-9),
    "guide far above cut-off": lambda f: guide(f, 3e8, 3e-9),
    "transformer": transformer,
}
