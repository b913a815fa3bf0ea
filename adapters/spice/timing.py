"""How fast a signal a model supports, and how long a time step that signal allows.

The constants were measured in ngspice, for an error within 1% of the swing.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..common import Array
from ..macromodel.model import Macromodel, terms_of
from ..macromodel.terms import Terms
from ..network.tdr import RISE_WIDTHS

# Rise times from 10% to 90%, in periods of the top of the band. Above the band a model is only
# passive, and the corners of a straight ramp put far more there than a Gaussian edge does.
_RAMP, _GAUSSIAN = 7.0, 1.0
_STEPS = 20  # the fewest in a period of the top of the band
_DRIFT = 0.002  # of the swing: the share of the time step, with matched ends


@dataclass(frozen=True)
class Timing:
    """Seconds. A band that does not reach down to DC supports no edge."""

    ramp: float | None
    gaussian: float | None
    step: float | None


def timing_of(model: Macromodel, low: float, high: float) -> Timing:
    """For a model that holds from `low` to `high` Hz.

    With a step h, the trapezoidal rule answers for w (1 + (w h)^2 / 12) in place of w. So S errs
    by h^2 w^3 |dS/dw| / 12, which is summed over an edge's spectrum, or else taken for a carrier.
    """
    if not high > 0:
        return Timing(None, None, None)
    f = np.linspace(low, high, 301)
    w = 2 * np.pi * f
    drift = w**3 * sum(_slope(terms, w) for terms in terms_of(model)) / 12
    if not low:
        spectrum = np.exp(-((w * _GAUSSIAN / high / RISE_WIDTHS) ** 2) / 2)[1:] / w[1:]
        drift = drift[1:] @ spectrum * w[1] / np.pi
    worst = max(float(drift.max()), _DRIFT * (_STEPS * high) ** 2)
    step = _two_digits(min([math.sqrt(_DRIFT / worst), *model.delays]), math.floor)
    if low:
        return Timing(None, None, step)
    ramp, gaussian = (_two_digits(periods / high, math.ceil) for periods in (_RAMP, _GAUSSIAN))
    return Timing(ramp, gaussian, step)


def _slope(terms: Terms, w: Array) -> Array:
    """The largest |dS/dw| (F,), in seconds. An ideal line is exact at any step, and is left out."""
    nudge = 1e-7 * w[-1]
    change = abs(terms.factors(w + nudge) - terms.factors(w)).reshape(len(w), -1)
    return change.max(axis=1) / nudge


def _two_digits(value: float, rounded: Callable[[float], int]) -> float:
    power = math.floor(math.log10(value)) - 1
    return float(f"{rounded(round(value / 10.0**power, 6))}e{power}")
