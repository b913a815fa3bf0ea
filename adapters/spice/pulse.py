"""A pulse on every port in turn between mismatched ends, and the voltages that S predicts for it.

Matched ends would hide errors, since nothing would come back through the line.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from ..common import Array, Response
from ..network.delay import delay_of

_SIGMAS = 4.8  # half the band, in widths of the pulse's spectrum: its edge is down to 1e-5
_LEAD = 6  # widths from the start of a pulse to its peak
_NODES = 20


@dataclass(frozen=True)
class Pulses:
    """Gaussian pulses of up to 1 V, whose spectrum lies between `low` and `high` Hz."""

    low: float
    high: float
    z0: Array
    ends: Array  # (P,) ohms
    delay: float  # seconds through the network
    resolution: int = 40  # the fewest time steps in a period of `high`

    @property
    def carrier(self) -> float:
        return (self.low + self.high) / 2 if self.low else 0.0

    @property
    def width(self) -> float:
        return _SIGMAS / (2 * np.pi * (self.high - self.carrier))

    @property
    def peaks(self) -> Array:
        apart = _LEAD * self.width + min(self.delay, 20 * self.width)
        return _LEAD * self.width + apart * np.arange(len(self.z0))

    @property
    def heights(self) -> Array:
        """Volts. A port of low impedance gets less, or one of high impedance would see far more."""
        return np.minimum(1, 2 * np.sqrt(self.z0 / self.z0.max()))

    @property
    def stop(self) -> float:
        return float(self.peaks[-1] + _LEAD * self.width + 2.1 * self.delay)

    @property
    def longest_step(self) -> float:
        return 1 / (self.resolution * self.high)

    def expression(self, port: int) -> str:
        """The source's voltage, as ngspice reads it."""
        t = f"(time-{self.peaks[port]:.17g})"
        u = f"({t}*{1 / self.width:.17g})"  # a product: ngspice guards a division by adding 1e-32
        envelope = f"{self.heights[port]:.17g}*exp(-0.5*{u}*{u})"
        return f"{envelope}*cos({2 * np.pi * self.carrier:.17g}*{t})" if self.low else envelope

    def spectra(self, f: Array, s: Array) -> Array:
        """The port voltages (F, P) in V/Hz."""
        sides = (2 * np.pi * self.width * (f + sign * self.carrier) for sign in (-1, 1))
        shape = self.width * np.sqrt(np.pi / 2) * sum(np.exp(-(u**2) / 2) for u in sides)
        sources = np.outer(shape, self.heights) * np.exp(-2j * np.pi * np.outer(f, self.peaks))
        root, total = np.sqrt(self.z0), self.ends + self.z0
        echo = np.eye(len(root)) - ((self.ends - self.z0) / total)[:, None] * s
        incident = np.linalg.solve(echo, (sources * root / total)[:, :, None])
        return (incident + s @ incident)[:, :, 0] * root


def pulses_for(
    f: Array, s: Array, z0: Array, low: float, high: float, delay: float | None = None
) -> Pulses:
    """Pulses that suit the network whose samples are s. Its ends never make it oscillate."""
    gain = max(1.0, float(np.linalg.svd(s, compute_uv=False).max()))
    reflections = np.resize([-1 / 3, 1 / 2, 1 / 4], len(z0)) / gain
    ends = z0 * (1 + reflections) / (1 - reflections)
    return Pulses(low, high, z0, ends, delay or delay_of(f, s))


@dataclass(frozen=True)
class Prediction:
    """The port voltages as a sum of sinusoids: a quadrature of the inverse Fourier transform."""

    f: Array
    amplitudes: Array  # (F, P) volts

    def at(self, t: Array) -> Array:
        parts = np.array_split(t, 1 + len(t) * len(self.f) // 500_000)
        phases = (2 * np.pi * np.outer(part, self.f) for part in parts)
        a = self.amplitudes
        return np.concatenate([np.cos(p) @ a.real - np.sin(p) @ a.imag for p in phases])


def predict(pulses: Pulses, response: Response, volts: float) -> Prediction:
    """Good to a small part of `volts`.

    An FFT would fold the long tails of resonances and skin effect back into the window. Gauss
    panels, halved until the spectrum is a polynomial on each, do not.
    """
    u, weights = leggauss(_NODES)
    tail = (legvander(u, _NODES - 1)[:, -2:] * weights[:, None] * _NODES).T
    band = pulses.high - pulses.low
    edges = np.linspace(pulses.low, pulses.high, int(band * pulses.stop / 2.5) + 5)
    starts, half = edges[:-1], (edges[1] - edges[0]) / 2
    allowed = 0.05 * volts / np.sqrt(len(starts))
    fs, amplitudes = [], []
    for depth in range(13):
        f = starts[:, None] + half * (1 + u)
        v = pulses.spectra(f.ravel(), response(f.ravel())).reshape(*f.shape, -1)
        done = abs(tail @ v).max(axis=(1, 2)) * half < allowed
        done |= depth == 12 or len(starts) > 4 * len(edges) + 500
        fs.append(f[done].ravel())
        amplitudes.append((2 * half * weights[:, None] * v[done]).reshape(-1, v.shape[2]))
        starts, half = np.sort(np.r_[starts[~done], starts[~done] + half]), half / 2
        if not len(starts):
            break
    return Prediction(np.concatenate(fs), np.concatenate(amplitudes))


def as_integrated(pulses: Pulses, response: Response, step: float) -> tuple[Pulses, Response]:
    """Pulses for the same band, and the S that they meet in a lumped circuit at a fixed `step`.

    The trapezoidal rule is then the bilinear map: at f it gives exactly the circuit's response at
    tan(pi f h) / (pi h). The map keeps stable poles stable, and unstable ones unstable.
    """
    scale = np.pi * step
    low, high = (float(np.arctan(scale * f) / scale) for f in (pulses.low, pulses.high))
    return replace(pulses, low=low, high=high), lambda f: response(np.tan(scale * f) / scale)


def accurate_step(pulses: Pulses, prediction: Prediction, volts: float) -> float:
    """Seconds, at which that map errs by about `volts`. It moves w by about w^3 h^2 / 12."""
    w, lag = 2 * np.pi * prediction.f, 2 * pulses.delay + 1 / pulses.high
    sizes = abs(prediction.amplitudes).max(axis=1)
    drift = lag * float(w**3 @ sizes) / np.sqrt(len(pulses.z0)) / 12
    return float(np.sqrt(volts / drift))
