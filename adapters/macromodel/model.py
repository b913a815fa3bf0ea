"""The pole-residue model that users get."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .rational import paired


@dataclass(frozen=True, eq=False)
class Macromodel:
    """S(f) = constant + sum(residues / (2 pi j f - poles)), on the references of its data."""

    poles: NDArray[Any] = field(repr=False)  # (K,) rad/s, conjugates included
    residues: NDArray[Any] = field(repr=False)  # (K, P, P) rad/s
    constant: NDArray[np.float64] = field(repr=False)  # (P, P)
    max_error: float  # of any entry at any sample
    passive: bool  # from DC to infinity, by a proof
    max_singular_value: float  # from DC to infinity
    violations: tuple[tuple[float, float], ...] = ()  # the bands with gain, in Hz

    @property
    def order(self) -> int:
        return len(self.poles)

    @property
    def delays(self) -> tuple[float, ...]:
        """Those of its ideal lines, in seconds. A rational model has none."""
        return ()

    def response(self, f: ArrayLike) -> NDArray[np.complex128]:
        """S (F, P, P) at frequencies f (F,) in Hz."""
        w = 2 * np.pi * np.atleast_1d(np.asarray(f, float))
        # 1 / (a + jd) = (a - jd) / (a^2 + d^2), in real arithmetic, which is three times quicker.
        a, flat = -self.poles.real, self.residues.reshape(self.order, self.constant.size)
        even, odd = paired(a[:, None] * flat), paired(-1j * flat)
        sums = []
        for part in np.array_split(w, 1 + len(w) * self.order // 2_000_000):
            d = part[:, None] - self.poles.imag
            shares = 1 / (a * a + d * d)
            sums.append(shares @ even + (d * shares) @ odd)
        s = np.concatenate(sums).view(complex).reshape(len(w), *self.constant.shape)
        return np.asarray(s + self.constant)
