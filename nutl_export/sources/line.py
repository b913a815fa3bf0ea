"""From a design or from data to a macromodel, with plain words on where it holds."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..adapters.common import Array, Progress, Response, silent
from ..adapters.macromodel.diagnosis import blind_gaps, is_coarse
from ..adapters.macromodel.fitting import MOST_STATES, Fitted, Goal, fit_line, fit_samples
from ..adapters.macromodel.model import Macromodel
from ..adapters.macromodel.sampling import Samples
from ..design.model import Design
from ..errors import InputError, blame
from ..solver.marching.solve import wavelengths
from ..wording import hertz
from .networks import Data, Source, opened
from .solution import checked_count, checked_tolerance, port_impedances, solve_at

MOST_WAVELENGTHS = 500  # times ports


def fit(
    source: Source,
    tol: float = 1e-3,
    *,
    max_order: int | None = None,
    passive: bool = True,
    progress: Progress = silent,
) -> Macromodel:
    """A stable pole-residue model of a network or a design, passive unless `passive` is False.

    If `tol` is out of reach this is the best model found, and its `max_error` is the true one.
    """
    goal, found = goal_of(tol, max_order, passive), opened(source)
    if isinstance(found, Design):
        with blame(found._origin):
            return fit_design(found, goal, progress).model
    with blame(found.path):
        return fit_samples(Samples(found.fixed().f, found.s), goal, progress).model


def goal_of(tol: Any, max_order: Any, passive: bool) -> Goal:
    most = None if max_order is None else checked_count("max_order", max_order, 1, 10**6)
    return Goal(checked_tolerance(tol, 1e-6), most, bool(passive))


def solver_tolerance(goal: Goal) -> float:
    return min(1e-6, goal.tol / 100)


def response_of(design: Design, tol: float, progress: Progress = silent) -> Response:
    return lambda f: solve_at(design, f, tol, progress=progress).s


def model_band(design: Design) -> tuple[Array, float]:
    """The frequencies that a model must hold at, and the wavelengths that its band spans.

    A model for transients should reach DC, so it does unless that costs far more poles.
    """
    f, line = design.frequency, design._line
    if (z0 := port_impedances(design, f)).ndim == 2:
        Data(design.name, f, f, z0).fixed()
    most, whole = MOST_WAVELENGTHS / design.ports, wavelengths(line, f[-1])
    spanned = whole - wavelengths(line, f[0])
    if not any(s.kind.guided for s in line) and whole <= min(most, max(30, 2 * spanned)):
        return np.union1d([0], f), whole
    if not spanned <= most:
        raise InputError(
            f"the line is {whole:.4g} wavelengths long at {hertz(f[-1])}, and the band spans "
            f"{spanned:.4g} of them; the limit for a model of {design.ports} ports is {most:.3g}. "
            "Lower the stop frequency, or export shorter pieces and join them in the circuit. "
            "`nutl solve` still writes the Touchstone file"
        )
    return (f if len(f) > 1 else f[0] * np.array([0.999, 1, 1.001])), spanned


def fit_design(design: Design, goal: Goal, progress: Progress) -> Fitted:
    f, spanned = model_band(design)
    return fit_line(
        response_of(design, solver_tolerance(goal), progress), f, spanned, goal, progress
    )


def fit_notes(fitted: Fitted, tol: float, from_design: bool) -> Iterator[str]:
    model, low = fitted.model, fitted.seen.f[0]
    if not from_design:
        yield from _data_notes(fitted, tol)
    elif low:
        yield f"the model is right at DC and from {hertz(low)} up; between them it is only passive"
    if not model.passive:
        bands = ", ".join(f"{hertz(a)} to {hertz(b)}" for a, b in model.violations[:3])
        yield (
            f"passivity was not enforced, and the model has a gain of up to "
            f"{model.max_singular_value:.6g} ({bands}{', ...' if model.violations[3:] else ''}). "
            "A transient with it can diverge"
        )


def _data_notes(fitted: Fitted, tol: float) -> Iterator[str]:
    """What the samples leave open."""
    model = fitted.model
    if fitted.seen.f[0]:
        yield _assumed_dc(fitted)
    if extreme := _extreme_level(fitted.seen.s, tol):
        yield (
            f"in much of the band the network is so near {extreme} that an error of {tol:g} in S "
            "hides its impedance. Refer the ports to an impedance near its own (--renormalize)"
        )
    if is_coarse(fitted.seen.s) or model.order > 0.7 * len(fitted.seen.f):
        yield "the data has too few samples to fix the response between them. Use a finer grid"
    if gaps := blind_gaps(fitted.seen.f, model.response):
        ranges = ", ".join(f"{hertz(a)} to {hertz(b)}" for a, b in gaps[:3])
        yield (
            f"the data has no samples from {ranges}{' and in more gaps' if gaps[3:] else ''}. "
            "There the model is only passive, and may be far from the truth"
        )


def _assumed_dc(fitted: Fitted) -> str:
    dc, low = fitted.model.response(0)[0].real, fitted.seen.f[0]
    row = int(abs(fitted.seen.s[len(fitted.seen.f) // 20, :, 0]).argmax())
    value = f"S{row + 1},1 = {round(dc[row, 0], 6) + 0:.6g} at DC"
    start = f"the data starts at {hertz(low)}, with no DC point"
    if fitted.tail:
        return (
            f"{start}, and grows like 1 / f toward there, as with a DC block or a bias tee. What "
            f"is assumed below is a guess: {value}. Add a row for 0 Hz before you rely on a bias"
        )
    return (
        f"{start}. Below that the model is assumed to carry on as its poles do, which gives "
        f"{value}. A large DC block would not show; a row for 0 Hz sets the value"
    )


def _extreme_level(s: Array, tol: float) -> str | None:
    for words, sign in (("a short", 1), ("an open", -1)):
        distance = abs(s + sign * np.eye(s.shape[1])).max(axis=(1, 2))
        if np.mean(distance < min(10 * tol, 0.02)) > 0.1:
            return words
    return None


def fit_problem(fitted: Fitted, goal: Goal, design: Design | None) -> str:
    """What to tell the user of a missed tolerance."""
    seen, model = fitted.seen, fitted.model
    gain = np.linalg.svd(seen.s, compute_uv=False)[:, 0]
    causes = {
        "gain": f"gain: the data is not passive (a singular value of {gain.max():.4g} at "
        f"{hertz(seen.f[gain.argmax()])}). For an active device, use --no-passivity",
        "order": f"the bound on the order, {goal.max_order or model.order}. "
        + ("Raise --max-order" if goal.max_order else f"The limit is {MOST_STATES} / ports"),
        "samples": "too few samples for how fast the data changes. Use a finer grid",
        "noise": "noise in the data, which the model does not follow",
        "causality": "non-causal data, as from de-embedding, drift or a constant loss tangent",
    }
    if design:
        dispersive = any(section.kind.dispersive for section in design._line)
        causes["causality"] = (
            "dispersion formulas that are not quite causal. Lower the stop frequency, or for a "
            'microstrip use model = "constant-impedance"'
            if dispersive
            else "sharp resonances. Ports nearer to the line's impedance, or some loss, soften them"
        )
    cause = causes[fitted.cause or "causality"]
    return (
        f"the model's error is {model.max_error:.3g} at {hertz(seen.f[fitted.errors.argmax()])}, "
        f"over the tolerance of {goal.tol:g}. The likely cause is {cause}."
        + (f" --tol {fitted.reachable:g} would pass" if fitted.reachable else "")
        + (", but so loose a model says little" if (fitted.reachable or 0) > 0.2 else "")
    )
