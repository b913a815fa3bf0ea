"""Copper seen from above, in mm: x runs from the near end, and y points up the page."""

from dataclasses import dataclass

import numpy as np

from ..common import Array, plain


@dataclass(frozen=True)
class Polygon:
    conductor: int | None  # from 1; None for ground
    layer: str  # by KiCad's name: F.Cu, In1.Cu, ..., B.Cu
    points: Array  # (K, 2), anticlockwise; the last is joined to the first


@dataclass(frozen=True)
class Pad:
    """A rectangle inside the end of a polygon."""

    number: int
    polygon: Polygon
    x: float  # of its middle
    y: float
    length: float
    width: float


@dataclass(frozen=True)
class Via:
    x: float
    y: float
    drill: float


@dataclass(frozen=True)
class Artwork:
    name: str
    polygons: list[Polygon]
    pads: list[Pad]  # one for each port, and one for each piece of ground
    vias: list[Via]  # to ground
    ground: int  # the pad number of ground, which follows those of the ports

    def bounds(self) -> tuple[float, float, float, float]:
        """Left, bottom, right and top."""
        points = np.concatenate([polygon.points for polygon in self.polygons])
        (left, bottom), (right, top) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
        return left, bottom, right, top


def printable(text: str) -> str:
    """One line of text for a file in UTF-8. Letters of any script stay; controls are escaped."""
    return "".join(c if c.isprintable() else plain(c) for c in text)


def mm(*sizes: float) -> str:
    """Format sizes in mm to the nanometre, which is KiCad's own grid."""
    return " ".join(f"{round(size, 6) + 0.0:.6f}".rstrip("0").rstrip(".") for size in sizes)
