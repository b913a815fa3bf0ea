from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..common import C0, Array
from .base import check_ranges, key
from .waveguide import Waveguide


@dataclass(frozen=True, kw_only=True)
class Siw(Waveguide):
    """A substrate integrated waveguide, as the solid guide of the same cut-off.

    Yasi et al. (2023), equation 22, with the fractions of 22c and 22d subtracted. `width` is
    between via centres. Holds for a pitch under 2.5 diameters and a diameter under width / 5.
    """

    via_diameter: Array = key("m")
    via_pitch: Array = key("m")

    def electrical_width(self) -> Array:
        pitches = self.width / self.via_pitch
        a1 = 1.0198 + 0.3465 / (pitches - 1.0684)
        a2 = -0.1183 - 1.2729 / (pitches - 1.2010)
        a3 = 1.0082 - 0.9163 / (pitches + 0.2152)
        spacing = self.via_pitch / self.via_diameter
        return self.width * (a1 + a2 / (spacing + (a1 + a2 - a3) / (a3 - a1)))

    def second_cutoff(self) -> Array:
        # The gaps between vias cut the wall currents of every mode but TEm0.
        return C0 / (self.electrical_width() * np.sqrt(self.er))

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        if (ratio := (self.via_pitch / self.via_diameter).min()) < 1:
            yield f"via_pitch is {ratio:.3g} of via_diameter, so the vias overlap. Space them out"
        if (ratio := (self.width / self.via_pitch).min()) < 1.5:
            yield f"width is {ratio:.3g} of via_pitch; the formula needs 1.5. Use closer vias"

    def cautions(self, f_max: float) -> Iterator[str]:
        yield from super().cautions(f_max)
        yield from check_ranges(
            "SIW",
            ("via_pitch / via_diameter", self.via_pitch / self.via_diameter, 1, 2.5),
            ("via_diameter / width", self.via_diameter / self.width, 0, 0.2),
        )
