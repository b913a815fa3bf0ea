"""Checks of files and networks from anywhere: their quality, and a subcircuit's truth to them."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..adapters.common import Array, Progress, silent
from ..adapters.macromodel.diagnosis import is_coarse, leaps
from ..adapters.macromodel.fitting import Fitted, Goal, fit_samples
from ..adapters.macromodel.model import Macromodel
from ..adapters.macromodel.sampling import Samples
from ..adapters.quality import quality
from ..adapters.spice import reader, verification
from ..adapters.spice.verification import Limits, Truth, Verdict
from ..design.model import Design
from ..design.values import at_key
from ..errors import InputError, blame
from ..sources.line import goal_of, model_band, response_of, solver_tolerance
from ..sources.networks import Data, Source, data_of, opened
from ..sources.solution import solve_at
from ..wording import hertz

DC_LIMIT = 1e-6


def check(source: Source, *, progress: Progress = silent) -> dict[str, Any]:
    """Passivity, reciprocity and causality by the measures of IEEE 370, with the worst frequencies.

    `ok` asks for no singular value above 1.00001, and for the grade "acceptable" in the other two.
    """
    data = data_of(source, progress)
    with blame(data.path):
        measures = quality(data.f, data.on(50 if data.z0.ndim == 2 else None).s)
    advice = {
        "passivity": "a singular value is {worst:.6g} at {where}: the data has gain. "
        "`nutl export` writes the nearest passive model",
        "reciprocity": "S and its transpose differ by {worst:.3g} at {where}. "
        "Unless the device is not reciprocal, check the calibration",
        "causality": "the response turns the wrong way, most at {where}. "
        "Noise, coarse samples and too much de-embedding do that",
    }
    for name, measure in measures.items():
        graded = measure["grade"] in ("good", "acceptable")
        measure["ok"] = measure["worst"] <= 1.00001 if name == "passivity" else graded
    problems = [
        advice[name].format(**measure, where=hertz(measure["worst_frequency"]))
        for name, measure in measures.items()
        if not measure["ok"]
    ]
    head = {"name": data.name, "ok": not problems, "problems": problems, "warnings": [*data.notes]}
    return head | {"ports": data.ports, "points": len(data.f)} | measures


def verify(
    netlist: str | os.PathLike[str],
    against: Source,
    tol: float = 1e-3,
    *,
    subckt: str | None = None,
    timeout: float = verification.SECONDS,
    progress: Progress = silent,
) -> dict[str, Any]:
    """Run any subcircuit in ngspice, and compare it with a design or with data.

    `tol` bounds the error of S, at DC too. The transient may err by five times that, in volts.
    """
    goal, found, seconds = goal_of(tol, None, False), opened(against), checked_timeout(timeout)
    with blame(netlist):
        circuit = reader.read(Path(netlist), found.ports, subckt)
    if isinstance(found, Design):
        with blame(found._origin):
            model_band(found)  # refuses what no netlist could match
            truth = design_truth(found, found.frequency[[0, -1]], goal, None, progress)
        notes = found.warnings
    else:
        with blame(found.path):
            truth, notes = _foreign_truth(found.fixed(), goal, progress)
    limits = Limits(goal.tol, goal.tol)
    verdict = verification.verify(circuit, truth, limits, seconds, progress)
    if verdict.gain and verdict.gain > 1 + 1e-6:
        notes += (f"the subcircuit is not passive: ngspice saw a gain of {verdict.gain:.6g}",)
    passed = verdict.status == "passed"
    problems = [] if passed else [spice_problem(verdict)]
    head = {"name": circuit.name, "ok": passed, "problems": problems, "warnings": [*notes]}
    return head | {"spice": spice_summary(verdict, limits)}


def _foreign_truth(data: Data, goal: Goal, progress: Progress) -> tuple[Truth, tuple[str, ...]]:
    """A fit only carries the data from sample to sample, for the transient's reference."""
    samples, notes = Samples(data.f, data.s), data.notes
    if is_coarse(data.s):
        sparse = "the samples are too far apart to be a reference for the transient"
        if (count := int(leaps(data.s).argmax())) >= 10:
            samples = samples[np.arange(count)]
            notes += (f"above {hertz(samples.f[-1])} {sparse}, so its pulse stays below that",)
        else:
            notes += (f"{sparse}. If only that fails, check against a finer grid or a design",)
    carrier = fit_samples(samples, goal, progress).model
    return replace(data_truth(data, carrier), band=(samples.f[0], samples.f[-1])), notes


