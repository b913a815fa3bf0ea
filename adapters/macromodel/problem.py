"""What a fit is asked for: samples, the error allowed at each entry, and the DC to hold.

Every demand on a model is stated here before the fit starts. The stages of the fit see only errors
in units of what is allowed, so that 1 is the limit everywhere.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..common import Array, Response
from ..network.samples import Samples, clip_gain
from .terms import Terms

MAX_STATES = 2600  # order x ports; the Hamiltonian test takes the cube of it
DC_MARGIN = 2e-9  # S(0) is scaled down by this much, so that passivity there is strict
_RECIPROCAL = 0.2  # allowed errors; averaging S with its transpose then costs half of this
_UNSEEN = 0.03  # allowed errors; a mixture of entries with a smaller rms cannot matter
_MAX_MIXTURES = 24  # each costs as much as the first, and they share their poles
_MIN_EMPHASIS = 0.05  # reweighting never lets go of a sample

Allowance = Callable[[Samples], Array]  # the error (F, P, P) that each entry of S may have


@dataclass(frozen=True)
class FitOptions:
    tol: float
    max_order: int | None = None
    passive: bool = True
    delay: bool | None = None  # None leaves the form of model to the length of the source
    dc_margin: float = DC_MARGIN  # pieces in a row share it


class Routes(NamedTuple):
    """How waves cross. This guides the bound on the gain, which is sound with any routes."""

    own: Array  # (P,): for each port, the index of the delay with which its wave crosses
    ends: Array  # (P,): a label that the ports at one end share

    @classmethod
    def of_line(cls, own: Array) -> "Routes":
        """With the near ends first."""
        return cls(own, np.arange(len(own)) >= len(own) // 2)


@dataclass(frozen=True, eq=False)
class Paths:
    """The delays that each entry of S has: one for each way that a wave can take."""

    delays: Array  # (T,) seconds, rising from 0
    used: Array  # (T, P, P): whether an entry has that delay
    routes: Routes

    @classmethod
    def none(cls, ports: int) -> "Paths":
        return cls(
            np.zeros(1), np.ones((1, ports, ports), bool), Routes.of_line(np.zeros(ports, int))
        )


@dataclass(frozen=True, eq=False)
class EntryGroup:
    """The E entries of S that have the same delays, and so share a least-squares matrix."""

    terms: Array  # the indices of those delays
    rows: Array  # (E,)
    columns: Array  # (E,)
    values: Array  # (E, F)
    allowed: Array  # (E, F)
    weights: Array  # (F,): 1 where the tolerance is all that is asked
    mixtures: Array  # (M, F): a few sums of the entries that show every pole that matters


@dataclass(frozen=True, eq=False)
class Problem:
    samples: Samples  # those that are fitted
    judged: Samples  # those at which the error is measured
    allowance: Allowance
    dc: Array | None  # (P, P): the value to hold at 0 Hz
    options: FitOptions
    paths: Paths
    response: Response | None = None  # gives more samples, if the source is a design
    resolved: bool = False  # no resonance hides between the samples
    fallback: Allowance | None = None  # without the aim in ohms, which the tolerance comes before
    order_limit: int = MAX_STATES  # for that aim. With 0, the poles stay as they are given
    broad: bool = False  # no pole may be narrow enough to hide between two samples
    bridged: int = 0  # slow poles of their own that lead to DC, if the data says nothing of it
    guard: float = 3e-3  # tolerances: how hard the response off the band is drawn toward zero
    slow: bool = False  # a real pole may lie far below the first sample above 0 Hz
    emphasis: Array | float = 1.0  # (F,): Lawson's weights, on top of the allowance's

    @cached_property
    def w(self) -> Array:
        """The frequencies of the samples, in units of the highest."""
        return self.samples.f / self.samples.f[-1]

    @cached_property
    def delays(self) -> Array:
        """In radians at the highest frequency."""
        return 2 * np.pi * self.samples.f[-1] * self.paths.delays

    @cached_property
    def allowed(self) -> Array:
        return np.broadcast_to(self.allowance(self.samples), self.samples.s.shape)

    @cached_property
    def symmetric(self) -> bool:
        s = self.samples.s
        return np.array_equal(self.paths.used, self.paths.used.mT) and bool(
            (abs(s - s.mT) <= _RECIPROCAL * self.allowed).all()
        )

    @cached_property
    def held_dc(self) -> Array | None:
        if self.dc is None or not self.options.passive:
            return None if self.dc is None else self.dc.real
        return clip_gain(self.dc.real, 1 - self.options.dc_margin)

    @property
    def max_order(self) -> int:
        limit = min(
            MAX_STATES // (1 if self.paths.delays[-1] else self.samples.ports),
            len(self.w) - 1,
            self.order_limit,
        )
        asked = self.options.max_order
        return limit if asked is None else min(asked - self.bridged, limit)

    @cached_property
    def groups(self) -> list[EntryGroup]:
        """Of a symmetric S, only the entries on and above the diagonal are fitted."""
        used, tol = self.paths.used, self.options.tol
        rows, columns = np.nonzero(np.triu(used.any(axis=0)) if self.symmetric else used.any(0))
        keys = [tuple(key) for key in used[:, rows, columns].T.tolist()]
        s, allowed, groups = self.symmetrised(self.samples.s), self.allowed, []
        allowed = np.minimum(allowed, allowed.mT) if self.symmetric else allowed
        for key in sorted(set(keys)):
            i, j = (index[[other == key for other in keys]] for index in (rows, columns))
            values, limits = (np.ascontiguousarray(a[:, i, j].T) for a in (s + 0j, allowed))
            weights = self.emphasis * tol / limits.min(axis=0)
            mixtures = _leading_mixtures(values, weights / tol)
            groups.append(EntryGroup(np.flatnonzero(key), i, j, values, limits, weights, mixtures))
        return groups

    def without_ohms(self) -> "Problem | None":
        """With no aim in ohms. None if that aim asks for little."""
        if not self.fallback:
            return None
        plain = replace(self, allowance=self.fallback, emphasis=1.0, order_limit=MAX_STATES)
        return None if (plain.allowed <= 1.5 * self.allowed).all() else plain

    def symmetrised(self, s: Array) -> Array:
        return (s + s.mT) / 2 if self.symmetric else s

    def errors(self, terms: Terms) -> Array:
        """The largest error of any entry at each fitted sample, in allowed errors."""
        return (abs(terms.at(self.w) - self.samples.s) / self.allowed).max(axis=(1, 2))

    def reweighted(self, errors: Array) -> "Problem":
        """Lawson's step toward the smallest largest error."""
        emphasis = self.emphasis * (errors / errors.max() + _MIN_EMPHASIS) ** 0.7
        emphasis = np.maximum(emphasis / np.sqrt(np.mean(emphasis**2)), _MIN_EMPHASIS)
        return replace(self, emphasis=emphasis)


def _leading_mixtures(values: Array, weights: Array) -> Array:
    """The principal components of the entries (E, F) that reach above the allowed error."""
    weighted = (values * weights).view(float)
    power, mixtures = np.linalg.eigh(weighted @ weighted.T)
    visible = int((power > _UNSEEN**2 * len(weights)).sum())
    return mixtures[:, -min(max(visible, 1), _MAX_MIXTURES) :].T @ values
