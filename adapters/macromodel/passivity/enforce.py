"""The passive model nearest to the data on given poles: a convex problem, by cutting planes.

Where a singular value is too high, its vectors give a linear constraint, Re(u^H S v) <= 1 - margin,
which every passive model obeys. With delays, a tangent of the envelope does. In the orthonormal
basis of the fit, the nearest model under such cuts is a least-distance problem (Lawson and Hanson,
Solving Least Squares Problems, chapter 23).
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cholesky
from scipy.optimize import nnls

from ...common import Array
from ...network.samples import local_peaks
from ..poles.least_squares import LeastSquares
from ..poles.qr import solve_triangle
from ..problem import Routes
from ..terms import Terms
from .admm import approach_passivity
from .assess import Assessment, assess, passivity_grid
from .zones import Zone, phase_to_follow, zones_for

_MAX_ROUNDS = 80  # then the model is scaled down
_WORKER_WAIT = 10  # rounds of cuts alone, before ADMM gives them a better start; more for few ports
_NEW_CUTS = 100  # in a round, for each of up to six ports. A round costs the cube of its cuts
_MAX_WORK = 5e9  # the sum over rounds of cuts^3
# Excess is gain above the aim, in margins: 0 on target, and 1 where the gain is 1.
_WORTH_A_PROOF = 0.7  # with less excess on the grid, gain between its points is unlikely
_WORTH_A_CUT = 0.3  # a lower peak is unlikely to pass 1 in the next round
_IDLE_ROUNDS = 5  # a cut is dropped after so many rounds without effect


@dataclass(frozen=True, eq=False)
class PassiveFit:
    terms: Terms
    verdict: Assessment | None  # None if it is passive on a grid, but not yet proved
    ys: list[Array]  # its coordinates in the basis of the fit


@dataclass(frozen=True, eq=False)
class _Cuts:
    """M constraints: the sum over the groups of entries of <normal, y> is at most `bounds`.

    A group's normals are the sums over r of the outer products of left[:, r] and right[:, r], which
    is far smaller than the normals themselves where there are many entries.
    """

    bounds: Array
    idle: Array  # rounds since each last held the model back
    left: list[Array]  # for each group, (M, R, N)
    right: list[Array]  # for each group, (M, R, E)

    def __add__(self, other: "_Cuts") -> "_Cuts":
        left = [np.concatenate(pair) for pair in zip(self.left, other.left, strict=True)]
        right = [np.concatenate(pair) for pair in zip(self.right, other.right, strict=True)]
        bounds = np.concatenate([self.bounds, other.bounds])
        return _Cuts(bounds, np.concatenate([self.idle, other.idle]), left, right)

    def __getitem__(self, which: Array) -> "_Cuts":
        left, right = ([a[which] for a in side] for side in (self.left, self.right))
        return _Cuts(self.bounds[which], self.idle[which], left, right)


def enforce_passivity(
    fit: LeastSquares, give_up: float = np.inf, prove_miss: bool = True
) -> PassiveFit | None:
    """A passive model and its proof, or None as soon as its error must pass `give_up`.

    Without `prove_miss`, a model that misses its allowed error gets no proof, which is dear.
    """
    problem, phase, grid = fit.problem, phase_to_follow(fit), passivity_grid(fit.poles)
    if not len(fit.poles):  # constants cannot keep a margin that differs from DC's
        terms = fit.terms()
        return PassiveFit(
            *scale_down(terms, grid, problem.paths.routes), [f.y for f in fit.factors]
        )
    zones, ys = zones_for(fit, grid, phase), [factors.y for factors in fit.factors]
    entries = sum(len(group.rows) for group in problem.groups)
    cuts: _Cuts | None = None
    work, patience = 0.0, _WORKER_WAIT * (4 if problem.samples.ports <= 4 else 1)
    for round_ in range(_MAX_ROUNDS):
        if round_ == patience and not problem.delays[-1]:
            fit = approach_passivity(fit, zones[0].functions, 1 - zones[0].margin)
            ys, cuts, give_up = [fit.factors[0].y], None, np.inf
        coefficients = fit.coefficients(ys)
        sums = [zone.sums(coefficients) for zone in zones]
        excess = [
            (z.clusters.envelope(s) - 1) / z.margin + 1 for z, s in zip(zones, sums, strict=True)
        ]
        if max(values.max() for values in excess) < _WORTH_A_PROOF:
            terms = fit.terms(ys)
            if not prove_miss and problem.errors(terms).max() > 1:
                return PassiveFit(terms, None, ys)
            if not (verdict := assess(terms, grid, problem.paths.routes, every_band=False)).bands:
                return PassiveFit(terms, verdict, ys)
            zones = zones_for(fit, grid := np.union1d(grid, verdict.witnesses), phase)
            continue
        new = _cuts_at_peaks(fit, zones, sums, excess)
        cuts = cuts + new if cuts else new
        try:
            ys, active = _nearest(fit, cuts)
        except (np.linalg.LinAlgError, RuntimeError):  # the cuts are too nearly alike; start afresh
            cuts = None
            continue
        cuts = replace(cuts, idle=np.where(active, 0, cuts.idle + 1))
        cuts = cuts[cuts.idle < _IDLE_ROUNDS]
        # The distance moved only grows from round to round, and bounds the error from below.
        moved = sum(((y - f.y) ** 2).sum() for y, f in zip(ys, fit.factors, strict=True))
        if np.sqrt(moved / (entries * len(problem.w))) > give_up * problem.options.tol:
            return None
        if (work := work + len(active) ** 3) > _MAX_WORK:
            break
    return PassiveFit(*scale_down(fit.terms(ys), grid, problem.paths.routes), ys)


def scale_down(
    terms: Terms, w: Array | None = None, routes: Routes | None = None
) -> tuple[Terms, Assessment]:
    """The last resort, which always ends in a passive model."""
    step = 1e-7
    while (verdict := assess(terms, w, routes)).bands:
        terms, step = terms.times(1 / (max(verdict.peak, 1) * (1 + step))), 10 * step
    return terms, verdict


def _cuts_at_peaks(
    fit: LeastSquares, zones: list[Zone], sums: list[Array], excess: list[Array]
) -> _Cuts:
    found = []
    for zone, s, values in zip(zones, sums, excess, strict=True):
        peaks = local_peaks(values)
        if (peaks := peaks[values[peaks] > _WORTH_A_CUT]).size:
            k, tangents, gain = zone.clusters.tangents(
                s[peaks], zone.w[peaks], 1 - zone.margin[peaks]
            )
            margin = zone.margin[peaks[k]]
            found.append((zone.functions.T[peaks[k]], tangents, margin, (gain - 1) / margin))
    every = [np.concatenate(column) for column in zip(*found, strict=True)]
    worst = np.argsort(-every[-1])[: _NEW_CUTS * min(fit.problem.samples.ports, 6)]
    functions, tangents, margin, _ = (a[worst] for a in every)
    left, right = [], []
    for group, factors in zip(fit.problem.groups, fit.factors, strict=True):
        i, j, mine = group.rows, group.columns, tangents[:, group.terms]
        mixes = mine[..., i, j] + (mine[..., j, i] * (i != j) if fit.problem.symmetric else 0)
        if len(group.terms) == 1:
            # Near DC one of these two dwarfs the other, and complex products would lose it.
            rows = solve_triangle(factors.r, functions.T, transposed=True).T
            left.append(np.stack([rows.real, rows.imag], axis=1))
            right.append(np.concatenate([mixes.real, -mixes.imag], axis=1))
        else:
            by_x = np.einsum("mte,mk->tkem", mixes, functions).real.reshape(len(factors.r), -1)
            by_y = solve_triangle(factors.r, by_x, transposed=True)
            left.append(by_y.reshape(-1, len(margin)).T[:, None])
            right.append(np.ones((len(margin), 1, 1)))
    return _Cuts(1 - margin, np.zeros(len(margin)), left, right)


def _nearest(fit: LeastSquares, cuts: _Cuts) -> tuple[list[Array], Array]:
    """The coordinates nearest to the fit's that obey the cuts, and which cuts hold them back.

    This is the dual problem, whose size is the number of cuts however many ports there are.
    """
    gram, violation = np.zeros((len(cuts.bounds),) * 2), -cuts.bounds
    sides = list(zip(cuts.left, cuts.right, (factors.y for factors in fit.factors), strict=True))
    for left, right, y in sides:
        pairs = [(left[:, r].copy(), right[:, r].copy()) for r in range(left.shape[1])]
        gram += sum((a @ c.T) * (b @ d.T) for a, b in pairs for c, d in pairs)
        violation = violation + sum((a @ y.reshape(a.shape[1], -1) * b).sum(1) for a, b in pairs)
    norms = np.sqrt(gram.diagonal())
    factor = cholesky(
        gram / norms / norms[:, None] + 1e-12 * np.eye(len(norms)), check_finite=False
    )
    target = solve_triangle(factor, violation / norms, transposed=True)
    forces = nnls(factor, target, maxiter=30 * len(target) + 100)[0] / norms
    ys = []
    for left, right, y in sides:
        pushed = (right * forces[:, None, None]).reshape(-1, right.shape[2])
        ys.append(y - (left.reshape(len(pushed), -1).T @ pushed).reshape(y.shape))
    return ys, forces > 0
