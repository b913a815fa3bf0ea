"""`verify`: any subcircuit, run in ngspice against a design or data."""

import os
from pathlib import Path

from ..adapters.common import Progress, silent
from ..adapters.macromodel.parts import part_of
from ..adapters.spice import reader, verification
from ..adapters.spice.verification import Limits
from ..design.arguments import checked_timeout
from ..errors import error_context
from ..sources.opening import Given, opened
from ..wording import Outcome, outcome
from .accuracy import misses
from .fit import fit_options
from .summary import SpiceFigures, spice_figures, spice_problems


class Verified(Outcome):
    spice: SpiceFigures


def verify(
    netlist: str | os.PathLike[str],
    against: Given,
    tol: float = 1e-3,
    *,
    subckt: str | None = None,
    timeout: float = verification.SECONDS,
    progress: Progress = silent,
) -> Verified:
    """Run any subcircuit in ngspice, and compare it with a design or with data.

    `tol` bounds the error of S, at DC too. The transient may err by five times that, in volts.
    """
    goal, found, seconds = fit_options(tol, None, False), opened(against), checked_timeout(timeout)
    with error_context(netlist):
        circuit = reader.read(Path(netlist), found.z0.shape[-1], subckt)
    with error_context(found.origin):
        truth, notes = found.foreign_truth(goal, progress)
    limits = Limits(
        goal.tol, goal.tol, part=None if found.spec else part_of(truth.f, truth.s, truth.z0)
    )
    verdict = verification.verify(circuit, truth, limits, seconds, progress)
    if verdict.gain and verdict.gain > verification.MOST_GAIN:
        notes += (f"the subcircuit is not passive: ngspice saw a gain of {verdict.gain:.6g}",)
    if off := misses(verdict.accuracy, goal):
        notes += (off,)
    head = outcome(circuit.name, notes, spice_problems(verdict))
    return Verified(**head, spice=spice_figures(verdict, limits, circuit.name))
