"""The problem for a long, smooth piece of line: which delays it has, and its block."""

from dataclasses import dataclass

import numpy as np

from ..common import Array, Response
from ..network.samples import Samples
from .budget import Budget
from .fit import fit_model
from .poles.basis import upper_poles
from .poles.least_squares import LeastSquares, fit_residues
from .poles.order import TARGET, add_poles
from .poles.relocation import fit_poles
from .problem import FitOptions, Paths, Problem, Routes
from .terms import Terms

MAX_ORDER = 120
_LEADS = (0.5, 1.0, 2.0, 4.0, 8.0, 24.0, 64.0)  # times the modes' spread; the first is usual
_MAX_LEAD = 10.0  # turns, at the highest frequency that gets through
_HOPELESS = 0.03  # an error of S that shows features which the first poles know nothing of
_WORTH = 1.15  # the factor of error that one pole buys, about
_ABSORBED = 40.0  # radians of delay; below them a few poles follow any echo
_MAX_CROSSINGS = 6
_UNSEEN = 0.15  # of the allowed error; an echo as weak as this is left out


@dataclass(frozen=True)
class PieceModes:
    """What the n modes of a piece say of it before it is solved."""

    waves: Array  # as `Block.waves`
    delays: Array  # (n,) seconds: the least group delay of each
    spread: Array  # (n,) seconds: about how much sooner than that a wave begins to arrive
    f_cutoff: float  # Hz; above it nothing gets through
    turns: float  # by which dispersion winds its phase up to there
    detail: float  # radians of delay, up to which the features inside it reflect


def block_frequencies(response: Response, modes: PieceModes, f_max: float, tol: float) -> Array:
    """Uneven, so that no echo aliases, and close enough that no band of reflection hides."""
    ripple = min(0.7 / (2 * np.pi * modes.delays.max()), f_max / 100)
    toward_dc = np.r_[0, ripple * 10 ** np.arange(-12, 0.1, 0.5)]
    moved = np.maximum.accumulate(abs((s := response(toward_dc)) - s[0]).max(axis=(1, 2)))
    f = [max(toward_dc[moved <= 0.1 * tol][-1], toward_dc[1])]
    widest = f_max / (120 + 25 * modes.turns)
    while f[-1] < f_max:
        f.append(f[-1] + min(f[-1] / 8, widest, max(ripple, f[-1] / max(2 * modes.detail, 40))))
    jitter = np.random.default_rng(0).uniform(-0.35, 0.35, len(f)) * np.gradient(f)
    return np.r_[0, (jittered := f + jitter)[jittered < f_max - widest / 4], f_max]


def fit_block(
    data: Samples,
    allowed: Array,
    modes: PieceModes,
    options: FitOptions,
    budget: Budget,
    insist: bool,
) -> tuple[Terms | None, float]:
    """Passive terms for S on the modes' waves, and their error in units of `allowed` (F, P, P).

    Unless told to `insist`, this returns no terms for a fit that is far off, so that the caller
    can cut the piece.
    """

    def problem(lead: float, mixing: bool = False) -> Problem:
        paths = _paths(data, allowed, modes, lead, mixing)
        return Problem(data, data, lambda at: allowed, data.s[0], options, paths, resolved=True)

    def rms(lead: float) -> float:
        """Where the line is no longer short, since only there do its delays matter."""
        return float(np.sqrt(np.mean(starts[lead].errors[data.f * modes.delays.max() > 0.01] ** 2)))

    def grow(lead: float) -> LeastSquares:
        fit = add_poles(starts[lead], TARGET, budget)
        if fit.error <= TARGET or len(set(fit.problem.paths.routes.own)) == 1:
            return fit
        mixed = fit_poles(problem(lead, mixing=True), starts[lead].poles, TARGET, 3)
        mixed = add_poles(mixed, TARGET, budget)
        return mixed if mixed.error < max(TARGET, 0.8 * fit.error) else fit

    # The poles must hold a wave back by as much as its delay leads it, so several leads are tried.
    starts = {0.0: (fit := fit_residues(problem(0), np.zeros(0, complex)))}
    for lead in _LEADS if fit.error > TARGET else ():
        turns = lead * modes.spread.max() * modes.f_cutoff
        if lead > 2 and turns > _MAX_LEAD:
            break
        starts.pop(0.0, None)
        poles = _starting_poles(data.f, modes.f_cutoff, modes.turns + turns, fit.problem.max_order)
        starts[lead] = fit_poles(problem(lead), poles, TARGET, 3)
        if rms(lead) <= TARGET:
            break
    if (
        first := min(fit.error for fit in starts.values())
    ) * options.tol > _HOPELESS and not insist:
        return None, first
    likeliest = min(starts, key=lambda k: max(rms(k), 0.2) * _WORTH ** starts[k].order)
    fits = [grow(likeliest)]
    if fits[0].error > TARGET or fits[0].order > starts[likeliest].order + 10:
        # Little loss and some dispersion take a long lead, though a first fit may not show it.
        others = sorted(set(starts) - {likeliest}, key=lambda k: (k < likeliest, rms(k)))
        fits += map(grow, others[:3])
    fit = min(fits, key=lambda fit: (max(fit.error, TARGET), fit.order))
    if fit.error > 2 and not insist:
        return None, fit.error
    found = fit_model(fit.problem, budget, fit)
    return found.model.terms.in_hertz(data.f[-1]), float((found.misses / allowed).max())


