"""S between its samples."""

from collections.abc import Callable, Iterator

import numpy as np

from ..common import Array, Response
from .delay import usual_step
from .samples import Samples

_Curve = Callable[[Array], Array]

_TURNS = np.arange(-64, 192) / 256  # in a usual step: the delays that are tried
_FIRST_STEP = 5  # times the doubt in the first step, since all splines miss a cusp at DC alike
_SURE = 1e-6  # a doubt for which no other spline is tried


def interpolate(data: Samples) -> tuple[Response, Array]:
    """A response from the first sample to the last, and its doubt (F - 1,) in each step.

    Each entry is a quintic spline times the delay that leaves it the least change between its
    samples. The doubt is how far a cubic one differs. If it halves the doubt, the splines are in
    the root of f (for skin effect) or its logarithm (for a DC block's tail), or skip some samples.
    """
    f, s = data.f, data.s.reshape(len(data.f), -1)
    tried = _TURNS[np.argsort(abs(_TURNS))] / usual_step(f)
    agreement = np.exp(2j * np.pi * np.outer(tried, np.diff(f))) @ (s[1:] * s[:-1].conj())
    rates = 2j * np.pi * tried[agreement.real.argmax(axis=0)]
    splines = _splines(f / f[-1], s * np.exp(np.outer(f, rates)))
    spline, doubt = next(splines)
    for other, less in splines if doubt.max() > _SURE else ():
        if less.max() < doubt.max() / 2:
            spline, doubt = other, less

    def response(at: Array) -> Array:
        values = spline(at / f[-1]) * np.exp(-np.outer(at, rates))
        return values.reshape(len(at), data.ports, data.ports)

    cusp = f[0] < f[1] / 3 and doubt[0] > 2 * doubt[-1]  # smooth data has like ends
    return response, np.r_[doubt[0] * (_FIRST_STEP if cusp else 1), doubt[1:]]


def _splines(x: Array, y: Array) -> Iterator[tuple[_Curve, Array]]:
    """The ways to join y (F, K) at x (F,), from the plainest, each with its doubt."""
    every, graded = np.arange(len(x)), _graded(x)
    for knots in (every, graded) if 5 < len(graded) < len(x) else (every,):
        for axis in (np.positive, np.sqrt, np.log) if x[0] else (np.positive, np.sqrt):
            yield _spline(x, y, axis, knots)


def _spline(x: Array, y: Array, axis: _Curve, knots: Array) -> tuple[_Curve, Array]:
    """Through the samples `knots`. What it leaves of the others is joined by straight lines."""
    from scipy.interpolate import make_interp_spline

    degree, middles = min(5, len(knots) - 1), axis((x[1:] + x[:-1]) / 2)
    fine = make_interp_spline(axis(x[knots]), y[knots], degree)
    rough = make_interp_spline(axis(x[knots]), y[knots], max(degree - 2, 1))
    left = y - fine(axis(x))
    rest = make_interp_spline(x, left, 1)
    doubt = abs(fine(middles) - rough(middles)) + abs(np.diff(left, axis=0)) / 2
    return lambda at: fine(axis(at)) + rest(at), doubt.max(axis=1)


def _graded(x: Array) -> Array:
    """Indices of samples whose steps change gently. Fine steps by a wide one magnify noise."""
    steps = np.diff(x)
    after = np.maximum.accumulate(steps + x[1:]) - x[:-1]
    before = np.maximum.accumulate((steps - x[:-1])[::-1])[::-1] + x[1:]
    least, kept = (np.maximum(after, before) - steps) / 3, [0]
    for k in range(1, len(x) - 1):
        if x[k] - x[kept[-1]] >= min(least[k - 1], least[k]):
            kept.append(k)
    return np.array([*kept, len(x) - 1])
