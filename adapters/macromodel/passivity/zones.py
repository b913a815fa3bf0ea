"""The frequencies at which enforcement watches the gain, and how far below 1 it aims at each."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...common import Array
from ..poles.basis import basis
from ..poles.least_squares import LeastSquares
from ..terms import INFINITY, as_real
from .envelope import Clusters, cluster_delays

_MARGIN = 0.1  # allowed errors: how far below 1 the cuts aim, since they close in from above
_PER_RIPPLE = 10  # frequencies
_MIN_PHASE, _MAX_PHASE = 100.0, 3e4  # radians of ripple that are followed
_MAX_NUMBERS = 2e7  # about, in the terms at all the frequencies that are watched
_OCTAVES_ABOVE = 5  # of the band; beyond them every delay stands alone


@dataclass(frozen=True, eq=False)
class Zone:
    """Frequencies at which the same delays are told apart. A rational model needs only one."""

    clusters: Clusters
    w: Array
    functions: Array  # (order + 1, F): the basis at w
    margin: Array  # (F,)

    def sums(self, coefficients: Array) -> Array:
        return _sums(self.clusters, self.w, self.functions, coefficients)


def zones_for(fit: LeastSquares, w: Array, phase: float, ripples: bool = True) -> list[Zone]:
    """The frequencies w, by octaves, with enough more to show each ripple up to `phase` radians."""
    zones, free = [], fit.coefficients()
    for clusters, at in _octaves(fit, w, phase, ripples):
        functions = basis(fit.poles, at)
        gain = clusters.envelope(_sums(clusters, at, functions, free))
        # Cuts close in slowly on a fit that is wild off the band, and a wide margin costs nothing
        # there. Lossless data is the opposite: its gain stays at 1 off the band, and is left there.
        low = fit.problem.w[0]
        off_band = np.clip(np.maximum(at - 1, np.minimum(low - at, at)) / 0.2, 0, 1)
        wide = min(0.02, 20 * fit.problem.allowed[-1].min()) * np.clip(gain - 1, 0, 1) * off_band**2
        zones.append(Zone(clusters, at, functions, margin_at(fit, at) + wide))
    return zones


def margin_at(fit: LeastSquares, w: Array) -> Array:
    """A share of the allowed error, which falls to almost nothing at a DC that is held."""
    problem, poles = fit.problem, fit.poles
    # Lowering the gain by m moves each entry by m times its size.
    relative = (problem.allowed / np.maximum(abs(problem.samples.s), 1e-9)).min(axis=(1, 2))
    limit, margin = (
        _MARGIN * np.interp(w, problem.w, relative),
        _MARGIN * min(problem.options.tol, 0.03),
    )
    if problem.dc is None:
        return np.minimum(margin, limit)
    # The gain can leave 1 as fast as a broad pole, or an echo, bends it.
    broad = (abs(poles) > 0.03) & (-poles.real > 0.1 * abs(poles))
    knee = np.min(abs(poles), where=broad, initial=1 / max(problem.delays[-1] / np.pi, 1))
    return problem.options.dc_margin + np.minimum(margin * w**2 / (w**2 + knee**2), limit)


def phase_to_follow(fit: LeastSquares) -> float:
    """The radians up to which ripples are followed, so that the envelope costs the band little."""
    problem, phase = fit.problem, _MIN_PHASE
    if not problem.delays[-1]:
        return phase
    w, terms, margin = problem.w, fit.terms(), margin_at(fit, problem.w)

    def envelope(clusters: Clusters, at: Array) -> Array:
        return clusters.envelope(clusters.sums(terms.factors(at), at))

    gain = envelope(cluster_delays(problem.delays, problem.paths.routes, np.inf), w)
    ceiling = np.maximum(gain, 1 - margin) + 2 * margin
    while phase < min(_MAX_PHASE, _MAX_NUMBERS / (_PER_RIPPLE * terms.constant.size)):
        octaves = _octaves(fit, w, phase, ripples=False)
        if (np.concatenate([envelope(*octave) for octave in octaves]) <= ceiling).all():
            break
        phase *= 2
    return 2 * phase


def _octaves(
    fit: LeastSquares, w: Array, phase: float, ripples: bool
) -> list[tuple[Clusters, Array]]:
    delays, routes = fit.problem.delays, fit.problem.paths.routes
    if not delays[-1]:
        return [(cluster_delays(delays, routes, 0), w)]
    first = phase / delays[-1]
    count = max(int(-np.log2(first)) + _OCTAVES_ABOVE, 1)
    found: list[tuple[Clusters, Array]] = []
    for low, high in pairwise(np.r_[0, first * 2.0 ** np.arange(count), 2 * INFINITY]):
        clusters, at = (
            cluster_delays(delays, routes, 1.001 * phase / high),
            w[(w >= low) & (w < high)],
        )
        if ripples and clusters.span:
            points = int(_PER_RIPPLE * clusters.span * (high - low) / (2 * np.pi)) + 2
            at = np.union1d(at, np.linspace(low, high, points))
        if found and np.array_equal(found[-1][0].starts, clusters.starts):
            at = np.union1d(found.pop()[1], at)
        if at.size:
            found.append((clusters, at))
    return found


def _sums(clusters: Clusters, w: Array, functions: Array, coefficients: Array) -> Array:
    flat = coefficients.transpose(0, 2, 3, 1).reshape(-1, len(functions)) @ as_real(functions)
    factors = flat.view(complex).T.reshape(len(w), len(coefficients), *coefficients.shape[2:])
    return clusters.sums(factors, w)
