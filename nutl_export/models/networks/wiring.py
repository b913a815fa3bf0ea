"""A network as its parts' models: fit each, wire them together, and measure the whole."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...adapters.common import Array, Response
from ...adapters.macromodel.accuracy import allowed_error, through_paths
from ...adapters.macromodel.budget import Attempt, Budget
from ...adapters.macromodel.model import PartModel, WiredModel
from ...adapters.macromodel.ohms import DESIGN_FLOOR, ohm_aim
from ...adapters.macromodel.problem import FitOptions
from ...adapters.macromodel.result import FitResult
from ...adapters.network.samples import Samples, largest_singular_value, local_peaks
from ...design.model import Spec
from ...design.network import Body, Line, Lumped, Measured
from ...design.numbering import port_order
from ...errors import InputError
from ...sources.parts import network_wavelengths
from ..references import solver_of
from .lumped import lumped_model, lumped_order

FitPart = Callable[[Line | Measured, FitOptions], tuple[FitResult, Array]]  # with its references

_SHARE = 0.85  # of the tolerance, since the error can peak between the samples seen
_DC_ERROR = 4e-7
_TIGHTEST = 2e-7  # the tolerance of a part
_PASSES = 4


def part_options(spec: Spec, options: FitOptions) -> FitOptions:
    """What is first asked of each part. Their errors add like noise, and their losses at DC add."""
    bodies = [part.body for part in spec.network.parts]
    fitted = max(sum(not isinstance(body, Lumped) for body in bodies), 1)
    limit = options.max_order
    if limit is not None:
        exact = sum(lumped_order(body) for body in bodies if isinstance(body, Lumped))
        limit = (limit - exact) // fitted
    margin = min(options.dc_margin, _DC_ERROR / 4 / len(bodies))
    return replace(options, tol=options.tol / 2 / fitted**0.5, max_order=limit, dc_margin=margin)


def fit_wired(
    spec: Spec, f: Array, suspects: Array, fit_part: FitPart, options: FitOptions, budget: Budget
) -> FitResult:
    """From f[0] to f[-1] Hz and at DC. Where the whole misses, its parts are fitted more closely.

    The error is measured at f, at the `suspects`, between them, and around the worst seen.
    """
    network, tol, asked = spec.network, options.tol, part_options(spec, options)
    if asked.max_order is not None and asked.max_order < 1:
        raise InputError(
            "this network is modelled part by part, and --max-order leaves some part without a "
            "pole. Raise it, or leave it out"
        )
    order = port_order(spec.numbering, spec.ports)
    ports, z0 = tuple(network.ports[k] for k in order), spec.references(f)[order]
    response = solver_of(spec, tol / 100, budget.progress)
    spanned = network_wavelengths(network, f[-1]) - network_wavelengths(network, f[0])
    first = np.unique(np.r_[f[:: 1 + len(f) // 2002], suspects, _spread(f, spanned, spec.ports)])
    samples, dc = Samples(first, response(first)), response(np.zeros(1))[0]
    through, aim = through_paths(samples.s), ohm_aim(samples, DESIGN_FLOOR, tol)

    def errors_of(model: WiredModel, at: Samples) -> Array:
        allowed = allowed_error(at.s, tol, through, _SHARE)
        return (abs(model.response(at.f) - at.s) / allowed).max(axis=(1, 2))

    def model_of(body: Body) -> PartModel:
        if isinstance(body, Lumped):
            return lumped_model(body, float(z0.mean()), asked.dc_margin)
        found, references = fit_part(body, asked)
        return PartModel(found.model, references)

    measured = any(isinstance(body, Measured) for body in network.bodies)
    best, least = None, (np.inf, np.inf)
    for _ in range(_PASSES):
        models = {body: model_of(body) for body in network.bodies}
        parts = tuple((part.nodes, models[part.body]) for part in network.parts)
        model = WiredModel(parts, ports, z0, 0, all(p.model.passive for p in models.values()), 1)
        budget.progress("measuring the model")
        samples, errors = _sample_worst(model, response, samples, errors_of)
        miss = float(samples.errors(model.response).max())
        budget.record(Attempt("the whole network", model.order, miss), 0)
        at_dc = 0 if measured else abs(model.response(0)[0] - dc).max() / (2 * _DC_ERROR)
        score = max(miss / (_SHARE * tol), at_dc, 1), errors.max()
        stalled = score[0] > least[0] / 1.2 and score[1] > least[1] / 1.2
        if score < least:
            best, least = model, score
        if budget.over or stalled or (at_dc <= 1 and errors.max() <= 1.1 and score[0] == 1):
            break
        if at_dc > 1:
            asked = replace(asked, dc_margin=asked.dc_margin / (4 * at_dc))
        if errors.max() > 1:
            asked = replace(asked, tol=max(asked.tol / min(2 * errors.max(), 30), _TIGHTEST))
    assert best
    s = best.response(samples.f)
    best = replace(
        best,
        max_error=float(abs(s - samples.s).max()),
        max_singular_value=float(largest_singular_value(s).max()),
        violations=tuple(sorted({band for _, p in best.parts for band in p.model.violations})),
    )
    if best.max_error <= tol:
        return FitResult(best, samples, through, aim=aim)
    return FitResult(best, samples, through, "order" if options.max_order else "causality", aim=aim)


def _spread(f: Array, spanned: float, ports: int) -> Array:
    """Random frequencies over the band and over its decades, and its ends."""
    count = int(np.clip(20 * spanned, 400, max(400, 24_000 // ports**2)))
    random = np.random.default_rng(1).random
    shares = np.r_[random(count), 10 ** (-12 * random(300) ** 2)]
    return np.r_[f[0], f[0] + (f[-1] - f[0]) * shares, f[-1]]


def _sample_worst(
    model: WiredModel,
    response: Response,
    samples: Samples,
    errors_of: Callable[[WiredModel, Samples], Array],
) -> tuple[Samples, Array]:
    """More samples, which climb the highest peaks of the error; and the error at all of them."""
    errors = errors_of(model, samples)
    for _ in range(4):
        f, peaks = samples.f, local_peaks(errors)
        worst = peaks[np.argsort(-errors[peaks])[:20]]
        beside = f[np.clip([worst - 1, worst + 1], 0, len(f) - 1)]
        fresh = np.setdiff1d(np.linspace(f[worst], beside, 5)[1:-1], f)
        if not fresh.size:
            break
        more = Samples(fresh, response(fresh))
        errors = np.r_[errors, errors_of(model, more)][np.argsort(np.r_[f, fresh])]
        samples |= more
    return samples, errors
