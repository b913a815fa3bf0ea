"""From one start to the nearest best design of a sketch, by SciPy's SLSQP."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ..solver.common import Array
from .samples import DB
from .sketch import Drawn, Sketch

AMPLE = 60.0  # dB of margin; a perfect match would draw the search on for ever
SPARE = 1e-3  # dB that a minimised design keeps, so that no tolerance or rounding takes it below
_SLACK = 0.01  # of steepness, by which a step of SLSQP may overshoot
_MOST_STEPS = 200
_PATIENCE = 12  # steps without a gain
_SCALE = 10.0  # dB of margin that weigh as much as the whole range of a variable


@dataclass(frozen=True)
class Aim:
    least: int | None  # the entry of u to minimise; None to make the margin large
    steepest: float | None  # None allows any
    ceiling: float = 1.0  # of the entry to minimise

    def merit(self, margin: float, u: Array) -> float:
        """Larger is better, and above zero is good enough."""
        if self.least is None or margin < 0:
            return min(margin, AMPLE)
        return float(1 + _SCALE * (1 - u[self.least]))

    def of(self, drawn: Drawn | None) -> float:
        if drawn is None:
            return -np.inf
        excess = -drawn.room.min(initial=0)
        if self.steepest:
            excess += max(drawn.steepness.max(initial=0) - self.steepest - _SLACK, 0)
        margin = float(drawn.margins.min()) - SPARE / 2
        return self.merit(min(margin, 0) - 100 * excess if excess > 1e-6 else margin, drawn.u)


def climb(sketch: Sketch, start: Drawn, aim: Aim, seen: Callable[[Drawn], None]) -> Drawn:
    """The best design on the way. `seen` is told of each one that is better than the last."""
    best = start
    if aim.least is None or aim.of(best) < 0:
        best = _Climb(sketch, best, aim, seen, shrinking=False).run()
    if aim.least is not None and aim.of(best) > 0:
        best = _Climb(sketch, best, aim, seen, shrinking=True).run()
    return best


class _Climb:
    """The variables are u and a margin, which every sample must have."""

    def __init__(
        self, sketch: Sketch, start: Drawn, aim: Aim, seen: Callable[[Drawn], None], shrinking: bool
    ) -> None:
        self.sketch, self.aim, self.seen, self.shrinking = sketch, aim, seen, shrinking
        self.best = self.last = start  # the last that could be drawn
        self.u, self.merit = start.u, aim.of(start)
        self.history: list[tuple[float, float]] = []

    def run(self) -> Drawn:
        u, margin = self.best.u, float(self.best.margins.min())
        cost = np.zeros(len(u) + 1)
        bounds = [(0, self.aim.ceiling if k == self.aim.least else 1) for k in range(len(u))]
        if self.shrinking:
            cost[self.aim.least], margins = 1, (SPARE / _SCALE, SPARE / _SCALE)
        else:
            cost[-1], margins = -1, (-1e3, (AMPLE if self.aim.least is None else 1) / _SCALE)
        minimize(
            lambda v: (cost @ v, cost),
            np.r_[u, np.clip(margin / _SCALE, *margins)],
            jac=True,
            method="SLSQP",
            bounds=[*bounds, margins],
            constraints={"type": "ineq", "fun": self.slack, "jac": self.slopes},
            callback=self.stop_if_stalled,
            options={"maxiter": _MOST_STEPS, "ftol": 1e-7},
        )
        return self.best

    def draw(self, v: Array) -> bool:
        """False if there is no such design."""
        if not np.array_equal(u := v[:-1].clip(0, 1), self.u):
            self.u, drawn = u, self.sketch.at(u)
            self.last = drawn or self.last
            if (merit := self.aim.of(drawn)) > self.merit:
                self.best, self.merit = self.last, merit
                self.seen(self.best)
        return np.array_equal(self.last.u, u)

    def _ratios(self, v: Array) -> Array:
        """Of each size to its ceiling. In dB a null would be a cliff, and bar every long step."""
        over = np.minimum(v[-1] * _SCALE - self.last.margins, 200)
        return np.where(self.sketch.samples.sign > 0, np.exp(over / DB), 1)

    def slack(self, v: Array) -> Array:
        exists, drawn = self.draw(v), self.last
        floors = drawn.margins / _SCALE - v[-1]
        goals = np.where(self.sketch.samples.sign > 0, (1 - self._ratios(v)) * DB / _SCALE, floors)
        smooth = self.aim.steepest - drawn.steepness if self.aim.steepest else np.empty(0)
        return np.r_[goals, smooth, drawn.room] - (0 if exists else 10)

    def slopes(self, v: Array) -> Array:
        self.draw(v)
        drawn, slopes = self.last, self.last.slopes
        inverse = drawn.quantities.conj() / (abs(drawn.quantities) ** 2 + 1e-60)
        levels = DB / _SCALE * (slopes.quantities * inverse[:, None]).real
        goals = -np.c_[self.sketch.samples.sign[:, None] * levels, np.ones(len(levels))]
        others = np.vstack([-slopes.steepness, slopes.room]) if self.aim.steepest else slopes.room
        rows = [goals * self._ratios(v)[:, None], np.c_[others, np.zeros(len(others))]]
        return np.nan_to_num(np.vstack(rows), posinf=0, neginf=0)

    def stop_if_stalled(self, v: Array) -> None:
        """The steps may cut corners for a while, so what they promise counts as a gain too."""
        promised = -v[self.aim.least] if self.shrinking else v[-1]
        self.history.append((self.merit, float(_SCALE * promised)))
        recent = np.array(self.history[-_PATIENCE:])
        gain = 2e-3 if self.shrinking else 2e-3 + 0.02 * abs(self.merit)
        stalled = len(recent) == _PATIENCE and np.ptp(recent, axis=0).max() < gain
        lost = self.merit - self.history[-4 * _PATIENCE :][0][0] < gain
        enough = self.aim.least is not None and not self.shrinking and self.merit > 0
        if stalled or enough or (lost and len(self.history) > 4 * _PATIENCE):
            raise StopIteration
