"""Made-up channels from closed forms, and seeded measurements of them. None uses the product.

Each part is a chain matrix (F, 2n, 2n) in units of 50 ohms, built from positive real impedances
and admittances. So a channel is passive, reciprocal and causal.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np
import skrf
from scipy.fft import dct

STEPS = 48  # of impedance, along the cable
SAMPLES_PER_TURN = 8  # of the through path's phase; its first echo turns three times as fast


def _chain(a, b, c, d):
    """Of uncoupled conductors or modes, from four arrays that broadcast to (F, n)."""
    a, b, c, d = (x[..., None] * np.eye(x.shape[-1]) for x in np.broadcast_arrays(a, b, c, d))
    return np.block([[a, b], [c, d]])


def _line(z, y):
    """From its whole series impedance and shunt admittance. It holds at DC too."""
    gamma = np.sqrt(z) * np.sqrt(y)
    cosh, sinh_over_gamma = np.cosh(gamma), np.sinc(1j * gamma / np.pi)
    return _chain(cosh, z * sinh_over_gamma, y * sinh_over_gamma, cosh)


def _scattering(chain):
    n = chain.shape[-1] // 2
    a, b, c, d = chain[:, :n, :n], chain[:, :n, n:], chain[:, n:, :n], chain[:, n:, n:]
    one = np.broadcast_to(np.eye(n), a.shape)
    leaving = np.block([[-one, a + b], [one, c + d]])
    return np.linalg.solve(leaving, np.block([[one, b - a], [one, d - c]]))


def channel(
    wavelengths,
    conductors=1,
    seed=0,
    loss_db=15.0,
    ripple=0.002,
    f_max=20e9,
    skew=1.0,
    stub=0.03,
    ac_coupled=False,
):
    """A cable between two launches, as a function from f (F,) in Hz to S (F, 2n, 2n) on 50 ohms.

    The n near ends come first. At `f_max`, the slowest mode is `wavelengths` long, the fastest is
    `skew` wavelengths shorter, the cable loses about `loss_db`, and a via's stub is about `stub`
    wavelengths long. Half of the loss is skin effect, and half is a Djordjevic-Sarkar dielectric.
    `ripple` is the relative rms change of impedance along the cable. A launch is a pad, a pin, a
    short line and a via, and differs for each conductor. `ac_coupled` adds 100 nF in series.
    Rounding shows where the loss passes about 120 dB, far above the band.
    """
    rng, n = np.random.default_rng(seed), conductors
    modes = np.kron(np.eye(2), dct(np.eye(n), norm="ortho", axis=0))
    place = np.linspace(0, 1, n) if n > 1 else np.zeros(1)
    radians = 2 * np.pi * (wavelengths - skew * place)
    impedance = rng.uniform(0.96, 1.04) * (1 + 0.12 * (place.mean() - place))
    shares, bumps = rng.dirichlet([4] * STEPS), 1 + ripple * rng.normal(size=(STEPS, n))
    nepers = loss_db * np.log(10) / 20
    # The pad's susceptance, the pin's reactance, the line's radians and impedance, and the stub.
    least, most = [0.1, 0.1, 3, 0.92, 4 * stub], [0.3, 0.3, 12, 1.08, 8 * stub]
    launches = rng.uniform(least, most, (2, 5))[..., None] * rng.normal(1, 0.01, (2, 5, n))

    def launch(s, pad, pin, length, z, via):
        open_stub = np.tanh(via * np.sqrt(s + 0.05) * np.sqrt(s))
        open_stub *= np.sqrt(s) / np.sqrt(s + 0.05)
        return [
            _chain(1, 0, s * pad, 1),
            _chain(1, s * pin, 0, 1),
            _line(s * length * z, s * length / z),
            _chain(1, 0, open_stub, 1),
        ]

    def relaxation(s):
        return np.log((50 + s) / (1e-6 + s))

    def response(f):
        s = 1j * np.atleast_1d(np.asarray(f, float))[:, None] / f_max
        skin = nepers * np.sqrt(2 * (s + 1e-4))
        dielectric = 1 + nepers / radians * 2 / np.pi * (relaxation(s) - relaxation(1j).real)
        z, y = impedance * (s * radians + skin), s * radians * dielectric / impedance
        steps = (_line(z * k * b, y * k / b) for k, b in zip(shares, bumps, strict=True))
        cable = modes.T @ reduce(np.matmul, steps) @ modes
        parts = [*launch(s, *launches[0]), cable, *launch(s, *launches[1])[::-1]]
        if ac_coupled:  # a leak of 100 megohms keeps the chain matrix finite at DC
            admittance = 50 * (2 * np.pi * f_max * s * 100e-9 + 1e-8)
            parts.append(_chain(1, np.ones(n) / admittance, 0, 1))
        return _scattering(reduce(np.matmul, parts))

    return response


@dataclass(frozen=True)
class Measurement:
    true: Callable  # f (F,) in Hz -> S (F, P, P), in the network's order of ports
    network: skrf.Network
    noise: float  # the rms of what was added to each entry
    delay: float  # seconds, one way along the cable
    traits: tuple[str, ...] = ()

    @property
    def between(self):
        """The frequencies halfway between the samples."""
        return (self.network.f[1:] + self.network.f[:-1]) / 2

    def true_error(self, response):
        """The rms error of a function of frequency, over all entries, between the samples."""
        return float(np.sqrt(np.mean(abs(response(self.between) - self.true(self.between)) ** 2)))


def linear_grid(wavelengths, f_max=20e9, start=0.0):
    return np.linspace(start, f_max, max(800, round(SAMPLES_PER_TURN * wavelengths)) + 1)


def measure(true, f, noise, seed=0, name="channel"):
    """A Network with white noise of that rms in each entry. A row at DC stays real."""
    s = true(f)
    s += noise * np.random.default_rng(seed).normal(size=(*s.shape, 2)) @ [1, 1j] / np.sqrt(2)
    s[f == 0] = s[f == 0].real
    return skrf.Network(f=f, s=s, f_unit="Hz", z0=50, name=name)


def random_channel(seed):
    """20 to 400 wavelengths. Any ten seeds in a row hold each kind of file and each flaw."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    conductors = [1, 2, 2, 1, 2, 4, 1, 2, 2, 4][seed % 10]
    crosstalk, gain, bad_first = seed % 10 == 5, seed % 7 == 3, seed % 7 == 6
    wavelengths, f_max = between(20, 400), between(5e9, 40e9)
    ac_coupled, segmented, shuffled = rng.random(3) < [0.15, 0.3, 0.5]
    whole = channel(
        wavelengths,
        conductors,
        seed,
        loss_db=between(3, 30),
        ripple=between(3e-4, 4e-3),
        f_max=f_max,
        skew=between(0.01, 0.05) if crosstalk else between(0.05, 3),
        stub=between(0.01, 0.08),
        ac_coupled=ac_coupled,
    )
    ports = np.arange(2 * conductors)
    if crosstalk:  # the near end of one pair, and either end of the other
        ports = np.array([0, 1, 6, 7] if seed % 20 == 5 else [0, 1, 2, 3])
    if shuffled:
        ports = rng.permutation(ports)

    def true(f):
        return whole(f)[:, ports][:, :, ports]

    f = linear_grid(wavelengths, f_max, rng.choice([0, 3e5]))
    if not gain and rng.random() < 0.4:
        f = linear_grid(wavelengths, f_max)[1:]
    if segmented:  # four times as fine at the low end
        k = len(f) // 20
        f = np.r_[np.linspace(f[0], f[k], 4 * k, endpoint=False), f[k:]]
    noise = between(1e-4, 3e-3) if rng.random() < 0.7 else 0.0
    network = measure(true, f, noise, seed, f"channel_{seed}")
    if gain:  # as a calibration that has drifted leaves it
        network.s *= 1 + between(3e-3, 1e-2) * np.exp(-200 * f / f_max)[:, None, None]
    if bad_first:
        network.s[0] += between(0.02, 0.2) * rng.normal(size=network.s.shape[1:])
    traits = {
        "crosstalk": crosstalk,
        "AC coupled": ac_coupled,
        "DC row": f[0] == 0,
        "segmented": segmented,
        "shuffled": shuffled,
        "gain": gain,
        "bad first sample": bad_first,
    }
    held = tuple(name for name, holds in traits.items() if holds)
    return Measurement(true, network, noise, wavelengths / f_max, held)
