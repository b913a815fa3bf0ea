"""The lumped junctions of a candidate, as further steps of its ladder."""

from itertools import accumulate

import numpy as np

from ..solver.common import Array
from ..solver.sections.junctions import with_junctions
from .cuts import Cut, Cutter
from .ladder import STAGES

Side = tuple[int, int]  # a section, and one of its elements


class Joints:
    """Where the cross-section jumps. Nearby candidates have their jumps in the same places."""

    def __init__(self, cutters: list[Cutter], cuts: list[Cut]) -> None:
        self.cutters, self.sides = cutters, list[tuple[Side, Side]]()
        lumped = [cutter.values.get("junctions") == "lumped" for cutter in cutters]
        for k, cut in enumerate(cuts):
            if k and (lumped[k] or lumped[k - 1]):
                self.sides.append(((k - 1, -1), (k, 0)))
            if lumped[k]:
                left, right = cut.rows[STAGES - 1 : -1 : STAGES], cut.rows[STAGES::STAGES]
                jumps = np.flatnonzero((abs(left - right) > 1e-6 * abs(left)).any(axis=1))
                self.sides += [((k, i - 1), (k, i)) for i in (STAGES * (jumps + 1)).tolist()]
        starts = [0, *accumulate(len(cut.h) for cut in cuts)]
        self.before = np.repeat([starts[k] + i for _, (k, i) in self.sides], STAGES).astype(int)
        self.added = self.before + np.arange(len(self.before))  # their places in the whole ladder

    def values(self, cuts: list[Cut]) -> Array:
        """Henries and farads, with a whole step for each joint."""
        found = np.zeros((len(self.sides), STAGES))
        for step, sides in zip(found, self.sides, strict=True):
            left, right = (self.cutters[k].built(tuple(cuts[k].rows[i])) for k, i in sides)
            for tee in with_junctions(right, left).junctions:
                step[:3] = tee.before, tee.shunt, tee.after
        return found.ravel()
