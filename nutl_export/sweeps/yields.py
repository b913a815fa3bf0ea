"""What share of a Monte Carlo sweep's lines met their goals, and how sure that is."""

from collections.abc import Mapping, Sequence
from typing import TypedDict

from scipy.special import betaincinv

CONFIDENCE = 0.95


class Yield(TypedDict):
    parameters: dict[str, float]  # the point of the grid that was drawn around
    draws: int
    met: int
    missed: int
    fraction: float | None  # of those that were judged
    low: float
    high: float


def estimate_yields(
    grid: Sequence[Mapping[str, float]], verdicts: Sequence[bool | None]
) -> tuple[Yield, ...]:
    """One for each point of the grid, from its run of draws: each is another line to be made."""
    n = len(verdicts) // max(len(grid), 1)
    return tuple(
        _estimate_yield(point, verdicts[k * n : (k + 1) * n]) for k, point in enumerate(grid)
    )


def _estimate_yield(parameters: Mapping[str, float], verdicts: Sequence[bool | None]) -> Yield:
    """With the exact binomial (Clopper-Pearson) interval.

    A draw that gave no model has the verdict None. It could lie either way, so it counts as a miss
    for the interval's lower end and as met for its upper end.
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
