"""`verify`: any subcircuit, run in ngspice against a design or data."""

import math
import os
from pathlib import Path

from ..adapters.common import Progress, silent
from ..adapters.macromodel.budget import Budget
from ..adapters.macromodel.lumped.part import part_of
from ..adapters.network.samples import Samples, largest_singular_value
from ..adapters.spice import reader, verification
from ..adapters.spice.verification import Limits
from ..design.arguments import check_timeout
from ..errors import error_context
from ..sources.opening import Given, open_source
from ..wording import Outcome, outcome
from .accuracy import misses
from .fit import fit_options
from .modeller import modeller_for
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

    Parameters
    ----------
    netlist : the file that holds the subcircuit.
    against : a Design, a Solution, a scikit-rf Network, or the path of a design or Touchstone file.
    tol : the largest error of S, at DC too. The transient may err by five times that, in volts.
    subckt : which subcircuit, if the file has several.
    timeout : the seconds that each run of ngspice may take.
    progress : is called with a line of text as the work goes on.

    Returns
    -------
    The dict that `nutl verify --json` prints: `ok`, `problems`, `warnings` and `spice`.
    """
    options, found, seconds = (
        fit_options(tol, None, False),
        open_source(against),
        check_timeout(timeout),
    )
    with error_context(netlist):
        circuit = reader.read(Path(netlist), found.z0.shape[-1], subckt)
    with error_context(found.origin):
        reference, notes = modeller_for(found, options, Budget(progress)).foreign_reference()
    part = None if found.spec else part_of(Samples(reference.f, reference.s), reference.z0)
    # A model within the tolerance of a passive network can have this much gain, and needs no more.
    gain = 1 + len(reference.z0) * options.tol
    passive = largest_singular_value(reference.s).max() <= gain
    limits = Limits(options.tol, options.tol, part=part, gain=gain if passive else math.inf)
    verdict = verification.verify(circuit, reference, limits, seconds, progress)
    if verdict.gain and verification.MAX_GAIN < verdict.gain <= limits.gain:
        notes += (f"the subcircuit is not passive: ngspice saw a gain of {verdict.gain:.6g}",)
    if off := misses(verdict.accuracy, options):
        notes += (off,)
    head = outcome(circuit.name, notes, spice_problems(verdict))
    return Verified(**head, spice=spice_figures(verdict, limits, circuit.name))
