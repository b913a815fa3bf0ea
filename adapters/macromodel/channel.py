"""The model with delays of a measured channel: ever larger plans, until they no longer help."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..network.samples import Samples, clip_gain, envelope
from .arrivals import Plan, Spectrogram, paths_of, plans, poles_of, spectrogram
from .budget import Budget
from .candidate import Candidate
from .fit import fit_model
from .poles.least_squares import LeastSquares, fit_residues
from .problem import Problem
from .sampling import scatter_thinly
from .steps import NEAR_MISS, ROOM

MAX_PORTS = 16
_RECIPROCAL = 0.1  # |S - S^T|; less is a measuring error, which is averaged away
_GUARD = 0.03  # a comb rings off the band, so it is held more firmly there than relocated poles
_RINGS = 5  # times its error: a fit that loses this much to passivity is held more firmly still
_GROWTH, _NEARLY = 1.7, 1.25  # from one plan to the next that is fitted; and if it may then pass
_STRETCH = 1.4  # of the terms' length, after a near miss
_REPEAT = 1e-3  # of a pulse, by a comb. Less makes the comb ring more off the band
_FORESEEN = 0.3  # the mean square error of a plan that may pass, in allowed errors
_HEADWAY = 0.9  # the typical error must fall to this share, to be worth the larger model


def max_elements(ports: int) -> int:
    """Beyond this a netlist is slower to run than its last digits are worth."""
    return min(2500 * ports + 300 * ports**2, 60_000)


def survey(problem: Problem) -> Spectrogram:
    """Where the samples have energy. An aim far below the tolerance is not worth more poles."""
    s, tol = problem.samples.s, problem.options.tol
    allowed = np.clip(problem.allowed, tol / 10, None)
    return spectrogram(problem.samples, allowed, abs(s - s.mT).max() < _RECIPROCAL)


def bridge_jump(data: Samples) -> tuple[Samples, Samples, float]:
    """For data that jumps from its row for DC: it without the jump, and a guess at the crossover.

    That is of the first order, as for a series capacitor, at the corner in Hz that is given last.
    """
    dc, first, second = data.s[:3]
    level = clip_gain((abs(first) * np.cos(2 * np.angle(first) - np.angle(second)))[None] + 0j, 1)
    corner, ratios = data.f[1] / 1000, np.geomspace(0.01, 30, 15)
    guessed = Samples(corner * ratios, level + (dc - level) / (1 + 1j * ratios[:, None, None]))
    return Samples(data.f, np.concatenate([level, data.s[1:]])), guessed, corner


def rational_order(seen: Spectrogram) -> float:
    """About the poles that a model without delays needs: two for each turn of the latest echo."""
    later = seen.energy[..., ::-1].cumsum(axis=2).max(axis=1)
    ticks = np.maximum((later > _FORESEEN).sum(axis=1) - 2 * seen.blur, 0)
    return float(2 * seen.tick * ticks @ np.diff(seen.edges))


def fit_channel(problem: Problem, seen: Spectrogram, f_low: float, budget: Budget) -> Candidate:
    """`problem` is that of a rational model on all the samples, and `seen` is its `survey`.

    The slowest pole is at `f_low` Hz.
    """
    if seen.copies.max() > 1:
        samples, judged = (
            Samples(x.f, (x.s + x.s.mT) / 2) for x in (problem.samples, problem.judged)
        )
        problem = replace(problem, samples=samples, judged=judged)
    problem = replace(problem, samples=scatter_thinly(problem.samples))
    problem = replace(problem, guard=_GUARD, broad=True, fallback=None, bridged=0)
    best, least, tol = None, np.inf, problem.options.tol
    for plan in _worth_fitting(seen, problem):
        so_far = f", error so far {best.misses.max():.1e}" if best else ""
        budget.progress(f"fitting {len(plan.starts)} delays, {plan.elements:.0f} elements{so_far}")
        fit = _fit_plan(problem, seen, plan, f_low, budget)
        if best and budget.over:
            break
        found = fit_model(fit.problem, budget, fit)
        rings, close = found.misses.max() > _RINGS * fit.miss, found.misses.max() < _NEARLY * tol
        if found.misses.max() > tol and (rings or close) and not budget.over:
            problem = replace(problem, guard=10 * _GUARD) if rings else problem
            plan = plan if rings else _stretched(seen, plan, found)
            fit = _fit_plan(problem, seen, plan, f_low, budget)
            found = min(found, fit_model(fit.problem, budget, fit), key=lambda x: x.misses.max())
        # The geometric mean, since what no model can follow would swamp any other.
        typical = np.exp(np.log(envelope(found.misses.max(axis=(1, 2))).clip(tol)).mean())
        if found.within_tolerance:
            return found
        near = found.misses.max() < NEAR_MISS * tol
        if typical < _HEADWAY * least or (near and best and found.misses.max() < best.misses.max()):
            best, least = found, typical
        elif not near:
            break
        if budget.over:
            break
    assert best
    return best


def _worth_fitting(seen: Spectrogram, problem: Problem) -> Iterator[Plan]:
    """A small one, so that there soon is a model; larger ones; and the largest."""
    limit = max_elements(seen.ports)
    every = list(plans(seen, limit, problem.options.max_order or len(problem.w)))
    size = 0.0
    for plan in every:
        may_pass = plan.uncovered.max() < _FORESEEN
        wanted = size * (_NEARLY if may_pass else _GROWTH) if size else 0 if may_pass else limit / 6
        last = plan is every[-1]
        if last or (
            plan.elements >= wanted and (may_pass or _NEARLY * plan.elements < every[-1].elements)
        ):
            size = plan.elements
            yield plan


def _stretched(seen: Spectrogram, plan: Plan, found: Candidate) -> Plan:
    """With longer terms in the bands that miss, since a few poles cost less than a delay."""
    problem = found.fit.problem
    missed = problem.judged.f[found.misses.max(axis=(1, 2)) > problem.options.tol]
    longer = np.where(np.histogram(missed, seen.edges)[0], _STRETCH, 1) * plan.lengths
    return replace(plan, lengths=np.minimum(longer, seen.longest).astype(int))


def _fit_plan(
    asked: Problem, seen: Spectrogram, plan: Plan, f_low: float, budget: Budget
) -> LeastSquares:
    """Each entry is allowed more where it cannot be followed, so that the rest need not pay."""
    tol = asked.options.tol
    repeat = np.clip(tol / 6, 1e-6, _REPEAT) if plan.uncovered.max() < _FORESEEN else _REPEAT
    poles = poles_of(seen, plan, f_low, repeat, asked.options.max_order)
    asked = replace(asked, paths=paths_of(seen, plan), order_limit=0)
    # Aims that are out of reach would spoil the first fit, so it has the tolerance alone.
    fit = fit_residues(replace(asked, allowance=lambda at: asked.allowance(at).clip(tol)), poles)
    problem = _with_room(asked, fit)
    if not budget.over:
        fit = fit_residues(problem, poles)
        problem = _with_room(asked, fit)
    return replace(fit, problem=problem, errors=problem.errors(fit.terms()))


def _with_room(asked: Problem, fit: LeastSquares) -> Problem:
    f, tol = asked.samples.f, asked.options.tol
    misses = abs(fit.terms().at(asked.w) - asked.samples.s)
    room = ROOM * np.apply_along_axis(envelope, 0, misses)
    in_reach = misses[np.isin(f, asked.judged.f)].max() < 1.5 * tol
    allowed = np.maximum(asked.allowed, np.minimum(room, 0.98 * tol) if in_reach else room)
    return replace(asked, allowance=lambda at: allowed[f.searchsorted(at.f)])
