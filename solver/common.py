"""Names that the whole solver shares."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any] | Any  # NumPy types much of its arithmetic as Any; arrays are still checked
Pair = tuple[Array, Array]
Reals = NDArray[np.float64]  # the array types of public results
Complexes = NDArray[np.complex128]
Progress = Callable[[str], None]

COMPILING = "compiling the solver; this happens once and takes a few seconds"

C0 = 299_792_458.0
MU0 = 1.25663706127e-6  # CODATA 2022
EPS0 = 1 / (MU0 * C0**2)
ETA0 = MU0 * C0


class LineError(ValueError):
    """The line cannot be solved as described. The message names the cause and the remedy."""


def silent(message: str) -> None:
    """A progress callback that shows nothing."""