def checked_timeout(timeout: Any) -> float:
    with at_key("timeout", timeout):
        if not isinstance(timeout, int | float) or not 0 < timeout <= 1e6:
            raise InputError("give a number of seconds, above 0 and at most 1e6")
    return float(timeout)


def spice_problem(verdict: Verdict) -> str:
    outcome = "was skipped" if verdict.status == "skipped" else "failed"
    return f"the ngspice check {outcome}: {verdict.reason}"


def spice_summary(verdict: Verdict, limits: Limits) -> dict[str, Any]:
    summary: dict[str, Any] = {"status": verdict.status, "simulator": verdict.simulator}
    for name in ("dc", "ac", "transient"):
        summary |= {
            f"{name}_error": verdict.errors.get(name),
            f"{name}_limit": getattr(limits, name),
        }
    return summary | {"reason": verdict.reason or None}


def design_truth(
    design: Design, band: Array, goal: Goal, fitted: Fitted | None, progress: Progress
) -> Truth:
    """The solver's answer, on a fresh grid that is dense for the delay and runs toward DC."""
    low, high = float(band[0]), float(band[-1])
    response = response_of(design, solver_tolerance(goal), progress)
    even = np.linspace(low, high, 401 + int(12 * model_band(design)[1]))
    suspects = fitted.seen.f[[fitted.errors.argmax()]] if fitted else np.zeros(0)
    toward_dc = even[1] * np.geomspace(1e-6, 0.3, 8)
    f = np.unique(np.r_[even, toward_dc[toward_dc > low], suspects])
    solved = solve_at(design, f, solver_tolerance(goal), progress=progress)
    dc = response(np.zeros(1))[0] if fitted or not low else None
    index = np.searchsorted(f, suspects)
    truth = Truth(f, solved.s, solved.z0, dc, response, (low, high), index)
    return _widened(truth, fitted.model) if fitted else truth


def data_truth(data: Data, model: Macromodel) -> Truth:
    """Between samples, the truth is the model plus its error, interpolated."""
    miss = (data.s - model.response(data.f)).reshape(len(data.f), -1)

    def response(f: Array) -> Array:
        between = np.stack([np.interp(f, data.f, column) for column in miss.T], axis=1)
        return model.response(f) + between.reshape(len(f), *data.s.shape[1:])

    worst = np.argsort(abs(miss).max(axis=1))[-3:]
    dc = data.s[0] if data.f[0] == 0 else None
    return Truth(data.f, data.s, data.z0, dc, response, (data.f[0], data.f[-1]), worst)


def own_data_truth(data: Data, model: Macromodel) -> Truth:
    """With no DC sample, the operating point must be the value that the user was told of."""
    truth = _widened(data_truth(data, model), model)
    return truth if truth.dc is not None else replace(truth, dc=model.response(0)[0])


def _widened(truth: Truth, model: Macromodel) -> Truth:
    """A pulse in a very narrow band is too long to simulate, so the model stands in around it."""
    low, high = truth.band
    if low < 0.02 * high:
        band = 0.0, high
    else:
        middle, half = (high + low) / 2, max((high - low) / 2, 0.1 * high)
        band = middle - half, middle + half
    if band[0] >= low:
        return truth

    def response(f: Array) -> Array:
        nearest, back = np.unique(f.clip(low, high), return_inverse=True)
        return model.response(f) + (truth.response(nearest) - model.response(nearest))[back]

    return replace(truth, response=response, band=band)
