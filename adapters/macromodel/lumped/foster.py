"""An impedance or admittance as a sum of R, L, C, RC, RL and RLC sections, as in Foster's forms.

Each section is passive, so their sum is if no weight is negative: non-negative least squares, on
time constants spread over the band. The real and the imaginary part each have their own allowed
error, so a small ESR is fitted beside a large reactance. Frequency is scaled to the band's middle.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import least_squares, nnls

from ...common import Array
from ...network.samples import envelope

_DENSITIES = (1, 2, 4, 8)  # time constants per decade, tried in turn
_BEYOND = 10  # how far outside the band they go
MAX_RESONANCES = 5
_HEADWAY = 0.8  # the rms must fall to this share, to be worth more sections
_NO_WORSE = 1.05  # a rise in rms that is worth a section, where the target is out of reach
_WHITE = 1.3  # an rms within this factor of the roughness is noise
_REWEIGHTINGS = 12
_NEAR_MISS = 6  # allowed errors; from nearer than this, reweighting may bring it within the limits
_MAX_SAMPLES = 500  # for the search; a part is smooth

Fraction = tuple[tuple[float, ...], tuple[float, ...]]  # numerator and denominator, rising powers
_CONSTANT, _RISING, _FALLING = ((1.0,), (1.0,)), ((0.0, 1.0), (1.0,)), ((1.0,), (0.0, 1.0))


@dataclass(frozen=True)
class Immittance:
    w: Array  # (F,) above 0
    values: Array
    real: Array  # the allowed error of the real part
    imaginary: Array
    dc: float | None = None  # the value at 0 Hz, which may be 0 or inf
    dc_share: float = 0.01  # its allowed relative error
    shift: float = 0.0  # of the time constants, in steps, so that two sums share none

    def thin_out(self) -> "Immittance":
        turns = np.r_[0, abs(np.angle(self.values[1:] * self.values[:-1].conj())).cumsum()]
        measures = np.arange(len(self.w)), np.log(self.w / self.w[0]), turns
        travel = sum(m / (m[-1] + 1e-9) for m in measures) * _MAX_SAMPLES / 3
        keep = np.union1d(np.unique(np.floor(travel), return_index=True)[1], [len(self.w) - 1])
        w, values, real, imaginary = (
            a[keep] for a in (self.w, self.values, self.real, self.imaginary)
        )
        return replace(self, w=w, values=values, real=real, imaginary=imaginary)


@dataclass(frozen=True)
class FosterSum:
    sections: list[Fraction]
    weights: Array
    inverted: bool  # the sum is the target's reciprocal
    misses: Array  # in allowed errors: real parts, imaginary parts, DC

    @property
    def error(self) -> float:
        return float(abs(self.misses).max())

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.misses**2)))

    @property
    def is_noise(self) -> bool:
        """The misses have no shape that more sections could follow."""
        return self.rms < _WHITE * float(np.sqrt(np.mean(np.diff(self.misses) ** 2) / 2))

    @property
    def order(self) -> int:
        return sum(len(d) - 1 for d in {d for _, d in self.sections}) + (_RISING in self.sections)

    def ratio(self) -> tuple[Polynomial, Polynomial]:
        """No coefficient is negative, so none loses digits."""
        above, below = Polynomial([0.0]), Polynomial([1.0])
        terms = list(zip(self.sections, self.weights, strict=True))
        for shared in sorted({d for _, d in self.sections}):
            term = sum(Polynomial(n) * float(k) for (n, d), k in terms if d == shared)
            above, below = above * Polynomial(shared) + below * term, below * Polynomial(shared)
        return (below, above) if self.inverted else (above, below)


@dataclass(frozen=True)
class _Form:
    """The target, as a sum or as the reciprocal of one."""

    target: Immittance
    inverted: bool

    @cached_property
    def _dc(self) -> float | None:
        dc = self.target.dc
        return dc if dc is None or not self.inverted else 1 / dc if dc else np.inf

    def _rows(self, values: Array) -> Array:
        t = self.target
        values = values * t.values**2 if self.inverted else values  # to first order
        return np.concatenate([values.real / t.real, values.imag / t.imaginary], axis=-1)

    def fit_weights(self, sections: list[Fraction]) -> FosterSum:
        t, dc, s = self.target, self._dc, 1j * self.target.w
        if dc is not None and dc < np.inf:
            sections = [(n, d) for n, d in sections if d[0] and (dc or not n[0])]
        values = 1 / t.values if self.inverted else t.values
        # A pole at DC gets a share for certain, or a slow section could stand in for it.
        least = 0.3 * abs(values[0].imag) * t.w[0] if dc == np.inf else 0
        sections = list(dict.fromkeys([_FALLING] * bool(least) + sections)) or [_RISING]
        columns = [np.polyval(n[::-1], s) / np.polyval(d[::-1], s) for n, d in sections]
        design, wanted = self._rows(np.array(columns)).T, self._rows(values - least / s)
        pin = [n[0] / d[0] / dc if dc and dc < np.inf else 0 for n, d in sections]
        design = np.vstack([design, np.array(pin) / t.dc_share])
        wanted = np.r_[wanted, bool(dc and dc < np.inf) / t.dc_share]
        norms = np.linalg.norm(design, axis=0)
        small: Array = np.asarray(np.linalg.qr(np.c_[design / norms, wanted], mode="r"))
        weights = nnls(small[:, :-1], small[:, -1], maxiter=100 * len(norms))[0] / norms
        misses = design @ weights - wanted
        weights[0] += least
        if self.inverted:
            exact = t.values - 1 / (weights @ np.array(columns) + 1e-30)
            misses[:-1] = np.r_[exact.real / t.real, exact.imag / t.imaginary]
        used = [section for section, k in zip(sections, weights, strict=True) if k]
        return FosterSum(used, weights[weights > 0], self.inverted, misses)

    def fit_grid(self, density: int, resonances: Array) -> FosterSum:
        """On `density` time constants per decade, and on the resonances.

        `resonances` (K, 2) holds the logarithms of their frequencies and damping ratios.
        """
        t = self.target
        ends = np.log10([t.w[0] / _BEYOND, t.w[-1] * _BEYOND])
        sections: list[Fraction] = [_CONSTANT, _RISING, _FALLING]
        for rate in 10 ** np.arange(ends[0] + t.shift / density, ends[1] + 0.5, 1 / density):
            sections += [((1.0,), (rate, 1.0)), ((0.0, 1.0), (rate, 1.0))]
        for w, damping in np.exp(resonances.clip(-25, 25)):
            width = 2 * damping * w
            numerators = (0.0, 1.0), (width, 1.0), (0.0, w * w / width, 1.0)
            sections += [(n, (w * w, width, 1.0)) for n in numerators]
        return self.fit_weights(sections)

    def with_resonance(self, resonances: Array, last: FosterSum) -> Array:
        """One more, tried at the likely places, and then all of them moved to their best."""
        t = self.target
        real = (1 / t.values if self.inverted else t.values).real
        peaks = 1 + np.flatnonzero((real[1:-1] > real[:-2]) & (real[1:-1] > real[2:]))
        worst = abs(last.misses[:-1]).argmax() % len(t.w)
        places = [*t.w[peaks[np.argsort(-real[peaks])][:4]], t.w[worst], 1.3 * t.w[-1], 3 * t.w[-1]]
        starts = [np.r_[resonances, np.log([[w, z]])] for w in places for z in (3e-3, 0.03, 0.3)]
        start = min(starts, key=lambda x: self.fit_grid(1, x).rms)
        moved = least_squares(
            lambda x: self.fit_grid(2, start + x.reshape(-1, 2)).misses,
            np.zeros(start.size),
            x_scale=np.tile([0.03, 1], len(start)),
            ftol=3e-3,
            max_nfev=25,
        )
        return start + moved.x.reshape(-1, 2)

    def fit_sparsest(self, resonances: Array) -> FosterSum:
        """On as few time constants as meet the target, or as come near to the best."""
        tried = []
        for density in _DENSITIES:
            tried.append(self.fit_grid(density, resonances))
            if tried[-1].error <= 1:
                return tried[-1]
        return next(one for one in tried if _HEADWAY * one.rms <= tried[-1].rms)

    def reweight(self, resonances: Array, best: FosterSum) -> FosterSum:
        """Lawson's iteration toward the smallest largest error, where no sum meets the target."""
        t, weights, last, first = self.target, np.ones(2 * len(self.target.w)), best, best
        for _ in range(_REWEIGHTINGS):
            weights = weights * np.sqrt(abs(last.misses[:-1]) / last.error + 0.05)
            weights = np.maximum(weights / weights.max(), 0.03)
            real, imaginary = np.array([t.real, t.imaginary]) / weights.reshape(2, -1)
            form = replace(self, target=replace(t, real=real, imaginary=imaginary))
            last = form.fit_grid(4, resonances)
            last = replace(last, misses=last.misses / np.r_[weights, 1])
            best = last if last.error < best.error else best
        return best if best.error < _HEADWAY * first.error else first

    def relax(self, resonances: Array, best: FosterSum) -> FosterSum:
        """Allow more error only where no sum can follow, so that the rest need not pay for it."""
        t = self.target
        for _ in range(_REWEIGHTINGS // 2):
            ease = np.maximum(envelope(abs(best.misses[:-1]).reshape(2, -1).max(axis=0)), 1)
            form = replace(
                self, target=replace(t, real=t.real * ease, imaginary=t.imaginary * ease)
            )
            best = form.fit_grid(2, resonances)
            best = replace(best, misses=best.misses * np.r_[ease, ease, 1])
        return best

    def prune(self, best: FosterSum) -> FosterSum:
        limits = max(1, _NO_WORSE * best.error), np.inf if best.error <= 1 else _NO_WORSE * best.rms
        for shared in sorted({d for _, d in best.sections} - {(1.0,)}):
            rest = [_CONSTANT, _RISING, *(one for one in best.sections if one[1] != shared)]
            fewer = self.fit_weights(rest)
            best = fewer if fewer.error <= limits[0] and fewer.rms <= limits[1] else best
        return best


def fit_foster(target: Immittance, resonances: int = MAX_RESONANCES) -> FosterSum:
    """A small passive sum within the allowed errors, or else the nearest that was found."""
    target = target.thin_out()
    if target.dc != np.inf and not target.dc and _empty_sum(target).error <= 1:
        return _empty_sum(target)
    forms = [_Form(target, inverted) for inverted in (False, True)[: 1 + bool(target.values.all())]]
    found = {
        k: (np.zeros((0, 2)), form.fit_sparsest(np.zeros((0, 2)))) for k, form in enumerate(forms)
    }
    growing = list(found)
    for _ in range(resonances):
        for k in sorted(growing, key=lambda k: found[k][1].rms):
            if any(one.error <= 1 or (one.is_noise and one.error < 3) for _, one in found.values()):
                break
            more = forms[k].with_resonance(*found[k])
            if (better := forms[k].fit_sparsest(more)).rms < _HEADWAY * found[k][1].rms:
                found[k] = more, better
            else:
                growing.remove(k)
    sums = {k: forms[k].prune(one) for k, (_, one) in found.items() if one.sections or not k}
    k = min(sums, key=lambda k: (sums[k].rms if sums[k].error > 1 else 0, sums[k].order))
    done = sums[k].error <= 1 or sums[k].is_noise
    finish = forms[k].reweight if sums[k].error < _NEAR_MISS else forms[k].relax
    return sums[k] if done else finish(found[k][0], sums[k])


def _empty_sum(target: Immittance) -> FosterSum:
    values = target.values
    misses = np.r_[values.real / target.real, values.imag / target.imaginary, 0]
    return FosterSum([], np.zeros(0), False, misses)
