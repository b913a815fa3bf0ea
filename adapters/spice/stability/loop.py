"""The poles of a circuit with T lines, counted by the argument principle.

With the lines cut out, the lumped rest scatters their waves by H(s). The circuit's poles are those
of H and the zeros of det M, where M = I - H exp(-s delays). The phase of det M is followed up the
imaginary axis, over intervals in which a bound shows that it cannot turn unseen. Beyond the last,
the gain round the loop is below 1 throughout the right half-plane.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ...common import Array
from .listing import NEAR_AXIS, NotProved
from .poles import Modes
from .states import StateSpace

_MAX_WORK = 4e9  # about the multiplications
_BELOW_ONE = 1 - 1e-6
_ROUNDING = 1e-13  # of each term of H
_SEEDS = 40
_MAX_SCALED = 200  # waves


@dataclass(frozen=True)
class Loop:
    """H = d + c diag(1 / (s - poles)) b, between W waves."""

    poles: Array  # (N,) rad/s
    errors: Array  # (N,) of the poles
    b: Array  # (N, W)
    c: Array  # (W, N)
    d: Array  # (W, W)
    delays: Array  # (W,) seconds

    def sum(self, weights: Array) -> Array:
        """Of the residues, for each row of weights (F, N)."""
        return (self.c * weights[:, None]) @ self.b

    def bound(self, weights: Array) -> Array:
        return (abs(self.c) * weights[:, None]) @ abs(self.b)

    def scattering(self, s: Array) -> Array:
        return self.d + self.sum(1 / (s[:, None] - self.poles))

    def delayed(self, h: Array, s: Array) -> Array:
        return h * np.exp(-s[:, None, None] * self.delays)

    def difference(self, s: Array) -> Array:
        """The return difference M (F, W, W)."""
        return np.eye(len(self.d)) - self.delayed(self.scattering(s), s)

    @property
    def cost(self) -> int:
        waves = len(self.d)
        return 2000 + (waves**2 + 30) * (len(self.poles) + 30 * waves)


def loop_of(system: StateSpace, modes: Modes) -> Loop:
    units = _units(system.d)[:, None]
    b, c = modes.left @ system.b / units.T, units * (system.c @ modes.right)
    return Loop(modes.poles, modes.errors, b, c, units * system.d / units.T, system.delays)


def _units(d: Array) -> Array:
    """Scales of the waves that make the norm of d small. They move no pole.

    A row of lossless junctions has a norm of 1 in units of power, and less in the best ones.
    """

    def norm(logs: Array, power: float) -> tuple[float, Array]:
        """The logarithm of a Schatten norm, which is smooth and convex, and its gradient."""
        u, sizes, v = np.linalg.svd(d * np.exp(logs[:, None] - logs))
        shares = (sizes / sizes[0]) ** power
        gradient = (u**2 - v.T**2) @ shares / shares.sum()
        return np.log(sizes[0]) + np.log(shares.sum()) / power, gradient

    logs = np.zeros(len(d))
    if len(d) <= _MAX_SCALED and not _contracts(abs(d)[None])[0]:
        for power in (2, 30, 1e3, 3e4):
            options = {"maxiter": 200, "ftol": 1e-13, "gtol": 1e-9}
            bounds = [(-12, 12)] * len(d)
            logs = minimize(norm, logs, (power,), jac=True, bounds=bounds, options=options).x
    return np.exp(logs)


def count_unstable(loop: Loop) -> tuple[int, Array]:
    """The poles in the right half-plane, and points on the axis that may lie beside them."""
    own = int((loop.poles.real > 0).sum())
    top, work = _radius(loop), 0
    waiting, done = np.array([[0, top]]), []
    batch = max(1, int(2e6 / (len(loop.d) * (len(loop.poles) + len(loop.d)))))
    while len(waiting):
        spans, waiting = waiting[-batch:], waiting[:-batch]
        if (work := work + len(spans) * loop.cost) > _MAX_WORK:
            raise NotProved("its T lines resonate at too many frequencies to follow")
        turns = _turns(loop, spans)
        done.append(np.c_[spans, turns][~np.isnan(turns)])
        low, high = spans[np.isnan(turns)].T
        if (high - low < 1e-12 * high + 1e-40 * top).any():
            raise NotProved(NEAR_AXIS)
        middle = np.where(low > 0, np.sqrt(low * high), high / 8)
        waiting = np.r_[waiting, np.c_[low, middle], np.c_[middle, high]]
    low, high, turns = np.concatenate(done).T
    total = turns.sum() - _phase(loop.difference(np.array([1j * top])))[0]
    steepest = np.argsort(turns / (high - low))[:_SEEDS]
    return own - round(total / np.pi), 0.5j * (low + high)[steepest]


def _radius(loop: Loop) -> float:
    """In rad/s. Outside it, the gain round the loop is below 1."""
    sizes = abs(loop.poles)
    for radius in 2 * max(sizes.max(initial=0), 1 / loop.delays.max()) * 4.0 ** np.arange(20):
        if _small_gain(loop.d[None], loop.bound(1 / (radius - sizes)[None]))[0]:
            return float(radius)
    raise NotProved("the gain round its T lines has no bound below 1 at high frequencies")


def _turns(loop: Loop, spans: Array) -> Array:
    """The change in the phase of det M over each span (F, 2) of rad/s; NaN if it is too wide.

    Where every eigenvalue of M, or of M over its value in the middle, stays within 1 of 1, the
    phase is the sum of theirs.
    """
    s, half = 1j * spans.mean(axis=1), np.diff(spans) / 2
    nearest = abs(1j * loop.poles.imag.clip(spans[:, :1], spans[:, 1:]) - loop.poles)
    inverse = 1 / (s[:, None] - loop.poles)
    h, reach = loop.scattering(s), half * abs(inverse)
    # Terms of Taylor's series keep what cancels among close poles, and the remainder is exact.
    near = reach < 0.5
    change = loop.bound(np.where(near, reach**3, reach) / nearest)
    change += sum(abs(loop.sum(near * inverse * (half * inverse) ** k)) for k in (1, 2))
    rounding = _ROUNDING * abs(loop.d) + loop.bound(
        abs(inverse) * (_ROUNDING + loop.errors * abs(inverse))
    )
    change += rounding
    eye = np.eye(len(loop.d))
    small = _small_gain(h, change)
    back = np.linalg.inv(np.where(small[:, None, None], eye, eye - loop.delayed(h, s)))
    if not (small | _contracts(4 * abs(back) @ rounding)).all():
        raise NotProved(NEAR_AXIS)
    swing = np.minimum(2, half * loop.delays)[:, None]
    sure = small | _contracts(1.1 * (abs(back) @ change + abs(back @ h) * swing))
    turns = np.full(len(s), np.nan)
    low, high = (_phase(back[sure] @ loop.difference(1j * w)) for w in spans[sure].T)
    turns[sure] = high - low
    return turns


def _phase(m: Array) -> Array:
    return np.angle(np.linalg.eigvals(m)).sum(axis=1)


def _contracts(sizes: Array) -> Array:
    """Whether each matrix (F, W, W), with no negative entry, has a spectral radius below 1."""
    ones = np.ones((*sizes.shape[:2], 1))
    vectors = np.linalg.solve(_BELOW_ONE * np.eye(sizes.shape[1]) - sizes, ones)
    return ((vectors > 0) & (sizes @ vectors < vectors)).all(axis=(1, 2))


def _small_gain(h: Array, change: Array) -> Array:
    """Whether all within `change` of h has a spectral radius below 1, at any delays."""
    norms = sum(np.linalg.norm(m, 2, axis=(1, 2)) for m in (h, change))
    return _contracts(abs(h) + change) | (norms < _BELOW_ONE)


def find_unstable(loop: Loop, beside: Iterable[complex] = ()) -> complex | None:
    """The fastest-growing pole that Newton's method reaches from likely places, if any."""
    own = loop.poles[loop.poles.imag >= 0]
    own = own[np.argsort(-np.cos(np.angle(own)))[:_SEEDS]]
    rates = np.geomspace(0.01 / loop.delays.sum(), 30 / loop.delays.min(), _SEEDS // 2)
    seeds = [*(own + 1e-3 * abs(own.real) + 1e-12 * abs(own)), *beside, *rates, *(0.1 + 1j) * rates]
    found = (_newton(loop, seed) for seed in seeds[: int(_MAX_WORK / 40 / loop.cost) + 1])
    return max((s for s in found if s and s.real > 1e-11 * abs(s)), key=np.real, default=None)


def _newton(loop: Loop, s: complex) -> complex | None:
    """A pole of the circuit. On a pole of H a step is mere rounding, so a contour confirms it."""
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        for _ in range(40):
            if not np.isfinite(step := 1 / _log_slope(loop, np.array([s]))[0]):
                break
            s -= step
            if abs(step) < min(1e-7 * abs(s), 1e-3 * abs(s.real)):
                break
        circle = 0.01 * s.real * np.exp(2j * np.pi * np.arange(16) / 16)
        zeros = (circle * _log_slope(loop, s + circle)).mean()
        if zeros.real > 0.5 and abs(zeros - np.round(zeros.real)) < 0.01:
            return complex(s)
    return None


def _log_slope(loop: Loop, s: Array) -> Array:
    """The derivative of the logarithm of det M times the denominator of H."""
    inverse = 1 / (s[:, None] - loop.poles)
    slope = loop.delayed(loop.sum(inverse**2) + loop.scattering(s) * loop.delays, s)
    return np.linalg.solve(loop.difference(s), slope).trace(axis1=1, axis2=2) + inverse.sum(axis=1)
