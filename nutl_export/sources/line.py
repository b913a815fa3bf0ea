"""A design as a source: it can be solved at any frequency."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..adapters.common import Array, Progress, Response
from ..adapters.macromodel.fitting import fit_line
from ..adapters.macromodel.trials import FitOptions, Fitted
from ..adapters.spice.verification import Reference
from ..design.model import Spec
from ..design.numbering import port_order
from ..design.reader import references
from ..design.values import at_key
from ..errors import InputError
from ..solver.integration.solve import wavelengths
from ..solver.lines.cpw import Coplanar
from ..solver.lines.microstrip import Microstrip
from ..wording import hertz
from . import truths
from .data import Data, SolverFigures, require_fixed
from .delays import fit_delays, saving
from .solution import Solution, solve_at, solved_data
from .source import DC_LIMIT, MOST_RATIONAL

_WORTH_SAYING = 3  # times fewer elements, with delays
_NO_DELAY = "A waveguide's delay changes too much over its band for one to help"


@dataclass(frozen=True)
class LineSource:
    spec: Spec
    original: Spec | None = None  # before its ports were renormalised

    @property
    def judged_as(self) -> Spec:
        return self.original or self.spec

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def origin(self) -> str:
        return self.spec.origin

    @property
    def z0(self) -> Array:
        return self.spec.references(self.spec.frequency)

    def prepared(self, name: str, numbering: str | None, z0: Any) -> "LineSource":
        spec = replace(self.spec, name=name).renumbered(numbering)
        if z0 is None:
            return LineSource(spec)
        with at_key("renormalize", z0):
            new = references(z0, spec.ports)[np.argsort(port_order(spec.numbering, spec.ports))]
        moved = spec.with_ports(new, spec.numbering)
        if spec.z0 is None or (spec.z0 != new).any():  # there the goals would ask something else
            keys = {key: value for key, value in moved.keys.items() if key != "goal"}
            moved = replace(moved, keys=keys, goals=())
        return LineSource(moved, spec)

    def data(self, goal: FitOptions, progress: Progress) -> Data:
        progress("solving the line")
        done = self._solved(self.spec.frequency, goal, progress)
        how = SolverFigures(
            method=done.method, steps=done.steps, error_estimate=done.error_estimate
        )
        problems = () if done.ok else done.warnings[-1:]
        return replace(solved_data(done, self.origin), solver=how, problems=problems)

    def fitted(self, goal: FitOptions, progress: Progress) -> Fitted:
        spec = self.spec
        require_fixed(self.z0)
        f, spanned = _band(spec)
        fits = spanned <= MOST_RATIONAL / spec.ports
        delay = not self._guided and (not fits if goal.delay is None else goal.delay)
        if delay and (found := fit_delays(spec, goal, progress, short_too=not fits)):
            return found
        if not fits:
            remedy = f"{_NO_DELAY}. Narrow the band" if self._guided else "Leave out --no-delay"
            raise InputError(
                f"the band spans {spanned:.4g} wavelengths of the line, up to {hertz(f[-1])}; the "
                f"limit for a model of {spec.ports} ports without delays is "
                f"{MOST_RATIONAL / spec.ports:.3g}. {remedy}, or export shorter pieces and join "
                "them in the circuit. `nutl solve` still writes the Touchstone file"
            )
        return fit_line(self._response(goal, progress), f, spanned, goal, progress)

    def notes(self, fitted: Fitted, goal: FitOptions) -> Iterator[str]:
        if low := fitted.seen.f[0]:
            yield (
                f"the model is right at DC and from {hertz(low)} up; "
                "between them it is only passive"
            )
        if fitted.model.delays:
            return
        if goal.delay:
            why = _NO_DELAY if self._guided else "No piece of it is long and smooth enough to gain"
            yield f"the model has no delays. {why}"
        elif not self._guided and (times := saving(self.spec, fitted.model, goal)) >= _WORTH_SAYING:
            yield f"with --delay the netlist would be {times:.0f} times smaller, with T lines in it"

    def acausality(self) -> str:
        line = self.spec.line
        if any(
            s.kind in (Microstrip, Coplanar) and s.values["model"] == "dispersive" for s in line
        ):
            return 'an impedance law that is not causal. Use model = "causal"'
        if any(section.at(section.probes).dispersive for section in line):
            return "dispersion formulas that are not quite causal. Lower the stop frequency"
        return "sharp resonances. Ports nearer to the line's impedance, or some loss, soften them"

    def dc_assumed(self) -> bool:
        return False

    def dc_limit(self, goal: FitOptions) -> float:
        return DC_LIMIT

    def truth(self, fitted: Fitted, goal: FitOptions, progress: Progress) -> Reference:
        return truths.own_truth(self.spec, fitted, goal.tol, progress)

    def foreign_truth(
        self, goal: FitOptions, progress: Progress
    ) -> tuple[Reference, tuple[str, ...]]:
        return truths.foreign_truth(self.spec, goal.tol, progress), self.spec.warnings

    @property
    def _guided(self) -> bool:
        return any(section.kind.guided for section in self.spec.line)

    def _solved(self, f: Array, goal: FitOptions, progress: Progress) -> Solution:
        return solve_at(self.spec, f, min(1e-6, goal.tol / 100), progress)

    def _response(self, goal: FitOptions, progress: Progress) -> Response:
        return lambda f: self._solved(f, goal, progress).s


def _band(spec: Spec) -> tuple[Array, float]:
    """The frequencies that a model must hold at, and the wavelengths that its band spans.

    A model for transients should reach DC, so it does unless that costs far more poles.
    """
    f, line = spec.frequency, spec.line
    most, whole = MOST_RATIONAL / spec.ports, wavelengths(line, f[-1])
    spanned = whole - wavelengths(line, f[0])
    if not any(s.kind.guided for s in line) and whole <= min(most, max(30, 2 * spanned)):
        return np.union1d([0], f), whole
    return (f if len(f) > 1 else f[0] * np.array([0.999, 1, 1.001])), spanned
