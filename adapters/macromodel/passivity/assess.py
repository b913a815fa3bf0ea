"""Decide whether terms are passive from DC to infinity, and find where they are not.

A singular value of a rational S crosses 1 only at an imaginary eigenvalue of a Hamiltonian matrix
(Boyd, Balakrishnan and Kabamba, Math. Control Signals Systems 2, 1989). So between neighbouring
eigenvalues the model is on one side of 1 throughout, and one evaluation there tells which.
A large model, or one with delays, is proved by the bound instead.
"""

from dataclasses import dataclass

import numpy as np

from ...common import Array
from ...network.samples import largest_singular_value, local_peaks
from ..poles.basis import coefficients_from, realisation
from ..problem import Routes
from ..terms import INFINITY, Terms
from .bound import unproved_frequencies

_HALF_SIZE_SPAN = 1e-5  # slowest pole over fastest; squared, that is still well above rounding
_FEW_STATES = 120  # order x ports; up to here the eigenvalues cost less than the bound
_RIVAL = 0.02  # the grid can miss this much of a peak, so any so near the highest is refined


@dataclass(frozen=True, eq=False)
class Assessment:
    peak: float  # the largest singular value at any frequency
    bands: tuple[tuple[float, float], ...]  # where it is above 1, or is not proved to be below
    witnesses: Array  # frequencies inside those bands


def passivity_grid(poles: Array) -> Array:
    """Frequencies from 0 to infinity, spaced well inside the distance to the nearest pole."""
    if not len(poles):
        return np.array([0, INFINITY])
    poles, size = poles[poles.imag >= 0], abs(poles)
    low, high = min(size.min() / 100, 1e-3), max(size.max(), 1) * 300
    sweep = np.geomspace(low, high, int(8 * np.log10(high / low)))
    around = poles.imag[:, None] - poles.real[:, None] * np.sinh(np.arange(-4, 4.1, 0.25))
    w = np.unique(np.concatenate([sweep, np.linspace(0, 1.5, 61), around[around > 0]]))
    # Thin out where the poles' neighbourhoods overlap.
    parts = np.array_split(w, 1 + len(w) // 512)
    distance = np.concatenate([abs(1j * part[:, None] - poles).min(axis=1) for part in parts])
    travel = np.r_[0, (np.diff(w) / np.minimum(distance[1:], w[1:])).cumsum()]
    return np.append(w[np.unique(np.floor(travel * 6), return_index=True)[1]], INFINITY)


def assess(
    terms: Terms, w: Array | None = None, routes: Routes | None = None, every_band: bool = True
) -> Assessment:
    """The verdict on stable terms. `w` is their `passivity_grid`.

    Without `every_band`, a model with gain may have more bands than those given.
    """
    w, ports = passivity_grid(terms.poles) if w is None else w, terms.constant.shape[1]
    verdict, rational = _sample_gain(terms, w), not terms.delays[-1] and len(terms.poles)
    if verdict.bands and not (every_band and rational):
        return verdict
    if not verdict.bands and (not rational or len(terms.poles) * ports > _FEW_STATES):
        intervals = 400 * len(terms.poles) if rational else 200_000
        left = unproved_frequencies(
            terms, routes or Routes.of_line(np.zeros(ports, int)), intervals
        )
        if not left.size:
            return verdict
        if not rational:
            left = left[:: 1 + len(left) // 500]
            return Assessment(verdict.peak, ((left[0], left[-1]),), left)
    edges = np.union1d([0], crossings(terms))
    telling = np.r_[edges, (edges[1:] + edges[:-1]) / 2, 2 * edges[-1] + 1]
    room = 1 - largest_singular_value(terms.at(telling)).max()
    if not verdict.bands and room >= 0.99 * (1 - verdict.peak):  # they show no new peak
        return verdict
    return _sample_gain(terms, np.union1d(w, telling))


def crossings(terms: Terms) -> Array:
    """Every frequency at which a singular value of a rational S might be 1, and some more."""
    poles, (coefficients,) = coefficients_from(terms)
    a, b = realisation(poles)
    ports, d = coefficients.shape[1], coefficients[-1]
    identity = np.eye(ports)
    a, b = np.kron(a, identity), np.kron(b[:, None], identity)
    c = coefficients[:-1].transpose(1, 0, 2).reshape(ports, -1)
    # The matrices do not exist if the gain at infinity is exactly 1; a hair above 1 serves then.
    if abs(np.linalg.svd(d, compute_uv=False) - 1).min() < 1e-11:
        c, d = c / (1 + 1e-10), d / (1 + 1e-10)
    # The half-size test (Semlyen and Gustavsen, IEEE Trans. PWRD 24(1), 2009) squares the
    # eigenvalues, and so would lose the lowest crossings of a model that spans many decades.
    symmetric, size = np.array_equal(coefficients, coefficients.mT), abs(poles)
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


def _sample_gain(terms: Terms, w: Array) -> Assessment:
    """What the frequencies w show, and the peaks between them."""
    gain = largest_singular_value(terms.at(w))
    peaks = local_peaks(gain)
    tops, heights = _refine_peaks(terms, w, peaks[gain[peaks] > gain.max() - _RIVAL])
    w, first = np.unique(np.concatenate([tops, w]), return_index=True)
    gain = np.concatenate([heights, gain])[first]
    if not (over := gain > 1).any():
        return Assessment(float(gain.max()), (), w[:0])
    starts, stops = (np.flatnonzero(np.diff(np.r_[0, over, 0]) == turn) for turn in (1, -1))
    at_one = abs(gain - 1) < 1e-9  # a band ends at its crossing, whichever way that was rounded
    lows = [float(w[i - 1 if i and at_one[i - 1] else i]) for i in starts]
    highs = [float(w[j if at_one[j] else j - 1]) if j < len(w) else np.inf for j in stops]
    witnesses = w[np.intersect1d(local_peaks(gain), np.flatnonzero(over))]
    return Assessment(float(gain.max()), tuple(zip(lows, highs, strict=True)), witnesses)


def _refine_peaks(terms: Terms, w: Array, peaks: Array) -> tuple[Array, Array]:
    """Where the gain is highest around each w[peak], and that gain, by bisection."""
    low, high = w[np.maximum(peaks - 1, 0)], w[np.minimum(peaks + 1, len(w) - 1)]
    top, rows = w[peaks], np.arange(len(peaks))
    for _ in range(5):
        trial = np.stack([low, (low + top) / 2, top, (top + high) / 2, high], axis=1)
        gain = largest_singular_value(terms.at(trial[:, 1:4].ravel())).reshape(-1, 3)
        best = gain.argmax(axis=1)
        low, top, high = (trial[rows, best + k] for k in range(3))
    return top, gain[rows, best]
