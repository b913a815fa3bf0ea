"""The cross-section of a trace, which the field solver, the checks and the drawings all share."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from ..common import Array

_SIZES = "middle", "foot", "width", "top_width", "thickness"


@dataclass(frozen=True)
class Trapezoid:
    """One trace, in metres: x runs across the board, and y up from the bottom of the layers.

    Each size is a float, or an array with one value for each position along the line. `corners`
    and `expand` need floats, as does hashing; `at` gives them.
    """

    conductor: int | None  # counted from 1; None for ground
    layer: int  # that it stands on, from 1. A stripline's is 1, though it lies inside that layer
    middle: Array  # x of its centre
    foot: Array  # y of its bottom face
    width: Array  # of its bottom face
    top_width: Array
    thickness: Array
    # A coplanar ground extends without end to the left (-1) or right (1) of these sizes.
    unbounded: Literal[-1, 0, 1] = 0

    @property
    def left(self) -> Array:
        return self.middle - (np.inf if self.unbounded < 0 else self.width / 2)

    @property
    def right(self) -> Array:
        return self.middle + (np.inf if self.unbounded > 0 else self.width / 2)

    @property
    def etch(self) -> Array:
        return self.width - self.top_width

    @property
    def area(self) -> Array:
        return (self.width + self.top_width) / 2 * self.thickness

    def at(self, position: int = 0) -> Self:
        """The trace at one of its positions, with floats for sizes."""
        sizes: dict[str, Any] = {n: float(np.ravel(getattr(self, n))[position]) for n in _SIZES}
        return replace(self, **sizes)

    def broadcast(self, positions: int) -> Self:
        """The trace with every size as (positions,), from constants and (positions, 1) arrays."""
        sizes: dict[str, Any] = {
            name: np.broadcast_to(getattr(self, name), (positions, 1))[:, 0] for name in _SIZES
        }
        return replace(self, **sizes)

    def corners(self) -> Array:
        """As x + jy, anticlockwise from the bottom left. A trace with no thickness has two."""
        low, high = self.width / 2, self.top_width / 2
        top = [1j * self.thickness + high, 1j * self.thickness - high] if self.thickness else []
        return self.middle + 1j * self.foot + np.array([-low, low, *top])

    def expand(self, depth: float) -> Self:
        """Move every face outward by `depth`."""
        slope = self.etch / (2 * self.thickness) if self.thickness else 0
        low, high = 2 * depth * (np.hypot(1, slope) + np.array([slope, -slope]))
        return replace(
            self,
            foot=self.foot - depth,
            width=self.width + low,
            top_width=self.top_width + high,
            thickness=self.thickness + 2 * depth,
        )

    def half_width(self, y: Array) -> Array:
        """At the height y, or at the nearer face if y is above or below the trace."""
        up = (y - self.foot) / np.where(self.thickness > 0, self.thickness, np.inf)
        return (self.width - self.etch * up.clip(0, 1)) / 2

    def contains(self, points: Array) -> Array:
        """Whether each point x + jy is strictly inside."""
        level = (points.imag > self.foot) & (points.imag - self.foot < self.thickness)
        return level & (abs(points.real - self.middle) < self.half_width(points.imag))

    def clearance(self, other: "Trapezoid") -> Array:
        """The larger of the horizontal and vertical gaps to `other`. Negative if they overlap."""
        low = np.maximum(self.foot, other.foot)
        high = np.minimum(self.foot + self.thickness, other.foot + other.thickness)
        reach = np.maximum(*(self.half_width(y) + other.half_width(y) for y in (low, high)))
        return np.maximum(abs(self.middle - other.middle) - reach, low - high)
