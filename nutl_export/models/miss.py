"""What a model is good for: its error for a pulse, and where it misses its tolerance."""

from typing import TypedDict

import numpy as np

from ..adapters.common import Array
from ..adapters.macromodel.accuracy import errors_in_units
from ..adapters.macromodel.result import FitResult
from ..adapters.macromodel.transit import transit_time
from ..adapters.network.gaussian import pulse_peak
from ..adapters.network.waves import entry_name

_DECIBELS = 0.2, 1.0
_FEW = 0.02  # of the samples: too few to name as a band
_MOST = 0.8  # of the squared error
_WEAKEST_THROUGH = 0.1  # |S|, at its peak; a file of crosstalk has none


class ThroughBand(TypedDict):
    db: float
    band: list[float]


class MissFigures(TypedDict):
    through: list[ThroughBand]  # where the through paths are within so many dB
    errors: dict[str, float]  # the largest of each kind of entry, from that with most of the error
    entry: str  # the worst of that first kind
    band: list[float]  # holds most of that kind's error


def pulse_error(result: FitResult, z0: Array) -> float:
    """Volts at any port, for a wave of 1 V into any port, between ends of z0 (P,) ohms."""
    model, f = result.model, result.samples.f
    volts = (model.response(f) - result.samples.s) * np.sqrt(z0[:, None] / z0)
    if len(f) < 2:
        return float(abs(volts).max())
    delay = transit_time(model, f[0], f[-1]) if model.delays else 0.0
    return pulse_peak(f, volts.reshape(len(f), -1), delay)


def entry_kinds(result: FitResult) -> dict[str, Array]:
    """A mask (P, P) for each kind of entry that the network has."""
    sizes, own = abs(result.samples.s), np.eye(result.samples.ports, dtype=bool)
    through = result.through & (sizes.max(axis=0) > _WEAKEST_THROUGH)
    kinds = {"through paths": through, "reflections": own, "other paths": ~(own | through)}
    return {name: mask for name, mask in kinds.items() if mask.any()}


def miss_figures(result: FitResult) -> MissFigures:
    f, kinds = result.samples.f, entry_kinds(result)
    ours = result.model.response(f)
    errors = abs(ours - result.samples.s)
    curves = {name: errors[:, mask].max(axis=1) for name, mask in kinds.items()}
    first, *_ = ranked = sorted(curves, key=lambda name: -(curves[name] ** 2).sum())
    row, column = divmod(int((errors.max(axis=0) * kinds[first]).argmax()), errors.shape[1])
    runs = {}
    if (through := kinds.get("through paths")) is not None:
        decibels = errors_in_units(result.samples, ours, None, through)["transmission"]
        runs = {db: _lowest_run(decibels <= db) for db in _DECIBELS}
    return MissFigures(
        through=[
            ThroughBand(db=db, band=f[[a, b]].tolist())
            for db, (a, b) in runs.items()
            if b - a > _FEW * len(f)
        ],
        errors={name: float(curves[name].max()) for name in ranked},
        entry=entry_name(row, column),
        band=f[[*_shortest_run(curves[first] ** 2, _MOST)]].tolist(),
    )


def longest_run(good: Array) -> tuple[int, int]:
    """The first and the last index of the longest stretch of True."""
    bad = np.r_[-1, np.flatnonzero(~good), len(good)]
    k = np.diff(bad).argmax()
    return int(bad[k] + 1), int(bad[k + 1] - 1)


def _lowest_run(good: Array) -> tuple[int, int]:
    """The stretch of True at the low end, where signals are strongest; or else the longest."""
    if good[near := int(_FEW * len(good))]:
        bad = np.r_[-1, np.flatnonzero(~good), len(good)]
        first, last = bad[bad < near][-1] + 1, bad[bad > near][0] - 1
        if last - first > _FEW * len(good):
            return int(first), int(last)
    return longest_run(good)


def _shortest_run(amounts: Array, share: float) -> tuple[int, int]:
    """The first and the last index of the shortest stretch with that share of the sum."""
    sums = np.r_[0, np.cumsum(amounts)]
    ends = sums.searchsorted(sums + share * sums[-1])
    first = int(np.where(ends < len(sums), ends - np.arange(len(sums)), len(sums)).argmin())
    return first, max(int(ends[first]) - 1, first)
