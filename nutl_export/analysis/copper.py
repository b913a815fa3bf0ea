"""Where the copper of a planar section is, and what it lies in.

Sizes are in metres, with one value for each position along the section. Left and right are across
the board, and heights are from the foot of the layers.
"""

from dataclasses import dataclass

import numpy as np

from ..solver.common import Array
from ..solver.lines.base import Planar, Strip
from ..solver.lines.coupled import Coupled, CoupledStripline
from ..solver.lines.cpw import Coplanar
from ..solver.lines.stackup import Stackup
from ..solver.lines.stripline import Stripline
from ..solver.sections.section import Section


@dataclass(frozen=True)
class Copper:
    """One trace. A coplanar ground has no outer edge, so that one is infinite."""

    conductor: int | None  # from 1; None for ground
    layer: int  # that it stands on, from 1. A stripline's is 1, though it lies inside that layer
    left: Array  # of its foot
    right: Array
    foot: Array
    thickness: Array
    etch: Array  # the width less the top width


@dataclass(frozen=True)
class Dielectric:
    thickness: Array
    er: Array
    tan_delta: Array


@dataclass(frozen=True)
class Construction:
    copper: list[Copper]
    layers: list[Dielectric]  # from the bottom up
    bottom: bool  # there is a plane under the layers
    top: bool
    mask: Dielectric | None = None
    over_traces: Array | None = None  # the mask's depth there


def construction(section: Section, x: Array) -> Construction | None:
    """At the positions x (X,) from the section's start. None for a type that has no traces."""
    here = section.at(x)
    if isinstance(here, Stackup):
        return _of_stackup(here, x)
    if isinstance(here, Strip):
        return _of_strips(here, x, _along(x, here.width), [])
    if isinstance(here, Coupled):
        widths, gaps = (_along(x, *np.moveaxis(sizes, -1, 0)) for sizes in (here.widths, here.gaps))
        return _of_strips(here, x, widths, gaps)
    return None


def _along(x: Array, *values: Array | float) -> list[Array]:
    return [np.broadcast_to(value, (len(x), 1))[:, 0] for value in values]


def _of_stackup(here: Stackup, x: Array) -> Construction:
    copper, count = [], 0
    placed, axis = here.placed(), np.zeros(())
    if here.traces[0].offset is None and all(t.gap is not None for t in here.traces[1:]):
        # Gaps alone do not say where the row lies. Centre its conductors, as coupled strips are.
        own = [p for trace, p in zip(here.traces, placed, strict=True) if not trace.ground]
        axis = (own[0].middle - own[0].width / 2 + own[-1].middle + own[-1].width / 2) / 2
    for trace, p in zip(here.traces, placed, strict=True):
        count += not trace.ground
        edges = p.middle - axis - p.width / 2, p.middle - axis + p.width / 2
        sizes = _along(x, *edges, p.foot, p.thickness, p.width - p.top_width)
        copper.append(Copper(None if trace.ground else count, int(trace.layer), *sizes))
    layers = [Dielectric(*_along(x, d.thickness, d.er, d.tan_delta)) for d in here.dielectrics]
    planes = here.bottom == "ground", here.top == "ground"
    if not (mask := here.mask):
        return Construction(copper, layers, *planes)
    (over,) = _along(x, mask.thickness if mask.over_traces is None else mask.over_traces)
    return Construction(copper, layers[:-1], *planes, layers[-1], over)


def _of_strips(here: Planar, x: Array, widths: list[Array], gaps: list[Array]) -> Construction:
    """Strips side by side, centred as a whole."""
    buried = isinstance(here, Stripline | CoupledStripline)
    upright = _along(x, (here.height - here.thickness) / 2 if buried else here.height)
    upright += _along(x, here.thickness, 0)
    copper, left = [], -np.sum([*widths, *gaps], axis=0) / 2
    for k, (width, gap) in enumerate(zip(widths, [*gaps, 0], strict=True), 1):
        copper.append(Copper(k, 1, left, left + width, *upright))
        left = left + width + gap
    if isinstance(here, Coplanar):
        near, far = _along(x, here.width / 2 + here.gap, np.inf)
        copper += [Copper(None, 1, -far, -near, *upright), Copper(None, 1, near, far, *upright)]
    layer = Dielectric(*_along(x, here.height, here.er, here.tan_delta))
    return Construction(copper, [layer], not isinstance(here, Coplanar) or here.grounded, buried)
