"""The integration steps of a section. They are even within each panel, and never straddle two."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..common import Array
from ..profiles.panels import clamp_inside
from ..profiles.shapes import known_breaks
from ..sections.section import Section


@dataclass(frozen=True)
class StepMesh:
    edges: Array  # (panels + 1,) metres
    counts: Array  # (panels,) steps in each

    @property
    def steps(self) -> int:
        return int(self.counts.sum())

    @property
    def longest(self) -> float:
        return float((np.diff(self.edges) / self.counts).max())

    def refine(self, factor: float) -> "StepMesh":
        return replace(self, counts=np.ceil(self.counts * factor).astype(int))

    def split_at(self, at: Array) -> "StepMesh":
        """The same density of steps, with edges at the positions `at` too."""
        edges = np.union1d(self.edges, at)
        parent = np.searchsorted(self.edges, edges[:-1], "right") - 1
        share = np.diff(edges) / np.diff(self.edges)[parent]
        return StepMesh(edges, np.ceil(self.counts[parent] * share).astype(int))

    def step_ranges(self, start: int, stop: int, spans: int) -> Iterator[tuple[int, int]]:
        """The steps from edge `start` to edge `stop`, as ranges that stay within one of `spans`."""
        ends = np.concatenate([[0], self.counts.cumsum()])
        first, last = int(ends[start]), int(ends[stop])
        meetings = np.interp(np.arange(1, spans) / spans * self.edges[-1], self.edges, ends)
        inner = {step for step in map(round, meetings) if first < step < last}
        return pairwise(sorted({first, *inner, last}))

    def sample(self, first: int, last: int, nodes: tuple[float, ...]) -> tuple[Array, Array]:
        """For steps first to last - 1: the positions (S, nodes) and the step lengths (S,)."""
        index, ends = np.arange(first, last), self.counts.cumsum()
        panel = ends.searchsorted(index, "right")
        start, stop, count = self.edges[panel], self.edges[panel + 1], self.counts[panel]
        h = (stop - start) / count
        x = stop + h * np.add.outer(nodes, index - ends[panel])
        return np.maximum(clamp_inside(x, start, stop, self.edges[-1]).T, 0), h


def graded_mesh(section: Section, max_gamma: float, radians: float) -> StepMesh:
    """Steps of at most `radians` of phase, made shorter where the cross-section changes quickly.

    `max_gamma` is the largest propagation constant, in 1/m.
    """
    panels = section.panels
    travel = max_gamma * np.diff(panels.edges) + 2 * panels.change
    counts = np.maximum(travel / radians, np.maximum(panels.degree / 2, 1))
    return StepMesh(panels.edges, np.ceil(np.minimum(counts, 1e15)).astype(int))


def fixed_mesh(section: Section, steps: int) -> StepMesh:
    """`steps` even steps, shared out among the pieces between a profile's declared kinks."""
    known = known_breaks(section.values.values())
    known += [junction.x for junction in section.junctions]
    edges = np.union1d([0, section.length], np.intersect1d(known, section.panels.edges))
    return StepMesh(
        edges, np.maximum(np.diff(np.rint(edges / section.length * steps)), 1).astype(int)
    )
