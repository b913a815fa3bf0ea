"""The function that the fit produces, and that every form of model is built from."""

from dataclasses import dataclass, replace

import numpy as np

from ..common import Array

INFINITY = 1e30  # a frequency at which every pole's term has died away
_CHUNK = 1_000_000  # numbers that are worked on at once


@dataclass(frozen=True, eq=False)
class Terms:
    """S(w) = the sum over t of exp(-jw delays[t]) (constant[t] + sum(residues[t] / (jw - poles))).

    A rational function is one term with no delay. Nothing feeds back, so stable poles make it
    stable. A model holds rad/s and seconds. During a fit the unit of w is the top of the band.
    """

    delays: Array  # (T,) rising from 0
    poles: Array  # (K,) with each conjugate after its partner
    residues: Array  # (T, K, P, P)
    constant: Array  # (T, P, P)

    def factors(self, w: Array) -> Array:
        """What multiplies each delay, (F, T, P, P), at the angular frequencies w (F,)."""
        # 1 / (a + jd) = (a - jd) / (a^2 + d^2), in real arithmetic, which is three times quicker.
        a, d = -self.poles.real, w[:, None] - self.poles.imag
        flat = self.residues.swapaxes(0, 1).reshape(len(a), self.constant.size)
        shares = 1 / (a * a + d * d)
        sums = shares @ as_real(a[:, None] * flat) + (d * shares) @ as_real(-1j * flat)
        return sums.view(complex).reshape(len(w), *self.constant.shape) + self.constant

    def at(self, w: Array) -> Array:
        """S (F, P, P) at the angular frequencies w (F,)."""
        if len(chunks := self.chunks(w)) > 1:
            return np.concatenate([self.at(some) for some in chunks])
        if not self.delays[-1]:
            return self.factors(w)[:, 0]
        return np.einsum("ft,ftij->fij", np.exp(-1j * np.outer(w, self.delays)), self.factors(w))

    def chunks(self, rows: Array, each: int = 1) -> list[Array]:
        """Rows that stand for `each` frequencies, in parts whose factors fit in memory."""
        count = max(_CHUNK // (each * (self.constant.size + len(self.poles))), 1)
        return [rows[k : k + count] for k in range(0, max(len(rows), 1), count)]

    def times(self, gain: float) -> "Terms":
        return replace(self, residues=self.residues * gain, constant=self.constant * gain)

    def in_hertz(self, f_unit: float) -> "Terms":
        """In rad/s and seconds, where w = 1 stood for `f_unit` Hz."""
        unit = 2 * np.pi * f_unit
        return Terms(self.delays / unit, self.poles * unit, self.residues * unit, self.constant)


def as_real(rows: Array) -> Array:
    """Complex (N, F) as real (N, 2 F), each real part before its imaginary part."""
    return np.ascontiguousarray(rows, complex).view(float)
