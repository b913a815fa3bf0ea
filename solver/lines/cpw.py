from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..common import C0, ETA0, Array
from .base import Pair, Strip, higher_mode, key, option, tem, validity
from .conformal import elliptic_ratio, mean_of


@dataclass(frozen=True, kw_only=True)
class Coplanar(Strip):
    """Coplanar waveguide with wide grounds, and a plane under the substrate if `grounded`.

    Partial capacitances by conformal mapping (Ghione and Naldi, IEEE Trans. MTT 35(3), 1987), for
    gaps up to about the height. Thickness adds the air capacitance between the side walls.
    Dispersion: Frankel et al., IEEE Trans. MTT 39(6), 1991. Skin loss: Ghione, IEEE Trans. MTT
    41(9), 1993. Frankel's law is for the permittivity alone. "dispersive" puts all of its rise in
    the capacitance, which a passive circuit cannot follow on a long line. "causal" shares it with
    the inductance, so that it leaves the impedance as it is.
    """

    dispersive: ClassVar[bool] = True
    gap: Array = key("m")
    grounded: bool = option(False, True)
    model: str = option("causal", "dispersive")

    def _capacitances(self) -> Pair:
        """Over eps0: the whole capacitance in air, and the part of it inside the substrate."""
        k, complement = self._modulus()
        half = 2 * elliptic_ratio(k, complement)
        inner = np.pi * self.width / (4 * self.height)
        outer = inner + np.pi * self.gap / (2 * self.height)
        # sinh(inner) / sinh(outer), and the same with tanh, in forms that cannot overflow.
        near, far = -np.expm1(-2 * inner), -np.expm1(-2 * outer)
        apart = np.sqrt(np.expm1(2 * (inner - outer)) * np.expm1(-2 * (inner + outer))) / far
        if self.grounded:
            edge = np.minimum(inner, 300)
            ratio = elliptic_ratio(np.tanh(inner) / np.tanh(outer), apart / np.cosh(edge))
            below = inside = 2 * ratio + 4 / np.pi * (inner - edge)
        else:
            below = half
            inside = 2 * elliptic_ratio(np.exp(np.maximum(inner - outer, -600)) * near / far, apart)
        walls = 2 * self.thickness / self.gap
        return half + below + walls, inside

    def _modulus(self) -> Pair:
        whole = self.width + 2 * self.gap
        return self.width / whole, 2 * np.sqrt(self.gap * (self.width + self.gap)) / whole

    def static(self) -> Pair:
        air, inside = self._capacitances()
        effective = 1 + (self.er - 1) * inside / air
        return ETA0 / (air * np.sqrt(effective)), effective

    def zy(self, w: Array) -> Pair:
        air, inside = self._capacitances()
        er = self.permittivity(w)
        slow, fast = np.sqrt(er), np.sqrt(1 + (er - 1) * inside / air)
        p = np.log(self.width / self.height)
        u, v = 0.54 - 0.64 * p + 0.015 * p**2, 0.43 - 0.86 * p + 0.54 * p**2
        rise = (w / (2 * np.pi) * self._surface_wave_period()) ** 1.8
        rise = rise * np.exp(-u * np.log(self.width / self.gap) - v)
        index = fast + (slow - fast) * rise / (1 + rise)
        growth = index.real / fast.real if self.model == "causal" else 1
        z, y = tem(w, growth / air, index**2)
        if self.conductivity is None:
            return z, y
        area = self.width * self.thickness
        return z + self.metal_impedance(w, area, self._perimeter(inside / air)), y

    def _perimeter(self, filling: Array) -> Array:
        k, complement = self._modulus()
        narrow = 1 / (1 / self.width + 1 / self.gap)
        sharpness = 8 * np.pi * (1 - k) / ((1 + k) * self.loss_thickness(narrow))
        edges = (self.width / 2, self.width / 2 + self.gap)
        crowding = sum((np.pi + np.log1p(sharpness * edge)) / edge for edge in edges)
        squares = crowding * mean_of(complement) ** 2 / (2 * np.pi**2 * complement**2)
        if self.grounded:  # the plane below returns what the coplanar grounds do not
            squares = squares + (2 * filling - 1) ** 2 / (self.width + 2 * np.pi * self.height)
        return 1 / squares

    def _surface_wave_period(self) -> Array:
        return 4 * self.height * np.sqrt(self.er - 1) / C0

    def cautions(self, f_max: float) -> Iterator[str]:
        yield from super().cautions(f_max)
        yield from validity(
            "coplanar",
            ("width / gap", self.width / self.gap, 0.1, 20),
            ("gap / height", self.gap / self.height, 0, 1 if self.grounded else 2),
            ("thickness / gap", self.thickness / self.gap, 0, 1),
        )
        across = 2 * (self.width + 2 * self.gap) * np.sqrt(self.er) / C0
        yield from higher_mode(1 / np.maximum(self._surface_wave_period(), across), f_max)
