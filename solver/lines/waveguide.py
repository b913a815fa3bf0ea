from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..common import C0, EPS0, MU0, Array
from .base import Metallic, Pair, higher_mode, key


@dataclass(frozen=True, kw_only=True)
class Waveguide(Metallic):
    """The TE10 mode of a rectangular guide: Yasi et al. (2023), equation 17, with beta for gamma.

    The walls' surface impedance is put in series with the two inductances of the mode's equivalent
    ladder. That gives the usual attenuation (Pozar, Microwave Engineering, 3.3) above cut-off,
    and stays finite and causal through it. Holds for slow tapers, up to the second mode.

    The impedance is height / width times the wave impedance, as in the paper. A taper's reflection
    follows height times the wave impedance, though, and a fixed `reference_width` gives that.
    """

    guided: ClassVar[bool] = True
    width: Array = key("m")
    height: Array = key("m")
    reference_width: Array | None = key("m", None)

    def electrical_width(self) -> Array:
        return self.width

    def zy(self, w: Array) -> Pair:
        a, b = self.electrical_width(), self.height
        w = np.maximum(w, 1e-12)  # Y has a pole at 0 Hz; this close, the guide is a short already
        wall = self.surface_impedance(w)
        series = 1j * w * MU0 + 2 * wall / b
        shunt = 1j * w * EPS0 * self.permittivity(w) + (np.pi / a) ** 2 / (series + 4 * wall / a)
        aspect = b / (a if self.reference_width is None else self.reference_width)
        return series * aspect, shunt / aspect

    def second_cutoff(self) -> Array:
        return C0 / (np.maximum(self.width, 2 * self.height) * np.sqrt(self.er))

    def cautions(self, f_max: float) -> Iterator[str]:
        yield from super().cautions(f_max)
        yield from higher_mode(self.second_cutoff(), f_max)
        if self.reference_width is None and self.width.max() > 1.01 * self.width.min():
            yield (
                "the paper's impedance overstates what a change of width reflects, by several dB. "
                "Give all sections the same key, such as "
                f'reference_width = "{self.width.flat[0] * 1e3:.4g} mm"'
            )
