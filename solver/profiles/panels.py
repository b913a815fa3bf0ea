"""Split a section into panels on which all its values are smooth, before integrating it.

Both step sizes of an error estimate can miss a narrow feature, and neither is fourth order across
a kink. So panels are halved until a polynomial follows the section on each of them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..common import Array, LineError
from . import chebyshev

DEGREE = 16
MAX_PANELS = 100_000
INSET = 1e-14  # of the length; keeps a sample at a panel's end on its own side of a jump
_NEGLIGIBLE = 1e-11  # the limit on a misfit times the fraction of the length that it covers


@dataclass(frozen=True)
class SmoothPanels:
    edges: Array  # (panels + 1,) metres
    change: Array  # (panels,) total variation of the values' logarithms
    degree: Array  # (panels,) of the polynomial that follows them

    def nodes(self, degree: int = DEGREE) -> Array:
        return _nodes(self.edges[:-1], self.edges[1:], self.edges[-1], degree).ravel()


def one_panel(length: float) -> SmoothPanels:
    """The single panel of a uniform section."""
    return SmoothPanels(np.array([0, length]), np.zeros(1), np.zeros(1))


def clamp_inside(x: Array, start: Array, stop: Array, length: float) -> Array:
    """Keep x just inside the panel from `start` to `stop`, in a section of this `length`."""
    return np.minimum(np.maximum(x, start + INSET * length), stop - INSET * length)


def _nodes(start: Array, stop: Array, length: float, degree: int = DEGREE) -> Array:
    start, stop = start[:, None], stop[:, None]
    return clamp_inside(start + (stop - start) * chebyshev.nodes(degree), start, stop, length)


def find_panels(features: Callable[[Array], Array], breaks: Array, dense: Array) -> SmoothPanels:
    """Panels for `features`, which maps positions (X,) to values (X, M) of order one.

    `breaks` are the known edges, ends included. Anything wider than the spacing of the `dense`
    positions is found.
    """
    length, reference = breaks[-1], features(dense) if len(dense) else dense
    start, stop = breaks[:-1], breaks[1:]
    done: list[Array] = []
    while len(start):
        values = features(_nodes(start, stop, length).ravel()).reshape(len(start), DEGREE + 1, -1)
        series, width = chebyshev.coefficients(values), stop - start
        terms = abs(series).max(axis=2)
        misfit = terms[:, -2:].max(axis=1)
        if len(dense):
            panel = np.searchsorted(start, dense) - 1
            held = (panel >= 0) & (dense > start[panel] + 1e-12 * length)
            held &= dense < stop[panel] - 1e-12 * length
            panel = panel[held]
            fitted = chebyshev.evaluate(series, panel, (dense[held] - start[panel]) / width[panel])
            np.maximum.at(misfit, panel, abs(fitted - reference[held]).max(axis=1))

        allowed = _NEGLIGIBLE * length / width
        smooth = (misfit <= allowed) | (width < 1e-11 * length)
        change = abs(np.diff(values, axis=1)).sum(axis=1).max(axis=1)
        degree = (terms > 1e3 * allowed[:, None]).sum(axis=1)
        done.append(np.array([start, change, degree])[:, smooth])
        middle = (start + stop)[~smooth] / 2
        start, stop = np.sort(np.r_[start[~smooth], middle]), np.sort(np.r_[middle, stop[~smooth]])
        if len(start) + sum(part.shape[1] for part in done) > MAX_PANELS:
            raise LineError(
                f"the profile does not become smooth in {MAX_PANELS} pieces. "
                "Remove its noise or its fastest ripple"
            )
    start, change, degree = np.concatenate(done, axis=1)
    order = np.argsort(start)
    return SmoothPanels(np.r_[start[order], length], change[order], degree[order])
