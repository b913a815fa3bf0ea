"""The goals as constraints at discrete frequencies."""

from dataclasses import dataclass

import numpy as np

from ..design.model import Spec
from ..design.numbering import port_order
from ..solver.common import Array

DB = 20 / np.log(10)


@dataclass(frozen=True, eq=False)
class GoalConstraints:
    """M limits, each on |out @ S @ into| at one frequency. Ports are ordered near ends first."""

    f: Array  # (F,) Hz, rising
    at: Array  # (M,) indices of f
    goal: Array  # (M,) indices of the goals
    out: Array  # (M, P)
    into: Array
    limit: Array  # (M,) dB
    sign: Array  # (M,) 1 for a ceiling and -1 for a floor

    def evaluate(self, s: Array) -> Array:
        """The quantities (M,), from S (F, P, P)."""
        return np.einsum("mi,mij,mj->m", self.out, s[self.at], self.into)

    def margins(self, quantities: Array) -> Array:
        return self.sign * (self.limit - DB * np.log(abs(quantities) + 1e-30))

    def of_goal(self, index: int, among: Array | bool = True) -> Array:
        return self.f[self.at[(self.goal == index) & among]]


def constraints_at(spec: Spec, frequencies: list[Array]) -> GoalConstraints:
    """The constraints of `spec`'s goals. `frequencies` has an array for each goal."""
    back = np.argsort(port_order(spec.numbering, spec.ports))
    rows = [
        (f, k, goal.out[back], goal.into[back], limit, sign)
        for k, goal in enumerate(spec.goals)
        for limit, sign in ((goal.max_db, 1), (goal.min_db, -1))
        if limit is not None
        for f in np.unique(frequencies[k])
    ]
    f, *rest = map(np.array, zip(*rows, strict=True))
    return GoalConstraints(*np.unique(f, return_inverse=True), *rest)


def choose_frequencies(spec: Spec, delay: float, each: int) -> list[Array]:
    """For each goal, `each` frequencies per ripple of a line of `delay` s, denser at the edges."""
    found = []
    for goal in spec.goals:
        count = int(each * (2 * delay * (goal.high - goal.low) + 1))
        even = np.linspace(0, 1, count)
        shares = (even + np.sin(np.pi / 2 * even) ** 2) / 2
        found.append(np.clip(goal.low + (goal.high - goal.low) * shares, goal.low, goal.high))
    return found
