"""A low-rank form of Z and Y: short sums of (function of position) x (function of frequency).

The integration needs them at every position and every frequency, and for most line types that would
cost far more than the integration itself. But the table has low rank: 1 for an ideal line, about 10
for a microstrip. Cross approximation (Bebendorf, Numer. Math. 86, 2000) finds a few rows and
columns that span it.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..common import Array
from ..profiles import chebyshev
from ..sections.section import Section

_DEGREE = 22  # higher than the panels' degree, which was chosen at one frequency
# At one or two frequencies, evaluating this many is cheaper than fitting a series.
_CHEAP_POSITIONS = 4000


def accuracy_for(tol: float) -> float:
    """The relative accuracy for Z and Y. It is far below `tol`, since resonances magnify errors."""
    return min(max(1e-6 * tol, 1e-13), 1e-9)


@dataclass(frozen=True)
class LowRankZY:
    """M(x, f) = sum over k of position(x)[k] spectrum[k, f], for M = Z and M = Y."""

    section: Section
    w: Array  # the frequencies whose real and imaginary parts are the position functions
    columns: tuple[Array, Array]
    spectra: tuple[Array, Array]  # (K, F) complex
    max_gamma: float  # the largest |gamma|, 1/m
    accuracy: float
    interpolated: bool  # the position functions may be replaced by Chebyshev series

    def positions(self, x: Array, total: int) -> list[Array]:
        """The position functions of Z and of Y at rising x, each (X, K, n, n) and real.

        `total` counts the positions of the whole integration. If there are many, a series is used.
        """
        edges, n = self.section.panels.edges, self.section.conductors
        many = total > _DEGREE * len(edges) / 2 + (_CHEAP_POSITIONS if len(self.w) <= 2 else 0)
        if self.interpolated and many and self._series is not None:
            values = chebyshev.evaluate_sorted(self._series, edges, x).reshape(len(x), -1, n, n)
        else:
            fresh = np.concatenate([[True], x[1:] != x[:-1]])  # a step starts where the last ended
            values = self._exact(x[fresh]).take(fresh.cumsum() - 1, axis=0)
        return [values[:, : len(self.columns[0])], values[:, len(self.columns[0]) :]]

    def _exact(self, x: Array) -> Array:
        pairs = zip(self.section.zy(x, self.w), self.columns, strict=True)
        parts = [np.concatenate([m.real, m.imag], 1).take(columns, 1) for m, columns in pairs]
        return np.concatenate(parts, 1)

    @cached_property
    def _series(self) -> Array | None:
        """The position functions' Chebyshev series on each panel. None if too inaccurate."""
        panels = self.section.panels
        if not (values := self._exact(panels.nodes(_DEGREE))).size:  # a lossless line at DC
            return None
        series = chebyshev.coefficients(values.reshape(len(panels.degree), _DEGREE + 1, -1))
        sizes = np.split(abs(values).max(axis=(0, 2, 3)), [len(self.columns[0])])
        weights = np.concatenate([*map(_weights, self.spectra, sizes)])
        weights = weights.repeat(self.section.conductors**2)
        tails = (abs(series[:, -2:]) * weights).max(axis=(1, 2))
        # The truncation error oscillates about zero, so little of it adds up along the line.
        holds = tails @ np.diff(panels.edges) <= 1e3 * self.accuracy * self.section.length
        return series if holds else None


def _weights(spectrum: Array, sizes: Array) -> Array:
    """The largest relative change in Z or Y, over frequency, for a unit change in each term."""
    whole = (abs(spectrum) * sizes[:, None]).max(axis=0, initial=1e-300)
    return (abs(spectrum) / whole).max(axis=1)


