from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..common import C0, Array
from .base import Metallic, Pair, higher_mode, key, tem


@dataclass(frozen=True, kw_only=True)
class Coax(Metallic):
    """Coaxial line (Pozar, Microwave Engineering, table 2.1), up to the TE11 cut-off.

    The DC resistance is that of the solid inner conductor: the shield is taken to be thick.
    """

    inner_diameter: Array = key("m")
    outer_diameter: Array = key("m")

    def zy(self, w: Array) -> Pair:
        inner, outer = self.inner_diameter, self.outer_diameter
        z, y = tem(w, np.log(outer / inner) / (2 * np.pi), self.permittivity(w))
        return z + self.metal_impedance(w, np.pi * inner**2 / 4, np.pi / (1 / inner + 1 / outer)), y

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        if (ratio := (self.outer_diameter / self.inner_diameter).min()) <= 1:
            yield f"outer_diameter is {ratio:.3g} of inner_diameter. Make it the larger one"

    def cautions(self, f_max: float) -> Iterator[str]:
        yield from super().cautions(f_max)
        circumference = np.pi * (self.inner_diameter + self.outer_diameter) / 2
        yield from higher_mode(C0 / (circumference * np.sqrt(self.er)), f_max)
