from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..common import C0, ETA0, Array
from .base import Pair, Strip, check_ranges, higher_mode, key, option, tem
from .conformal import agm, elliptic_ratio


@dataclass(frozen=True, kw_only=True)
class Coplanar(Strip):
    """Coplanar waveguide with wide grounds, and a plane under the substrate if `grounded`.

    Thin strips: partial capacitances by conformal mapping (Ghione and Naldi, IEEE Trans. MTT 35(3),
    1987), for gaps up to about the height. Dispersion: Frankel et al., IEEE Trans. MTT 39(6), 1991,
    whose law is for the permittivity alone.

    "causal" shares its rise with the inductance, so that it leaves the impedance as it is. It has
    the corrections of `_thick`, and skin loss by Wheeler's incremental inductance rule.

    "dispersive" is what stored designs rely on. It puts all of the rise in the capacitance, which a
    passive circuit cannot follow on a long line. Thickness adds only the air between the side
    walls, and skin loss is Ghione's for a line with no plane (IEEE Trans. MTT 41(9), 1993).
    """

    dispersive: ClassVar[bool] = True
    gap: Array = key("m")
    grounded: bool = option(False, True)
    model: str = option("causal", "dispersive")

    def _capacitances(self) -> Pair:
        """Over eps0: the whole capacitance in air, and the part of it inside the substrate."""
        if self.model == "causal":
            sizes = self.width, self.gap, self.height, self.thickness
            return _thick(*sizes, self.grounded, self.er)
        air, inside = _thin(self.width, self.gap, self.height, self.grounded)
        return air + 2 * self.thickness / self.gap, inside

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
        return z + self.metal_impedance(w, area, 1 / self._skin_factor()), y

    def _skin_factor(self) -> Array:
        """The skin-resistance factor (1/m): resistance per metre over surface resistance."""
        w, g, h = self.width, self.gap, self.height
        t = self.loss_thickness(1 / (1 / w + 1 / g))
        if self.model == "causal":
            step = 1e-2 / (1 / t + 1 / w + 1 / g + 1 / h)
            d = np.multiply.outer([1, -1], step)
            receded, grown = 1 / _thick(w - d, g + d, h + d, t - d, self.grounded, self.er)[0]
            return (receded - grown) / step
        k, complement = _modulus(w, g)
        sharpness = 8 * np.pi * (1 - k) / ((1 + k) * t)
        crowding = sum((np.pi + np.log1p(sharpness * edge)) / edge for edge in (w / 2, w / 2 + g))
        skin_factor = crowding * agm(complement) ** 2 / (2 * np.pi**2 * complement**2)
        if not self.grounded:
            return skin_factor
        air, inside = self._capacitances()
        return skin_factor + (2 * inside / air - 1) ** 2 / (w + 2 * np.pi * h)

    def _surface_wave_period(self) -> Array:
        return 4 * self.height * np.sqrt(self.er - 1) / C0

    def cautions(self, f_max: float) -> Iterator[str]:
        yield from super().cautions(f_max)
        yield from check_ranges(
            "coplanar",
            ("width / gap", self.width / self.gap, 0.1, 20),
            ("gap / height", self.gap / self.height, 0, 1 if self.grounded else 2),
            ("thickness / gap", self.thickness / self.gap, 0, 1),
        )
        if self.model == "dispersive":
            yield from self._legacy_cautions()
        across = 2 * (self.width + 2 * self.gap) * np.sqrt(self.er) / C0
        yield from higher_mode(1 / np.maximum(self._surface_wave_period(), across), f_max)

    def _legacy_cautions(self) -> Iterator[str]:
        """Warn where the "dispersive" model is noticeably less accurate than "causal"."""
        better = replace(self, model="causal")
        ratios = [("impedance", self.static()[0] / better.static()[0], 1.025)]
        if self.conductivity is not None:
            ratios.append(("skin loss", self._skin_factor() / better._skin_factor(), 1.15))
        if high := [f"{name} by {r.max() - 1:.0%}" for name, r, limit in ratios if r.max() > limit]:
            yield (
                f'model = "dispersive" overstates this line\'s {" and its ".join(high)}. '
                'Use "causal", or a stackup'
            )


def _modulus(width: Array, gap: Array) -> Pair:
    whole = width + 2 * gap
    return width / whole, 2 * np.sqrt(gap * (width + gap)) / whole


def _thin(width: Array, gap: Array, height: Array, grounded: bool) -> Pair:
    half = 2 * elliptic_ratio(*_modulus(width, gap))
    inner = np.pi * width / (4 * height)
    outer = inner + np.pi * gap / (2 * height)
    # sinh(inner) / sinh(outer), and the same with tanh, in forms that cannot overflow.
    near, far = -np.expm1(-2 * inner), -np.expm1(-2 * outer)
    apart = np.sqrt(np.expm1(2 * (inner - outer)) * np.expm1(-2 * (inner + outer))) / far
    if not grounded:
        modulus = np.exp(np.maximum(inner - outer, -600)) * near / far
        return 2 * half, 2 * elliptic_ratio(modulus, apart)
    edge = np.minimum(inner, 300)
    ratio = elliptic_ratio(np.tanh(inner) / np.tanh(outer), apart / np.cosh(edge))
    inside = 2 * ratio + 4 / np.pi * (inner - edge)
    return half + inside, inside


def _thick(width: Array, gap: Array, height: Array, t: Array, grounded: bool, er: Array) -> Pair:
    """`_thin`, with what it leaves out: side walls, their corners, and flux through the slots.

    The constants are fitted to 660 solutions of the stack-ups' field solver, in and past the range.
    """
    air, inside = _thin(width, gap, height, grounded)
    x = t * (1 / gap + 0.26 / width + (0.78 / height if grounded else 0))
    corners = 1.2 * np.log1p(0.32 * x * np.log1p(0.25 / (x + 1e-300)))
    corners = corners + 0.086 * np.log1p(2.1 * t / width)
    if grounded:  # from the strip's top to the plane
        in_air = 0.085 / ((height / gap) ** 2 + 0.06) * (width + 0.94 * gap) / (width + 2.7 * gap)
        drawn_in = 0.19 * in_air
    else:  # a thin substrate draws the field in
        in_air, drawn_in = 0, 0.58 * (air / 2 - inside) * inside / air / np.sqrt(er)
    return air + 2 * t / gap + corners + in_air, inside * (1 + 0.12 * corners / air) + drawn_in