def approximate_low_rank(
    section: Section, w: Array, accuracy: float, interpolated: bool
) -> LowRankZY:
    """Find the low-rank form of Z and Y for the rising frequencies w (F,) rad/s."""
    x, n2 = section.probes, section.conductors**2
    chosen = _spread_over(len(w))
    for _ in range(6):
        probed = section.zy(x, w[chosen])
        tables = [_flat(m) for m in probed]
        crosses = [_cross_approximation(tables[0], accuracy, np.arange(0))]
        crosses.append(_cross_approximation(tables[1], accuracy, crosses[0][0]))
        # Two more positions, at every frequency, show whether the probes missed anything.
        check_rows = (np.array([len(x) // 3, len(x) - 2])[:, None] * n2 + np.arange(n2)).ravel()
        places = np.unique(np.concatenate([rows for rows, _ in crosses] + [check_rows]) // n2)
        spectra, misfit = [], np.zeros(len(w))
        for table, (rows, columns), m in zip(
            tables, crosses, section.zy(x[places], w), strict=True
        ):
            basis = np.concatenate([table.real, table.imag], axis=1)[:, columns]
            wanted = np.concatenate([rows, check_rows])
            exact = _flat(m)[np.searchsorted(places, wanted // n2) * n2 + wanted % n2]
            known, seen = exact[: len(rows)], exact[len(rows) :]
            spectrum = _solve(basis[rows], known)
            size = abs(exact).max(axis=0) + 1e-300
            misfit = np.maximum(misfit, abs(basis[check_rows] @ spectrum - seen).max(axis=0) / size)
            spectra.append(spectrum)
        needed = np.unique(np.concatenate([columns for _, columns in crosses]) % len(chosen))
        index = [
            np.searchsorted(needed, columns % len(chosen)) + len(needed) * (columns // len(chosen))
            for _, columns in crosses
        ]
        low_rank = LowRankZY(
            section,
            w[chosen[needed]],
            (index[0], index[1]),
            (spectra[0], spectra[1]),
            max_gamma(*probed),
            accuracy,
            interpolated,
        )
        missed = np.flatnonzero(misfit > 100 * accuracy)
        if not missed.size:
            break
        chosen = np.union1d(chosen, missed[:: 1 + len(missed) // 16])
    return low_rank


def max_gamma(z: Array, y: Array) -> float:
    """The largest |gamma| (1/m) of any mode, for Z and Y (..., n, n)."""
    if (n := z.shape[-1]) == 1:
        return float(np.sqrt(abs(z * y).max()))
    # Eigenvalues are costly, so skip matrices whose row sums are below the largest mean eigenvalue.
    gamma2 = z @ y
    lower_bound = abs(np.trace(gamma2, 0, -2, -1)).max() / n
    candidates = gamma2[~(abs(gamma2).sum(axis=-1).max(axis=-1) < 0.999 * lower_bound)]
    return float(np.sqrt(abs(np.linalg.eigvals(candidates)).max()))


def gamma_squared(z: Array, y: Array) -> Array:
    return z * y if z.shape[-1] == 1 else np.linalg.eigvals(z @ y)


def _solve(a: Array, b: Array) -> Array:
    return b / a if len(a) == 1 else np.linalg.solve(a, b)


@lru_cache(maxsize=64)
def _spread_over(count: int) -> Array:
    """Indices of a few frequencies, spread evenly, and more and more closely toward the lowest."""
    return np.unique(np.rint(_SHARES * (count - 1)).astype(int))


_SHARES = np.r_[np.linspace(0, 1, 11), 3.0 ** -np.arange(2.5, 9)]


def _flat(m: Array) -> Array:
    """(X, F, n, n) as (X n n, F)."""
    return m.transpose(0, 2, 3, 1).reshape(-1, m.shape[1])


def _cross_approximation(table: Array, accuracy: float, preferred: Array) -> tuple[Array, Array]:
    """Pivot rows and columns of [Re table, Im table], by elimination with full pivoting.

    Each new row costs a cross-section at every frequency, so `preferred` rows, which are needed
    anyway, win close contests for the pivot.
    """
    table = table / (abs(table).max(axis=0) + 1e-300)
    rest = np.concatenate([table.real, table.imag], axis=1)
    rows: list[int] = []
    columns: list[int] = []
    while True:
        size = abs(rest)
        if not size.max() > accuracy:
            return np.array(rows, int), np.array(columns, int)
        size[preferred] *= 8
        row, column = divmod(int(size.argmax()), rest.shape[1])
        rows.append(row)
        columns.append(column)
        rest = rest - rest[:, column, None] * (rest[row] / rest[row, column])
