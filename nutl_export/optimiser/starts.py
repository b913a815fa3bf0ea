"""Starting points for the search."""

from collections.abc import Callable, Iterator

import numpy as np

from ..design.model import Spec
from ..solver.common import Array
from .space import DesignSpace


def random_points(space: DesignSpace, rng: np.random.Generator, count: int) -> Array:
    """Random points over the whole design space, including its faces and two opposite corners."""
    inner = (0.5 + 1.2 * (rng.random((count, space.size)) - 0.5)).clip(0, 1)
    return np.vstack([np.zeros(space.size), np.ones(space.size), inner])


def starting_points(
    space: DesignSpace,
    spec: Spec,
    delay: Callable[[Array], float],
    rng: np.random.Generator,
    held: dict[int, float],
) -> Iterator[Array]:
    """Yield tapers, and periodic profiles that reflect in the goals' stop bands.

    `delay` gives a design's delay in seconds, and `held` fixes some entries of u.
    """
    given, count = space.as_given(), len(space.parameters)
    stops = [m for m in spec.goals if m.max_db and not np.array_equal(m.out, m.into)]
    for turn in range(48):
        u = given.copy()
        if turn % 4 or not space.profiles:
            u[:count] = rng.random(count)
        u[list(held)] = list(held.values())
        seconds = delay(u)
        for profile, slot in zip(space.profiles, space.slots, strict=True):
            t = np.linspace(0, 1, profile.knots)[profile.loose]
            if len(profile.with_fixed_ends([])) < 2:
                ends = rng.uniform(0.15, 0.85, 2)
                u[slot] = ends[0] + (0 if turn % 2 else ends[1] - ends[0]) * t
            cycles = rng.uniform(0, profile.knots / 4, 2)
            if stops and turn % 6:  # a period of half a wavelength, possibly chirped
                goal = stops[rng.integers(len(stops))]
                cycles = 2 * seconds * rng.uniform(goal.low, goal.high, 2)
                cycles = cycles if turn % 3 == 0 else cycles[[0, 0]]
            phase = 2 * np.pi * (cycles[0] * t + np.diff(cycles) * t**2 / 2 + rng.random())
            depth = rng.uniform(0.15, 0.5) if stops else rng.uniform(0, 0.15)
            u[slot] += depth * np.sin(np.pi * t) ** 0.5 * np.cos(phase)
        yield u.clip(0, 1)
