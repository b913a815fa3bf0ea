"""The yield of a Monte Carlo sweep: the fraction that met the goals, with its interval."""

from collections.abc import Mapping, Sequence
from typing import TypedDict

from scipy.special import betaincinv

CONFIDENCE = 0.95


class Yield(TypedDict):
    parameters: dict[str, float]  # the grid point at the centre of the draws
    draws: int
    met: int
    missed: int
    fraction: float | None  # met / (met + missed)
    low: float
    high: float


def estimate_yields(
    grid: Sequence[Mapping[str, float]], verdicts: Sequence[bool | None]
) -> tuple[Yield, ...]:
    """One yield for each grid point. `verdicts` has an equal run of draws for each, in order."""
    n = len(verdicts) // max(len(grid), 1)
    return tuple(
        _estimate_yield(point, verdicts[k * n : (k + 1) * n]) for k, point in enumerate(grid)
    )


def _estimate_yield(parameters: Mapping[str, float], verdicts: Sequence[bool | None]) -> Yield:
    """The yield, with its exact binomial (Clopper-Pearson) interval.

    A draw that gave no model has the verdict None. It counts as missed for the interval's lower
    end, and as met for its upper end.
    """
    draws, met, missed = len(verdicts), verdicts.count(True), verdicts.count(False)

    def lower_bound(count: int) -> float:
        return float(betaincinv(count, draws - count + 1, (1 - CONFIDENCE) / 2)) if count else 0.0

    return Yield(
        parameters=dict(parameters),
        draws=draws,
        met=met,
        missed=missed,
        fraction=met / (met + missed) if met + missed else None,
        low=lower_bound(met),
        high=1 - lower_bound(missed),
    )
