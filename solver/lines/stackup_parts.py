"""The tables of a stack-up: its layers, mask and traces."""

from dataclasses import dataclass

import numpy as np

from ..common import Array
from ..electrostatics.board import Bar
from ..profiles.shapes import Profile
from .base import Filled, Keyed, key, option

TOUCH = 1e-4  # of a trace's width: metal that is nearer than this touches


@dataclass(frozen=True, kw_only=True)
class Layer(Filled):
    thickness: Array = key("m")


@dataclass(frozen=True, kw_only=True)
class Mask(Layer):
    over_traces: Array | None = key("m", None)


@dataclass(frozen=True, kw_only=True)
class Trace(Keyed):
    layer: Array = key(least=-np.inf)
    width: Array = key("m", None)
    top_width: Array | None = key("m", None)
    etch: Array | None = key("m", None, least=-np.inf)
    thickness: Array = key("m", 0.0, least=0.0)
    offset: Array | None = key("m", None, least=-np.inf)
    gap: Array | None = key("m", None, least=-np.inf)
    ground: bool = option(False, True)


@dataclass(frozen=True)
class Placed:
    """A trace's trapezoid, in metres: across the board, and up from the foot of the layers."""

    middle: Array
    foot: Array
    width: Array
    top_width: Array
    thickness: Array

    def bar(self, owner: int) -> Bar:
        return Bar(**{name: float(size) for name, size in vars(self).items()}, owner=owner)

    def half_width(self, y: Array) -> Array:
        up = (y - self.foot) / np.where(self.thickness > 0, self.thickness, np.inf)
        return (self.width + (self.top_width - self.width) * up.clip(0, 1)) / 2

    def touches(self, other: "Placed") -> bool:
        low = np.maximum(self.foot, other.foot)
        high = np.minimum(self.foot + self.thickness, other.foot + other.thickness)
        reach = np.maximum(*(self.half_width(y) + other.half_width(y) for y in (low, high)))
        apart = np.maximum(abs(self.middle - other.middle) - reach, low - high)
        return bool((apart < TOUCH * np.minimum(self.width, other.width)).any())


def wrong_keys(trace: Trace, first: bool) -> str:
    if isinstance(trace.layer, Profile):
        return "a trace cannot change its layer along a section. Start a new section"
    if trace.top_width is not None and trace.etch is not None:
        return "top_width and etch are both given. Keep one, and the other follows"
    if trace.offset is not None and trace.gap is not None:
        return "offset and gap are both given. Keep one, and the other follows"
    if first and trace.gap is not None:
        return "gap is measured from the trace before, and this is the first. Give it an offset"
    return ""
