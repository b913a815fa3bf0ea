from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..common import C0, Array
from .base import Metallic, Pair, key, tem


@dataclass(frozen=True, kw_only=True)
class Wire(Metallic):
    """A round wire over a perfect ground, by images (Paul, Multiconductor Transmission Lines).

    Exact while the height is small against the wavelength; radiation is left out.
    """

    radius: Array = key("m")
    height: Array = key("m")

    def zy(self, w: Array) -> Pair:
        ratio = self.height / self.radius
        z, y = tem(w, np.arccosh(ratio) / (2 * np.pi), self.permittivity(w))
        crowded = 2 * np.pi * self.radius * np.sqrt(1 - ratio**-2)
        return z + self.metal_impedance(w, np.pi * self.radius**2, crowded), y

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        if (ratio := (self.height / self.radius).min()) <= 1:
            yield f"height is {ratio:.3g} of radius, so the wire touches the ground. Raise it"

    def cautions(self, f_max: float) -> Iterator[str]:
        yield from super().cautions(f_max)
        if self.conductivity is not None and (ratio := (self.height / self.radius).min()) < 1.5:
            yield (
                f"height is only {ratio:.3g} of radius, so the inductance is too high at "
                "frequencies where the skin depth exceeds the gap"
            )
        onset = (C0 / (10 * self.height * np.sqrt(self.er))).min()
        if onset < f_max:
            yield (
                f"height passes a tenth of a wavelength at {onset / 1e6:.3g} MHz; "
                "the model leaves out radiation"
            )
