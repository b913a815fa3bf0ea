"""Prove a rational model passive, or find where it is not.

A singular value of S crosses a level only at an imaginary eigenvalue of a Hamiltonian matrix
(Boyd, Balakrishnan and Kabamba, Math. Control Signals Systems 2, 1989). So between neighbouring
eigenvalues the model is on one side of 1 throughout, and one evaluation there tells which.
A large model that has no gain is proved far sooner by a bound.
"""

from dataclasses import dataclass

import numpy as np

from ..common import Array
from .bound import is_below_one
from .rational import INFINITY, Rational, order, realisation

_HALF_SIZE_SPAN = 1e-5  # slowest pole over fastest; squared, that is still well above rounding
_FEW_STATES = 120  # order x ports; up to here the eigenvalues cost less than the bound
_ALIKE = 0.99  # of the room below 1; a gain that leaves this much is no new peak
_RIVAL = 0.02  # the survey can miss this much of a peak, so any so near the highest is climbed


@dataclass(frozen=True)
class Assessment:
    peak: float  # the largest singular value at any frequency
    bands: tuple[tuple[float, float], ...]  # where it is above 1
    witnesses: Array  # frequencies inside those bands


def largest_singular_value(s: Array) -> Array:
    """The largest singular value of each matrix in (F, P, P)."""
    if s.shape[1] == 2:  # the same in closed form, which is ten times quicker
        (a, b), (c, d) = s.transpose(1, 2, 0)
        left, right = (a * a.conj() + c * c.conj()).real, (b * b.conj() + d * d.conj()).real
        cross = abs(a.conj() * b + c.conj() * d)
        return np.sqrt((left + right) / 2 + np.hypot((left - right) / 2, cross))
    return np.sqrt(np.linalg.eigvalsh(s.conj().mT @ s)[:, -1])


def clipped(s: Array, most: float) -> Array:
    """The nearest matrix to s (P, P) with no singular value above `most`."""
    u, values, vh = np.linalg.svd(s)
    return (u * np.minimum(values, most)) @ vh


def survey(poles: Array) -> Array:
    """Frequencies from 0 to infinity, spaced well inside the distance to the nearest pole."""
    size = abs(poles)
    low, high = min(size.min() / 100, 1e-3), max(size.max(), 1) * 300
    sweep = np.geomspace(low, high, int(8 * np.log10(high / low)))
    around = poles.imag[:, None] - poles.real[:, None] * np.sinh(np.arange(-4, 4.1, 0.25))
    w = np.unique(np.concatenate([sweep, np.linspace(0, 1.5, 61), around[around > 0]]))
    # Thin out where the poles' neighbourhoods overlap.
    distance = np.concatenate(
        [
            abs(1j * part[:, None] - poles).min(axis=1)
            for part in np.array_split(w, 1 + len(w) // 512)
        ]
    )
    travel = np.r_[0, (np.diff(w) / np.minimum(distance[1:], w[1:])).cumsum()]
    return np.append(w[np.unique(np.floor(travel * 6), return_index=True)[1]], INFINITY)


def local_peaks(values: Array) -> Array:
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    return np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))


def crossings(model: Rational) -> Array:
    """Every frequency at which a singular value might be 1, and some at which none is."""
    a, b = realisation(model.poles)
    ports, d = model.coefficients.shape[1], model.coefficients[-1]
    identity = np.eye(ports)
    a, b = np.kron(a, identity), np.kron(b[:, None], identity)
    c = model.coefficients[:-1].transpose(1, 0, 2).reshape(ports, -1)
    # The matrices do not exist if the gain at infinity is exactly 1; a hair above 1 serves then.
    if abs(np.linalg.svd(d, compute_uv=False) - 1).min() < 1e-11:
        c, d = c / (1 + 1e-10), d / (1 + 1e-10)
    size = abs(model.poles)
    symmetric = np.array_equal(model.coefficients, model.coefficients.mT)
    # The half-size test (Semlyen and Gustavsen, IEEE Trans. PWRD 24(1), 2009) squares the
    # eigenvalues, and so would lose the lowest crossings of a model that spans many decades.
    if symmetric and size.min() > _HALF_SIZE_SPAN * size.max():
        minus, plus = (a - b @ np.linalg.solve(d + sign * identity, c) for sign in (-1, 1))
        values = np.sqrt(np.linalg.eigvals(minus @ plus) + 0j)
    else:
        gain = np.linalg.solve(identity - d.T @ d, np.hstack([d.T @ c, b.T]))
        top = np.hstack([a, np.zeros_like(a)]) + b @ gain
        bottom = -np.hstack([c.T @ c, a.T]) - c.T @ d @ gain
        values = np.linalg.eigvals(np.vstack([top, bottom]))
    # No threshold decides which are imaginary: rounding moves them off the axis.
    return np.unique(abs(values.imag))


def assess(model: Rational, w: Array | None = None, every_band: bool = True) -> Assessment:
    """The verdict from DC to infinity. The poles must be stable, and `w` is their survey.

    Without `every_band`, a model with gain may have more bands than those given.
    """
    w = survey(model.poles) if w is None else w
    verdict = _sampled(model, w)
    if verdict.bands and not every_band:
        return verdict
    large = order(model.poles) * model.coefficients.shape[1] > _FEW_STATES
    if large and not verdict.bands and is_below_one(model):
        return verdict
    edges = np.union1d([0], crossings(model))
    telling = np.r_[edges, (edges[1:] + edges[:-1]) / 2, 2 * edges[-1] + 1]
    if not verdict.bands and 1 - largest_singular_value(model(telling)).max() >= _ALIKE * (
        1 - verdict.peak
    ):
        return verdict
    return _sampled(model, np.union1d(w, telling))


def _sampled(model: Rational, w: Array) -> Assessment:
    """What the frequencies w show, and the peaks between them."""
    gain = largest_singular_value(model(w))
    peaks = local_peaks(gain)
    tops, heights = climb(model, w, peaks[gain[peaks] > gain.max() - _RIVAL])
    w, first = np.unique(np.r_[tops, w], return_index=True)
    gain = np.r_[heights, gain][first]
    over = gain > 1
    starts, stops = (np.flatnonzero(np.diff(np.r_[0, over, 0]) == turn) for turn in (1, -1))
    at_one = abs(gain - 1) < 1e-9  # a band ends at its crossing, whichever way that was rounded
    bands = tuple(
        (
            float(w[i - 1 if i and at_one[i - 1] else i]),
            float(w[j if at_one[j] else j - 1]) if j < len(w) else np.inf,
        )
        for i, j in zip(starts, stops, strict=True)
    )
    return Assessment(
        float(gain.max()), bands, w[np.intersect1d(local_peaks(gain), np.flatnonzero(over))]
    )


def climb(model: Rational, w: Array, peaks: Array, rounds: int = 5) -> tuple[Array, Array]:
    """Where the gain is highest around each w[peak], and that gain."""
    low, high = w[np.maximum(peaks - 1, 0)], w[np.minimum(peaks + 1, len(w) - 1)]
    top, rows = w[peaks], np.arange(len(peaks))
    for _ in range(rounds):
        trial = np.stack([low, (low + top) / 2, top, (top + high) / 2, high], axis=1)
        gain = largest_singular_value(model(trial[:, 1:4].ravel())).reshape(-1, 3)
        best = gain.argmax(axis=1)
        low, top, high = (trial[rows, best + k] for k in range(3))
    return top, gain[rows, best]