def _paths(data: Samples, allowed: Array, modes: PieceModes, lead: float, mixing: bool) -> Paths:
    """A wave crosses in the mode that it entered by, and then in the one that it leaves by.

    With `mixing` it may also change mode on its way.
    """
    seconds = _share_delays(np.maximum(modes.delays - lead * modes.spread, 0), data.f[-1])
    echoing = 2 * np.pi * data.f * modes.delays.max() > max(_ABSORBED, 1.5 * modes.detail)
    present = (abs(data.s) > 0.03 * allowed).any(axis=0) | (abs(data.s[0]) > 1e-10)
    n, ways, crossings = len(seconds), {}, _crossings(data.s[echoing], allowed[echoing])
    for i, j in np.argwhere(present).tolist():
        first, last = sorted([seconds[i % n], seconds[j % n]])
        counts = range((i < n) != (j < n), crossings + 1, 2)
        ways[i, j] = [
            k * first + (count - k) * last if first < last else count * first
            for count in counts
            for k in range(count + 1)
            if mixing or count != 2 or k == 1
        ]
        if mixing:
            ways[i, j] += [count * mode for count in counts if count < 3 for mode in seconds]
    every = np.unique(np.concatenate([[0], seconds, *ways.values()]))
    used = np.zeros((len(every), 2 * n, 2 * n), bool)
    for (i, j), delays in ways.items():
        used[:, i, j] = used[:, j, i] = np.isin(every, delays)
    return Paths(every, used, Routes.of_line(every.searchsorted(np.tile(seconds, 2))))


def _crossings(s: Array, allowed: Array) -> int:
    """How often a wave crosses before it is too weak to matter. Each turn costs a reflection."""
    n = s.shape[1] // 2
    through = abs(s[:, n:, :n]).max(axis=(1, 2), initial=0)
    echo = abs(s[:, :n, :n]).max(axis=(1, 2), initial=0) / (1 + through**2)
    least = _UNSEEN * allowed.min(axis=(1, 2), initial=np.inf)
    counts = range(3, _MAX_CROSSINGS + 1)
    return max([2, *(k for k in counts if (echo ** (k - 1) * through**k > least).any())])


def _share_delays(seconds: Array, f_max: float) -> Array:
    """PieceModes that stay within half a turn of one another share the least delay among them."""
    shared, least = np.zeros(len(seconds)), 0.0
    for k in np.argsort(seconds):
        shared[k] = least = seconds[k] if (seconds[k] - least) * f_max > 0.5 else least
    return shared


def _starting_poles(f: Array, f_cutoff: float, turns: float, max_order: int) -> Array:
    """Real ones, spread over the decades, and a pair for each turn of the phase."""
    pairs, lowest, cutoff = min(int(turns + 0.5), max_order // 4), f[1] / f[-1], f_cutoff / f[-1]
    count = min(int(1.2 * np.log10(0.1 / lowest)) + 3, max_order - 2 * pairs)
    places = 1j * np.linspace(0, cutoff, pairs + 1)[1:] - 0.5 * cutoff / max(pairs, 1)
    return upper_poles(np.r_[-np.geomspace(1, 10 * lowest, count), places])
