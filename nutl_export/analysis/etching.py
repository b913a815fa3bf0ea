"""Copper and gaps that are too fine to etch."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ..solver.common import Array
from .plan import CopperRegion, PlanView

FINEST = 25e-6  # m: about the limit of the best board makers. Most stop at 75 to 100 um
_PEAK_ROWS = 4001  # the rows around a peak of an edge in which its foot is looked for
_Place = tuple[float, float, str]  # a size and its position in metres, and what has that size


def etching_warnings(plan: PlanView) -> Iterator[str]:
    """A warning for the narrowest copper, and one for the narrowest gap, if under `FINEST`."""
    for places in (_copper(plan), _gaps(plan)):
        size, x, what = min(places, default=(np.inf, 0.0, ""))
        if size < 0.98 * FINEST:
            yield (
                f"{what} is {size * 1e6:.2g} um wide at x = {round(x * 1e3, 3):g} mm. Board makers "
                f"etch nothing under about {FINEST * 1e6:g} um, and most stop at 75 to 100 um. "
                "Widen it, unless this is for thin film or a chip"
            )


def _name(region: CopperRegion) -> str:
    return f"conductor {region.conductor}" if region.conductor else "the ground"


def _copper(plan: PlanView) -> Iterator[_Place]:
    for region in plan.regions:
        yield from _narrowest(plan.x, region.low, region.high, _name(region))
        for edge in (region.high, -region.low):
            yield from _spikes(plan.x, edge, f"a spur of {_name(region)}")


def _gaps(plan: PlanView) -> Iterator[_Place]:
    for one, other in combinations(plan.regions, 2):
        if one.layer == other.layer:
            what = f"the gap between {_name(one)} and {_name(other)}"
            jumps = bool(one.conductor and other.conductor)  # a ground is cut back at a jump
            yield from _narrowest(plan.x, one.high, other.low, what, jumps)
            yield from _narrowest(plan.x, other.high, one.low, what, jumps)
    for region in plan.regions:
        for edge in (-region.high, region.low):
            yield from _spikes(plan.x, edge, f"a slit in {_name(region)}")


def _narrowest(
    x: Array, low: Array, high: Array, what: str, jumps: bool = True
) -> Iterator[_Place]:
    """The least width of the band between two edges, wherever `high` is above `low`."""
    run = np.diff(x)
    # A band that runs aslant is narrower than it is in y. One that only flares is not.
    rise = np.median([np.diff(low), np.diff(high), 0 * run], axis=0)
    cosine = np.cos(np.arctan2(rise, run))
    shared = np.minimum(high[:-1], high[1:]) - np.maximum(low[:-1], low[1:])
    at_jump = shared if jumps else np.nan
    ends = np.array([(high - low)[:-1], (high - low)[1:]])
    widths = np.where(run > 0, ends * cosine, at_jump)
    widths = np.where(widths > 1e-9, widths, np.inf)  # breaks and shorts are told elsewhere
    end, row = np.unravel_index(widths.argmin(), widths.shape)
    yield float(widths[end, row]), float(x[row + end]), what


def _spikes(x: Array, edge: Array, what: str) -> Iterator[_Place]:
    """The length along the line, at half height, of each peak of an edge that is over `FINEST`."""
    edge = np.where(np.isnan(edge), np.nanmax(edge), edge)
    steps = np.diff(edge)
    if min(steps.clip(0).sum(), -steps.clip(None, 0).sum()) < FINEST:
        return
    from scipy.signal import find_peaks  # slow to load

    _, found = find_peaks(edge, prominence=FINEST, width=0, wlen=_PEAK_ROWS)
    starts, stops = (np.interp(found[k], np.arange(len(x)), x) for k in ("left_ips", "right_ips"))
    for start, stop in zip(starts.tolist(), stops.tolist(), strict=True):
        if stop > start:
            yield stop - start, (start + stop) / 2, what
