"""Data that is one lumped part: in series, in shunt or on one port, with its fixture's pads.

A series part is the middle of a pi, whose legs are the pads. A shunt part is its dual, the foot of
a T: the same formulas serve, with S11 and S22 negated and impedance and admittance exchanged.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ...common import Array
from ...network.samples import Samples

_SMALL_PADS = 0.3  # of the part's own effect, at the bottom of the band; a matched line has 1
_JOINED = 0.05  # an immittance this small leaves the two pads hard to tell apart
_ONE_WAY = 0.05  # |S12 - S21|; more is no measuring error
_MAX_TURN = 3 * np.pi  # of a 1-port's reflection: two or three resonances, and no cable
_MIN_SPAN = 3  # top over bottom of a 1-port's band; an antenna or a cavity is seen in less

Ratio = tuple[Any, Any]  # numerator and denominator: numbers, arrays or polynomials


@dataclass(frozen=True, eq=False)
class LumpedPart:
    mount: Literal["series", "shunt", "1-port"]
    z0: Array  # (P,) ohms

    @property
    def dual(self) -> bool:
        return self.mount == "shunt"

    @property
    def _level(self) -> float:
        return float(np.exp(np.log(self.z0).mean()))

    @property
    def _ratio(self) -> float:
        return float((self.z0[-1] / self.z0[0]) ** (-0.5 if self.dual else 0.5))

    def arms(self, s: Array) -> list[Array]:
        """The part's immittance (F,) and then those of its pads, on the mean of the references."""
        with np.errstate(all="ignore"):
            if self.mount == "1-port":
                return [(1 + s[:, 0, 0]) / (1 - s[:, 0, 0])]
            sign, n = -1 if self.dual else 1, self._ratio
            a, d, t = sign * s[:, 0, 0], sign * s[:, 1, 1], (s[:, 1, 0] + s[:, 0, 1]) / 2
            b = (1 + a) * (1 + d) - t * t
            near, far = ((1 - a) * (1 + d) + t * t) * n, ((1 + a) * (1 - d) + t * t) / n
            return [b / (2 * t), (near - 2 * t) / b, (far - 2 * t) / b]

    def steady_arms(self, s: Array) -> list[Array]:
        """The same, with the pads split as they are elsewhere, where the part joins them.

        There only their sum shows in S, and their difference is the noise over almost nothing.
        """
        own, *pads = self.arms(s)
        if not pads:
            return [own]
        both, apart = pads[0] + pads[1], pads[0] - pads[1]
        trust = abs(own) ** 2 / (abs(own) ** 2 + _JOINED**2)
        split = (trust * apart * both.conj()).real.sum() / ((trust * abs(both) ** 2).sum() + 1e-30)
        apart = trust * apart + (1 - trust) * np.clip(split, -1, 1) * both
        return [own, (both + apart) / 2, (both - apart) / 2]

    def scattering(self, arms: list[Ratio]) -> tuple[list[list[Any]], Any]:
        """The numerators of S, and their common denominator: the inverse of `arms`."""
        (z, per), *pads = arms
        if not pads:
            return [[z - per]], z + per
        (y1, per1), (y2, per2) = pads
        sign, n, t = -1 if self.dual else 1, self._ratio, per * per1 * per2
        a, d = (t + z * y2 * per1) * n, (t + z * y1 * per2) / n
        b, c = z * per1 * per2, per * (y1 * per2 + y2 * per1) + z * y1 * y2
        return [[sign * (a - d + b - c), 2 * t], [2 * t, sign * (d - a + b - c)]], a + b + c + d

    def impedance(self, s: Array) -> Array:
        """Ohms (F,), without the pads: -1 / Y21 in series, and Z21 in shunt."""
        with np.errstate(all="ignore"):
            return self._level * self.arms(s)[0] ** (-1 if self.dual else 1)

    def sensitivities(self, s: Array) -> list[Array]:
        """For each arm, the most that an entry of S moves for a unit of its immittance."""
        if self.mount == "1-port":
            return [abs(1 - s[:, 0, 0]) ** 2 / 2]
        sign, root = -1 if self.dual else 1, self._ratio**0.5
        volts = (np.eye(2) + s * np.array([[sign, 1], [1, sign]])) * np.array([[1 / root], [root]])
        through = (volts[:, 0] - volts[:, 1]) / self.arms(s)[0][:, None]
        return [abs(x).max(axis=1) ** 2 / 2 for x in (through, volts[:, 0], volts[:, 1])]


def part_of(data: Samples, z0: Array) -> LumpedPart | None:
    """The part that the data is, if it is one."""
    f, s = data.f[data.f > 0], data.s[data.f > 0]
    if len(f) < 5 or len(z0) > 2 or abs(s - s.mT).max() > _ONE_WAY:
        return None
    if len(z0) == 1:
        part, turn = LumpedPart("1-port", z0), np.ptp(np.unwrap(np.angle(s[:, 0, 0])))
        return part if turn < _MAX_TURN and f[-1] > _MIN_SPAN * f[0] and _sizes(part, s) else None
    for part in LumpedPart("series", z0), LumpedPart("shunt", z0):
        if not (lowest := _sizes(part, s[: max(3, len(f) // 20)])):
            continue
        own, pads = lowest
        small = np.median(pads * np.maximum(own, 1 / own)) < _SMALL_PADS
        if (
            small
            and (every := _sizes(part, s))
            and np.quantile(every[1], 0.98) < 2
            and not _is_distributed(part.arms(s)[0])
        ):
            return part
    return None


def _is_distributed(own: Array) -> bool:
    """A reactance rises with frequency unless it is lossy (Foster). That of a line's T does not."""
    pure = (abs(own.real) < 0.2 * abs(own.imag)) & (abs(own) > _JOINED)
    steady = pure[1:] & pure[:-1] & (own.imag[1:] * own.imag[:-1] > 0)
    rise = np.r_[0, (steady * np.sign(own.imag[1:]) * np.diff(np.log(abs(own)))).cumsum()]
    return bool((np.maximum.accumulate(rise) - rise).max() > 0.5)


def _sizes(part: LumpedPart, s: Array) -> tuple[Array, Array] | None:
    """Of the part's own immittance and of its pads' together. None if S has no such circuit."""
    with np.errstate(all="ignore"):
        arms = abs(np.array(part.steady_arms(s)))
    return (arms[0], arms[1:].sum(axis=0)) if np.isfinite(arms).all() and arms[0].all() else None
