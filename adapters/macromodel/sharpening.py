"""A model that meets the tolerance on S can still be wrong in ohms or dB. Then it is fitted again.

A network that is right the first time pays for nothing but the measuring.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from ..common import Array
from .accuracy import IMPEDANCE, noise_of, resistance_of, scatter_of, transmission_allowance, wanted
from .lumped import circuit_model
from .parts import Part
from .sampling import Samples
from .trials import AS_GOOD, FitOptions, Fitted, affordable

Allowance = Callable[[Samples], Array]  # the allowed error (F, P, P) of each entry

_SLACKS = (1.0, 4.0, 30.0)  # on the error of a small real part, which gives way first
_EASES = (4, 20, np.inf)  # on every allowance, until S is within its tolerance again
_DEARER = 1.04  # a tolerance that is missed anyway may be missed by this much more, for dB
_FINEST = 1e-8  # the smallest error of S that vector fitting is asked for
_ENTRY_SHARE = 0.4  # of an impedance's error, which all entries add to
_NOISE_MET = 2  # in peaks of the noise: an error that no model need beat
_SAME_DC = 1e-5


def decibel_allowance(tol: float, data: Samples | None = None) -> Allowance:
    """For transmission in dB. If `data` is given, no more is asked than its noise allows."""
    decibels = wanted(tol).transmission or np.inf
    noise = cache(lambda: _NOISE_MET * noise_of(data.s) if data else np.zeros(0))  # seldom needed

    def allowed(at: Samples) -> Array:
        floor = noise()[data.f.searchsorted(at.f)] if data else 0
        return np.maximum(transmission_allowance(at.s, decibels), floor)

    return allowed


def _eased(allowed: Allowance, ease: float) -> Allowance:
    return lambda at: ease * allowed(at)


def in_decibels(
    plain: Fitted,
    goal: FitOptions,
    allowed: Allowance,
    refit: Callable[[FitOptions, Allowance], Fitted],
) -> Fitted:
    """The plain fit, or one nearer in dB that meets the tolerance or misses it about as far."""
    aims, seen = wanted(goal.tol), plain.seen
    error = plain.model.max_error
    tol = goal.tol if error <= goal.tol else min(_DEARER * error, plain.reachable or np.inf)
    if not plain.accuracy.over(aims):
        return plain
    if (abs(plain.model.response(seen.f) - seen.s) <= allowed(seen)).all():
        return plain  # what is left is noise
    for ease in (1, *_EASES[:2])[: affordable(plain) if error > goal.tol else None]:
        sharp = refit(replace(goal, tol=tol), _eased(allowed, ease))
        ours, theirs = (found.accuracy.transmission or 0 for found in (sharp, plain))
        if sharp.model.max_error <= tol:
            if sharp.accuracy.over(aims) and AS_GOOD * ours > theirs:
                break
            if sharp.model.max_error <= goal.tol:
                plain = replace(plain, cause=None, reachable=None)
            return replace(plain, model=sharp.model, seen=sharp.seen)
    return plain


def in_ohms(
    data: Samples,
    part: Part,
    goal: FitOptions,
    plain: Callable[[], Fitted],
    refit: Callable[[Allowance, Array | None], Fitted],
) -> Fitted:
    """The part as a circuit. If it is none, as in a fixture with delay, a weighted fit of S.

    `refit` takes an allowance and S at DC, for which the circuit is still the best guess.
    """
    tried: list[Fitted] = []
    dc = None

    def circuit(slack: float, ease: float) -> Iterator[Fitted]:
        nonlocal dc
        if model := circuit_model(data, part, goal.tol, slack, ease):
            dc = model.response(0)[0].real if dc is None else dc
            if model.order <= (goal.max_order or model.order):
                yield Fitted(model, data)

    def attempts() -> Iterator[Fitted]:
        for slack in _SLACKS:
            yield from circuit(slack, 1)
        for slack in (1, np.inf):
            yield refit(_ohm_allowance(data, part, slack), dc)
        for ease in _EASES:
            if all(found.model.max_error > goal.tol for found in tried):
                yield from circuit(np.inf, ease)
                yield refit(_eased(_ohm_allowance(data, part, np.inf), ease), dc)

    for found in attempts():
        tried.append(replace(found, part=part, cause=None))
        if found.model.max_error <= goal.tol and max(_shortfall(tried[-1], goal)) <= 1:
            return tried[-1]
    usual = min(tried, key=lambda found: found.model.max_error)
    if usual.model.max_error > goal.tol:
        usual = replace(plain(), part=part)
    most = goal.tol if usual.model.max_error <= goal.tol else AS_GOOD * usual.model.max_error

    def rank(found: Fitted) -> tuple[float, ...]:
        astray = dc is not None and abs(found.model.response(0)[0] - dc).max() > _SAME_DC
        size, real = _shortfall(found, goal)
        return astray, size > 1, size**3 * real, found.model.order

    best = min((one for one in [usual, *tried] if one.model.max_error <= most), key=rank)
    if best.model.max_error <= goal.tol:
        return replace(best, cause=None, reachable=None)
    return replace(usual, model=best.model)


def _shortfall(found: Fitted, goal: FitOptions) -> tuple[float, float]:
    """The errors over their limits, or over the noise: of impedance or dB, and of the real part."""
    assert found.part
    data = found.seen[found.seen.f > 0]
    s, z = found.model.response(data.f), found.part.impedance(data.s)
    miss = np.nan_to_num(found.part.impedance(s) - z, nan=np.inf)
    noise = _NOISE_MET * np.array(scatter_of(z))
    size = abs(miss) / np.maximum(IMPEDANCE * abs(z), np.hypot(*noise))
    real = abs(miss.real) / np.maximum(IMPEDANCE * resistance_of(z), noise[0])
    weak = abs(s - data.s) / decibel_allowance(goal.tol, data)(data)
    return max(1, size.max(), weak.max()), max(1, real.max())


def _ohm_allowance(data: Samples, part: Part, slack: float) -> Allowance:
    above = data[data.f > 0]
    own = part.arms(above.s)[0]
    size = np.minimum(slack * resistance_of(own), abs(own))
    ohms = _ENTRY_SHARE * IMPEDANCE * size * part.sensitivities(above.s)[0]
    allowed = np.minimum(ohms[:, None, None], transmission_allowance(above.s))
    allowed = np.maximum(allowed, _NOISE_MET * noise_of(above.s)).clip(_FINEST)
    return lambda at: allowed[above.f.searchsorted(at.f)]
