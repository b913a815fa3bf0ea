"""Local optimisation of the surrogate from one starting point, by SciPy's SLSQP."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ..solver.common import Array
from .constraints import DB
from .surrogate import Evaluation, Surrogate

MAX_MARGIN = 60.0  # dB; without a cap, the search would chase a perfect match for ever
SAFETY_MARGIN = 1e-3  # dB that a minimised design keeps, so that rounding cannot make it miss
_SLACK = 0.01  # of steepness, by which a step of SLSQP may overshoot
_MAX_STEPS = 200
_WORKER_WAIT = 12  # iterations without improvement, before stopping
_SCALE = 10.0  # dB of margin that weigh as much as the whole range of a variable


@dataclass(frozen=True)
class Objective:
    minimised: int | None  # the entry of u to minimise; None to make the margin large
    max_steepness: float | None  # None allows any
    ceiling: float = 1.0  # of the entry to minimise

    def merit(self, margin: float, u: Array) -> float:
        """The figure of merit. Larger is better, and above zero means that the goals are met."""
        if self.minimised is None or margin < 0:
            return min(margin, MAX_MARGIN)
        return float(1 + _SCALE * (1 - u[self.minimised]))

    def merit_of(self, evaluation: Evaluation | None) -> float:
        """The merit of a design, less a penalty if it is too steep or impossible."""
        if evaluation is None:
            return -np.inf
        excess = -evaluation.feasibility.min(initial=0)
        if self.max_steepness:
            excess += max(evaluation.steepness.max(initial=0) - self.max_steepness - _SLACK, 0)
        margin = float(evaluation.margins.min()) - SAFETY_MARGIN / 2
        return self.merit(min(margin, 0) - 100 * excess if excess > 1e-6 else margin, evaluation.u)


def local_search(
    surrogate: Surrogate,
    start: Evaluation,
    objective: Objective,
    on_improvement: Callable[[Evaluation], None],
) -> Evaluation:
    """Improve `start`, and return the best design met on the way.

    The margin is raised first. If a parameter is to be minimised, it is then lowered while the
    goals stay met. `on_improvement` is called with each design that beats the best so far.
    """
    best = start
    if objective.minimised is None or objective.merit_of(best) < 0:
        best = _Slsqp(surrogate, best, objective, on_improvement, minimising=False).run()
    if objective.minimised is not None and objective.merit_of(best) > 0:
        best = _Slsqp(surrogate, best, objective, on_improvement, minimising=True).run()
    return best


class _Slsqp:
    """One run of SLSQP. The variables are u and a margin that every constraint must keep."""

    def __init__(
        self,
        surrogate: Surrogate,
        start: Evaluation,
        objective: Objective,
        on_improvement: Callable[[Evaluation], None],
        minimising: bool,
    ) -> None:
        self.surrogate = surrogate
        self.objective = objective
        self.on_improvement = on_improvement
        self.minimising = minimising
        self.best = self.last = start  # `last` is the latest valid design
        self.u, self.merit = start.u, objective.merit_of(start)
        self.history: list[tuple[float, float]] = []

    def run(self) -> Evaluation:
        u, margin = self.best.u, float(self.best.margins.min())
        cost = np.zeros(len(u) + 1)
        bounds = [
            (0, self.objective.ceiling if k == self.objective.minimised else 1)
            for k in range(len(u))
        ]
        if self.minimising:
            cost[self.objective.minimised] = 1
            margins = (SAFETY_MARGIN / _SCALE, SAFETY_MARGIN / _SCALE)
        else:
            cost[-1] = -1
            margins = (-1e3, (MAX_MARGIN if self.objective.minimised is None else 1) / _SCALE)
        minimize(
            lambda v: (cost @ v, cost),
            np.r_[u, np.clip(margin / _SCALE, *margins)],
            jac=True,
            method="SLSQP",
            bounds=[*bounds, margins],
            constraints={"type": "ineq", "fun": self.slack, "jac": self.jacobians},
            callback=self.stop_if_stalled,
            options={"maxiter": _MAX_STEPS, "ftol": 1e-7},
        )
        return self.best

    def evaluate(self, v: Array) -> bool:
        """Evaluate the surrogate at v, and keep the best. False if the design is invalid."""
        if not np.array_equal(u := v[:-1].clip(0, 1), self.u):
            self.u, evaluation = u, self.surrogate.at(u)
            self.last = evaluation or self.last
            if (merit := self.objective.merit_of(evaluation)) > self.merit:
                self.best, self.merit = self.last, merit
                self.on_improvement(self.best)
        return np.array_equal(self.last.u, u)

    def _ratios(self, v: Array) -> Array:
        """Each magnitude over its ceiling. In dB, the steep slope at a null would limit steps."""
        over = np.minimum(v[-1] * _SCALE - self.last.margins, 200)
        return np.where(self.surrogate.constraints.sign > 0, np.exp(over / DB), 1)

    def slack(self, v: Array) -> Array:
        exists, evaluation = self.evaluate(v), self.last
        floors = evaluation.margins / _SCALE - v[-1]
        goals = np.where(
            self.surrogate.constraints.sign > 0, (1 - self._ratios(v)) * DB / _SCALE, floors
        )
        smooth = (
            self.objective.max_steepness - evaluation.steepness
            if self.objective.max_steepness
            else np.empty(0)
        )
        return np.r_[goals, smooth, evaluation.feasibility] - (0 if exists else 10)

    def jacobians(self, v: Array) -> Array:
        self.evaluate(v)
        evaluation, jacobians = self.last, self.last.jacobians
        inverse = evaluation.quantities.conj() / (abs(evaluation.quantities) ** 2 + 1e-60)
        levels = DB / _SCALE * (jacobians.quantities * inverse[:, None]).real
        goals = -np.c_[self.surrogate.constraints.sign[:, None] * levels, np.ones(len(levels))]
        others = (
            np.vstack([-jacobians.steepness, jacobians.feasibility])
            if self.objective.max_steepness
            else jacobians.feasibility
        )
        rows = [goals * self._ratios(v)[:, None], np.c_[others, np.zeros(len(others))]]
        return np.nan_to_num(np.vstack(rows), posinf=0, neginf=0)

    def stop_if_stalled(self, v: Array) -> None:
        """Stop when neither the merit nor SLSQP's own objective improves.

        Both are watched, because SLSQP's iterates may violate the constraints for a while.
        """
        predicted = -v[self.objective.minimised] if self.minimising else v[-1]
        self.history.append((self.merit, float(_SCALE * predicted)))
        recent = np.array(self.history[-_WORKER_WAIT:])
        gain = 2e-3 if self.minimising else 2e-3 + 0.02 * abs(self.merit)
        stalled = len(recent) == _WORKER_WAIT and np.ptp(recent, axis=0).max() < gain
        lost = self.merit - self.history[-4 * _WORKER_WAIT :][0][0] < gain
        enough = self.objective.minimised is not None and not self.minimising and self.merit > 0
        if stalled or enough or (lost and len(self.history) > 4 * _WORKER_WAIT):
            raise StopIteration
