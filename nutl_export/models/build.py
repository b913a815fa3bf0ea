"""The main job, in memory: S-parameters, macromodel, netlist, verdict."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..adapters.common import Progress
from ..adapters.files import checked_name
from ..adapters.library.layout import Record
from ..adapters.macromodel.fitting import Fitted, Goal, fit_samples
from ..adapters.macromodel.sampling import Samples
from ..adapters.spice import reader, verification
from ..adapters.spice.verification import Limits, Verdict
from ..adapters.spice.writer import netlist_text, subcircuit_name
from ..adapters.touchstone.writer import Style
from ..adapters.waves import ohms
from ..analysis.coupling import worst_crosstalk
from ..design.model import Design
from ..design.numbering import port_order
from ..design.reader import references
from ..design.values import at_key
from ..design.writer import design_text
from ..errors import InputError
from ..sources.line import fit_design, fit_notes, fit_problem, model_band, solver_tolerance
from ..sources.networks import SIGNATURE, Data, file_comments, solved_data
from ..sources.solution import Solution, renumbered, solve_at, with_ports
from ..wording import hertz
from .verify import DC_LIMIT, design_truth, own_data_truth, spice_problem, spice_summary


@dataclass(frozen=True)
class Options:
    goal: Goal
    verify: bool = True
    timeout: float = verification.SECONDS
    style: Style = Style()


@dataclass(frozen=True)
class Built:
    record: Record
    data: Data
    design: Design | None
    fitted: Fitted
    verdict: Verdict


def prepared(
    source: Design | Data, name: str | None, numbering: str | None, z0: Any
) -> Design | Data:
    """The source under the name, port numbering and references that its files will have."""
    source = replace(source, name=checked_name(source.name if name is None else name))
    if isinstance(source, Data):
        if numbering not in (None, source.numbering):
            raise InputError("numbering is for designs; data keeps its own. Leave the option out")
        return source.on(z0).fixed()
    design = renumbered(source, numbering)
    if z0 is None:
        return design
    with at_key("renormalize", z0):
        new = references(z0, design.ports)
    order = port_order(design._numbering, design.ports)
    return with_ports(design, new[np.argsort(order)], design._numbering)


def build(source: Design | Data, options: Options, progress: Progress) -> Built:
    goal, design, solution = options.goal, None, None
    if isinstance(source, Design):
        design, band = source, model_band(source)[0]  # refuses a line that is too long, up front
        progress("solving the line")
        solution = solve_at(design, design.frequency, solver_tolerance(goal), progress=progress)
        data = solved_data(solution, design._origin)
    else:
        data = source
    options.style.version_for(data.z0)

    if design:
        fitted = fit_design(design, goal, progress)
    else:
        fitted = fit_samples(Samples(data.f, data.s), goal, progress)
    model, notes = fitted.model, [*data.notes, *fit_notes(fitted, goal.tol, bool(design))]
    netlist = netlist_text(data.name, model, data.z0, [*_netlist_header(data, fitted, goal, notes)])

    limits = Limits(DC_LIMIT if design or data.f[0] else goal.tol, goal.tol)
    verdict = Verdict("skipped", "it was not asked for")
    if options.verify:
        if design:
            truth = design_truth(design, band, goal, fitted, progress)
        else:
            truth = own_data_truth(data, model)
        circuit = reader.parse(netlist, len(data.z0))
        verdict = verification.verify(circuit, truth, limits, options.timeout, progress)

    problems = [*_problems(design, solution, fitted, verdict, options)]
    summary = {
        "name": data.name,
        "ok": not problems,
        "problems": problems,
        "warnings": [note for note in notes if note not in problems],
        **_figures(data, solution, fitted, goal),
        "spice": spice_summary(verdict, limits) | {"subcircuit": subcircuit_name(data.name)},
    }
    record = Record(
        name=data.name,
        frequency=data.f,
        s=data.s,
        z0=data.z0,
        macromodel=model,
        netlist=netlist,
        summary=summary,
        parameters=dict(design.parameters) if design else {},
        design=design_text(design) if design else None,
        comments=file_comments(data),
        style=options.style,
    )
    return Built(record, data, design, fitted, verdict)


def _problems(
    design: Design | None,
    solution: Solution | None,
    fitted: Fitted,
    verdict: Verdict,
    options: Options,
) -> Iterator[str]:
    if solution and not solution.ok:
        yield solution.warnings[-1]
    if fitted.model.max_error > options.goal.tol:
        yield fit_problem(fitted, options.goal, design)
    if options.verify and verdict.status != "passed":
        yield spice_problem(verdict)


def _netlist_header(data: Data, fitted: Fitted, goal: Goal, notes: list[str]) -> Iterator[str]:
    model, band = fitted.model, fitted.seen.f
    yield f"Model {data.name}, written by {SIGNATURE}"
    yield from data.comments
    yield f"Pins: p1 to p{len(data.z0)} are the ports, each against the last pin, ref"
    yield f"Band: {hertz(band[0])} to {hertz(band[-1])}. Order: {model.order}"
    missed = f", WHICH MISSES THE TOLERANCE OF {goal.tol:g}" * (model.max_error > goal.tol)
    yield f"Largest error of S: {model.max_error:.2e} on {ohms(data.z0)}{missed}"
    state = "Passive at every frequency" if model.passive else "NOT PASSIVE"
    yield state + ("" if goal.passive else ": passivity was not enforced (--no-passivity)")
    yield from (f"Note: {note}" for note in notes)


def _figures(data: Data, solution: Solution | None, fitted: Fitted, goal: Goal) -> dict[str, Any]:
    model = fitted.model
    return {
        "ports": len(data.z0),
        "z0": data.z0.tolist(),
        "numbering": data.numbering,
        "crosstalk": worst_crosstalk(data),
        "solver": {
            key: getattr(solution, key, None) for key in ("method", "steps", "error_estimate")
        },
        "macromodel": {
            "order": model.order,
            "max_error": model.max_error,
            "passive": model.passive,
            "max_singular_value": model.max_singular_value,
            "violations": [[a, b if b < np.inf else None] for a, b in model.violations],
            "band": fitted.seen.f[[0, -1]].tolist(),
            "dc_assumed": solution is None and bool(data.f[0]),
            "tolerance": goal.tol,
            "cause": fitted.cause,
            "reachable_tolerance": fitted.reachable,
        },
    }
