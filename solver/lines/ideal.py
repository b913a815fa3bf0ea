from dataclasses import dataclass

import numpy as np

from ..common import ETA0, Array
from .base import Filled, Pair, key, tem


@dataclass(frozen=True, kw_only=True)
class Ideal(Filled):
    """A TEM line given by its impedance, with perfect conductors. Holds at any frequency."""

    impedance: Array = key("ohm")

    def zy(self, w: Array) -> Pair:
        return tem(w, self.impedance * (np.sqrt(self.er) / ETA0), self.permittivity(w))
