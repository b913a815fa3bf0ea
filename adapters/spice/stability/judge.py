"""The verdict on a subcircuit's stability, from the first test that applies."""

import decimal
import re
from dataclasses import dataclass

import numpy as np

from ...common import Array
from ..ngspice import LIST, NoSimulator, SimulationError, simulate
from ..reader import Subcircuit
from .equations import Equations, equations_of
from .listing import NotProved, cards_in
from .loop import count_unstable, find_unstable, loop_of
from .poles import modes_of
from .states import DIGITS, StateSpace, state_space

_NEAR_AXIS = "it has a pole too near the imaginary axis to tell on which side"


@dataclass(frozen=True)
class Stability:
    status: str  # "proved", "unstable" or "not proved"
    method: str | None = None  # "passive elements", "poles" or "argument principle"
    pole: complex | None = None  # rad/s: one that grows
    reason: str | None = None  # why it is not proved


def stability_of(circuit: Subcircuit, ends: Array, seconds: float) -> Stability:
    """With a resistor of `ends` (P,) ohms at each port. ngspice may take `seconds` to list it."""
    try:
        with decimal.localcontext(decimal.Context(prec=DIGITS)):
            equations = _equations(circuit, ends, seconds)
            if equations.passive:
                return Stability("proved", "passive elements")
            if equations.unstamped:
                raise equations.unstamped
            if any(re.match(r"\.options.* [rc]shunt=", line) for line in circuit.lines):
                raise NotProved("its .options add a shunt to every node")
            system = state_space(equations)
        return _with_lines(system) if len(system.delays) else _lumped(system)
    except (NotProved, NoSimulator, SimulationError) as error:
        return Stability("not proved", reason=str(error))
    except (decimal.DecimalException, np.linalg.LinAlgError):
        return Stability("not proved", reason="its equations are singular")


def _equations(circuit: Subcircuit, ends: Array, seconds: float) -> Equations:
    loads = [f"r{port} n{port} 0 {ohms:.17g}" for port, ohms in enumerate(ends)]
    # Only an analysis tells the temperature.
    heated = any(line.startswith((".temp", ".options")) for line in circuit.lines)
    commands = [LIST, *(["op"] if heated else [])]
    done = simulate([*circuit.lines, circuit.call, *loads], commands, seconds, circuit.dialect)
    told = re.search(r"TEMP = (\S+) and TNOM = (\S+)", done.log)
    if heated and not told:
        raise NotProved("ngspice did not tell its temperature")
    warming = decimal.Decimal(told[1]) - decimal.Decimal(told[2]) if told else decimal.Decimal(0)
    return equations_of(*cards_in(done.listing), warming)


def _lumped(system: StateSpace) -> Stability:
    poles = [
        (complex(pole), error)
        for modes in modes_of(system.a, system.rounding, "strong")
        for pole, error in zip(modes.poles, modes.errors, strict=True)
    ]
    if growing := [pole for pole, error in poles if pole.real > error]:
        return Stability("unstable", "poles", max(growing, key=np.real))
    if not all(pole.real < -error for pole, error in poles):
        raise NotProved(_NEAR_AXIS)
    return Stability("proved", "poles")


def _with_lines(system: StateSpace) -> Stability:
    modes = list(modes_of(system.a, system.rounding, "weak"))
    if not all((m.errors <= 1e-3 * abs(m.poles.real) + 1e-13 * abs(m.poles)).all() for m in modes):
        raise NotProved("the poles of its lumped part are too sensitive to rounding")
    loop = loop_of(system, modes)
    clear = all((m.errors < 1e-3 * abs(m.poles.real)).all() for m in modes)
    try:
        if not clear:
            raise NotProved(_NEAR_AXIS)
        count, beside = count_unstable(loop)
    except NotProved:
        if (pole := find_unstable(loop)) and pole.real > 1e-11 * abs(pole):
            return Stability("unstable", "poles", pole)
        raise
    if count < 0:
        raise NotProved("rounding spoils the count of its poles")
    pole = find_unstable(loop, beside) if count else None
    return Stability("unstable" if count else "proved", "argument principle", pole)
