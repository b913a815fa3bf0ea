"""The lumped junctions of a candidate design, as extra steps of its ladder."""

from itertools import accumulate

import numpy as np

from ..solver.common import Array
from ..solver.sections.junctions import with_junctions
from .discretise import SectionGrid, SectionSampler
from .ladder import STAGES

Side = tuple[int, int]  # a section, and one of its elements


class LumpedJunctions:
    """The places where the cross-section jumps. They are the same for nearby candidates."""

    def __init__(self, samplers: list[SectionSampler], grids: list[SectionGrid]) -> None:
        self.samplers, self.sides = samplers, list[tuple[Side, Side]]()
        lumped = [sampler.values.get("junctions") == "lumped" for sampler in samplers]
        for k, grid in enumerate(grids):
            if k and (lumped[k] or lumped[k - 1]):
                self.sides.append(((k - 1, -1), (k, 0)))
            if lumped[k]:
                left, right = grid.rows[STAGES - 1 : -1 : STAGES], grid.rows[STAGES::STAGES]
                jumps = np.flatnonzero((abs(left - right) > 1e-6 * abs(left)).any(axis=1))
                self.sides += [((k, i - 1), (k, i)) for i in (STAGES * (jumps + 1)).tolist()]
        starts = [0, *accumulate(len(grid.h) for grid in grids)]
        self.before = np.repeat([starts[k] + i for _, (k, i) in self.sides], STAGES).astype(int)
        self.added = self.before + np.arange(len(self.before))  # their places in the whole ladder

    def values(self, grids: list[SectionGrid]) -> Array:
        """The elements in henries and farads, padded with zeros to one step per junction."""
        found = np.zeros((len(self.sides), STAGES))
        for step, sides in zip(found, self.sides, strict=True):
            left, right = (self.samplers[k].built(tuple(grids[k].rows[i])) for k, i in sides)
            for tee in with_junctions(right, left).junctions:
                step[:3] = tee.before, tee.shunt, tee.after
        return found.ravel()
