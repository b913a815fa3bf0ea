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

from ...common import Array
from .listing import NotProved
from .poles import Modes, groups
from .states import StateSpace

_MAX_WORK = 4e9  # about the multiplications
_BELOW_ONE = 1 - 1e-6
_SEEDS = 40


@dataclass(frozen=True)
class Loop:
    """H = d + c diag(1 / (s - poles)) b, for the W waves that can come back to themselves."""

    poles: Array  # (N,) rad/s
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


def loop_of(system: StateSpace, modes: list[Modes]) -> Loop:
    waves = len(system.d)
    b = np.vstack([np.zeros((0, waves)), *(m.left @ system.b[m.states] for m in modes)])
    c = np.hstack([np.zeros((waves, 0)), *(system.c[:, m.states] @ m.right for m in modes)])
    links = abs(system.d) + abs(c) @ abs(b) > 0
    kept = np.zeros(waves, bool)
    for group in groups(links, "strong"):
        kept[group] = links[np.ix_(group, group)].any()
    poles = np.concatenate([np.zeros(0, complex), *(m.poles for m in modes)])
    return Loop(poles, b[:, kept], c[kept], system.d[np.ix_(kept, kept)], system.delays[kept])


def count_unstable(loop: Loop) -> tuple[int, Array]:
    """The poles in the right half-plane, and points on the axis that may lie beside them."""
    own = int((loop.poles.real > 0).sum())
    if not len(loop.d):
        return own, np.zeros(0)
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
            raise NotProved("it has a pole too near the imaginary axis to tell on which side")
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
    eye = np.eye(len(loop.d))
    small = _small_gain(h, change)
    back = np.linalg.inv(np.where(small[:, None, None], eye, eye - loop.delayed(h, s)))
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
    if not len(loop.d):
        return max(own[own.real > 0], key=np.real, default=None)
    rates = np.geomspace(0.01 / loop.delays.sum(), 30 / loop.delays.min(), _SEEDS // 2)
    seeds = [*(own + 1e-3 * abs(own.real) + 1e-12 * abs(own)), *beside, *rates, *(0.1 + 1j) * rates]
    found = (_newton(loop, seed) for seed in seeds[: int(_MAX_WORK / 40 / loop.cost) + 1])
    return max((s for s in found if s and s.real > 1e-11 * abs(s)), key=np.real, default=None)


def _newton(loop: Loop, s: complex) -> complex | None:
    """A zero of det M times the denominator of H."""
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        for _ in range(40):
            at, inverse = np.array([s]), 1 / (s - loop.poles)
            slope = loop.sum(inverse[None] ** 2) + loop.scattering(at) * loop.delays
            rate = np.linalg.solve(loop.difference(at), loop.delayed(slope, at))[0].trace()
            step = 1 / (rate + inverse.sum())
            s -= step
            if not np.isfinite(s):
                break
            if abs(step) < min(1e-7 * abs(s), 1e-3 * abs(s.real)):
                return s
    return None
