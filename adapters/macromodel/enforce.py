"""The passive model nearest to the data on given poles: a convex problem, by cutting planes.

Where a singular value is too high, its vectors give a linear constraint, Re(u^H S v) <= 1 - margin,
which every passive model obeys. In the orthonormal basis of the fit, the nearest model under such
cuts is a least-distance problem (Lawson and Hanson, Solving Least Squares Problems, chapter 23).
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cholesky
from scipy.optimize import nnls

from ..common import Array
from .passivity import Assessment, assess, largest_singular_value, local_peaks, survey
from .problem import DC_MARGIN, LeastSquares, Problem
from .rational import Rational, basis
from .taming import tamed
from .triangles import solved

_MOST_ROUNDS = 80  # then the model is scaled down
_PATIENCE = 10  # rounds of cuts alone, before taming gives them a better start
_FEW_PORTS = 2  # cuts close in on so few singular values, and get three times the patience
_MOST_NEW_CUTS = 600  # in a round, whose cost is the cube of its cuts
_MOST_WORK = 5e9  # the sum over rounds of cuts^3
_MARGIN = 0.1  # tolerances: how far below 1 the cuts aim, since they close in from above
# Excess is gain above that aim, in margins: 0 on target, and 1 where the gain is 1.
_WORTH_A_PROOF = 0.7  # with less excess on the grid, gain between its points is unlikely
_WORTH_A_CUT = 0.3  # a lower peak is unlikely to pass 1 in the next round
_IDLE_ROUNDS = 5  # a cut is dropped after so many rounds without effect


@dataclass(frozen=True)
class _Cuts:
    """Re(rows[i] @ y @ mixes[i]) <= bounds[i], for the coefficients y (order + 1, entries)."""

    rows: Array
    mixes: Array
    bounds: Array
    idle: Array  # rounds since each last held the model back

    def __add__(self, other: "_Cuts") -> "_Cuts":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return _Cuts(*(np.concatenate(pair) for pair in pairs))

    def only(self, which: Array) -> "_Cuts":
        return _Cuts(*(a[which] for a in vars(self).values()))


def _margin(problem: Problem, poles: Array, w: Array, free_gain: Array) -> Array:
    """How far below 1 the cuts aim: almost nothing at a pinned DC, and most off the band.

    Cuts close in slowly on a fit that is wild off the band, and a wide margin costs nothing there.
    Lossless data is the opposite: its gain stays at 1 off the band, and should be left there.
    """
    full = min(problem.tol, 0.03) * _MARGIN
    broad = (abs(poles) > 0.03) & (-poles.real > 0.1 * abs(poles))
    knee = np.min(abs(poles), where=broad, initial=1)  # a bend takes a broad pole near it
    near_dc = 1 if problem.dc is None else problem.dc_margin / full + w**2 / (w**2 + knee**2)
    if problem.scale is not None:  # a margin costs a reflection, or a strong path, that much
        strict = np.interp(w, problem.w, (problem.scale * abs(problem.s)).max(axis=(1, 2)))
        near_dc = np.minimum(near_dc, 1 / np.maximum(strict, 1))
    off_band = np.clip(np.maximum(w - 1, np.minimum(problem.w[0] - w, w)) / 0.2, 0, 1)
    wild = np.clip(free_gain - 1, 0, 1)
    return full * near_dc + min(0.02, 20 * problem.tol) * wild * off_band**2


def enforce(
    problem: Problem, fit: LeastSquares, give_up: float, prove_miss: bool = True
) -> tuple[Rational, Assessment | None] | None:
    """A passive model and its proof, or None as soon as its error must pass `give_up`.

    Without `prove_miss`, one that misses the tolerance is passive on a grid only, and has no proof.
    """

    def watched(w: Array) -> tuple[Array, Array, Array]:
        columns = basis(fit.poles, w)
        return (
            w,
            columns,
            _margin(problem, fit.poles, w, largest_singular_value(fit.model(problem).on(columns))),
        )

    w, columns, room = watched(survey(fit.poles))
    y, work, none = fit.y, 0.0, np.zeros(0)
    cuts = _Cuts(np.zeros((0, y.shape[0])), np.zeros((0, y.shape[1])), none, none)
    patience = _PATIENCE * (3 if problem.s.shape[1] <= _FEW_PORTS else 1)
    for round_ in range(_MOST_ROUNDS):
        if round_ == patience:
            fit = tamed(problem, fit, columns, 1 - room)
            y, cuts, give_up = fit.y, cuts.only(np.arange(0)), np.inf
        model = fit.model(problem, y)
        s = model.on(columns)
        excess = (largest_singular_value(s) - 1) / room + 1
        if excess.max() < _WORTH_A_PROOF:
            if not prove_miss and problem.errors(model).max() > problem.tol:
                return model, None
            verdict = assess(model, w, every_band=False)
            if not verdict.bands:
                return model, verdict
            w, columns, room = watched(np.union1d(w, verdict.witnesses))
            continue
        peaks = local_peaks(excess)
        peaks = peaks[excess[peaks] > _WORTH_A_CUT]
        cuts += _cuts_at(problem, fit, columns[peaks], s[peaks], room[peaks])
        try:
            y, active = _nearest(fit.y, cuts)
        except (np.linalg.LinAlgError, RuntimeError):  # the cuts are too nearly alike; start afresh
            cuts = cuts.only(np.arange(0))
            continue
        cuts = replace(cuts, idle=np.where(active, 0, cuts.idle + 1))
        cuts = cuts.only(cuts.idle < _IDLE_ROUNDS)
        # The distance moved only grows from round to round, and bounds the error from below.
        if np.linalg.norm(y - fit.y) / np.sqrt(y.shape[1] * len(problem.w)) > give_up:
            return None
        if (work := work + len(active) ** 3) > _MOST_WORK:
            break
    return scaled_down(fit.model(problem, y))


def scaled_down(model: Rational) -> tuple[Rational, Assessment]:
    """The last resort, which is always passive."""
    while (verdict := assess(model)).bands:
        model = replace(model, coefficients=model.coefficients / (verdict.peak * (1 + DC_MARGIN)))
    return model, verdict


def _cuts_at(problem: Problem, fit: LeastSquares, columns: Array, s: Array, room: Array) -> _Cuts:
    u, values, vh = np.linalg.svd(s)
    excess = (values - 1) / room[:, None] + 1
    at, k = np.nonzero(excess > 0)
    worst = np.argsort(-excess[at, k])[:_MOST_NEW_CUTS]
    at, k = at[worst], k[worst]
    outer = (u[at, :, k][:, :, None] * vh[at, k][:, None, :]).conj()
    i, j = problem.entries
    mixes = problem.flat(outer) * (np.where(i == j, 1, 2) if problem.symmetric else 1)
    rows = solved(fit.r, columns.T, transposed=True).T
    return _Cuts(rows[at], mixes, 1 - room[at], np.zeros(len(at)))


def _nearest(start: Array, cuts: _Cuts) -> tuple[Array, Array]:
    """The y nearest to `start` that obeys the cuts, and which of them hold it back.

    This is the dual problem, whose size is the number of cuts however many ports there are.
    """
    rows, mixes = cuts.rows, cuts.mixes
    # A cut is Re(row) y Re(mix) - Im(row) y Im(mix). Near DC one of these terms dwarfs the other,
    # and complex products would lose the smaller.
    terms = (rows.real, mixes.real), (rows.imag, -mixes.imag)
    gram: Array = sum((a @ c.T) * (b @ d.T) for a, b in terms for c, d in terms)
    forces = cut_forces(gram, ((rows @ start) * mixes).sum(axis=1).real - cuts.bounds)
    return start - ((rows.T * forces) @ mixes).real, forces > 0


def cut_forces(gram: Array, violation: Array) -> Array:
    """How far to move against each cut's normal, given their Gram matrix, to obey them all."""
    norms = np.sqrt(gram.diagonal())
    gram = gram / norms / norms[:, None] + 1e-12 * np.eye(len(norms))
    factor = cholesky(gram, check_finite=False)
    target = solved(factor, violation / norms, transposed=True)
    return nnls(factor, target, maxiter=30 * len(target) + 100)[0] / norms
