"""The pole-residue model that users get."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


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
        s = 2j * np.pi * np.atleast_1d(np.asarray(f, float))
        parts = np.array_split(s, 1 + len(s) * self.order // 2_000_000)
        sums = [np.tensordot(1 / (part[:, None] - self.poles), self.residues, 1) for part in parts]
        return np.concatenate([part + self.constant for part in sums])
