"""The verdict on a subcircuit's stability, from the first test that applies."""

import decimal
import re
from dataclasses import dataclass

import numpy as np

from ...common import Array
from ..ngspice import LIST, NoSimulator, SimulationError, simulate
from ..reader import Subcircuit
from .equations import Equations, equations_of
from .listing import NEAR_AXIS, NotProved, cards_in
from .loop import Loop, count_unstable, find_unstable, loop_of
from .poles import Modes, modes_of
from .states import DIGITS, StateSpace, state_space

_SENSITIVE = "the poles of its lumped part are too sensitive to rounding"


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
            shunts = re.findall(r"(?m)^\.options.*[rc]shunt=.*", "\n".join(circuit.lines))
            if shunts and (not equations.passive or re.search(r"shunt=[-{]", "".join(shunts))):
                raise NotProved("its .options add a shunt to every node")
            if equations.passive:
                return Stability("proved", "passive elements")
            if equations.unstamped:
                raise equations.unstamped
            system = state_space(equations)
    except (NotProved, NoSimulator, SimulationError) as error:
        return Stability("not proved", reason=str(error))
    except decimal.DecimalException:
        return Stability("not proved", reason="one of its values divides by zero")
    return max(map(_judge, system.parts()), key=_severity, default=Stability("proved", "poles"))


def _severity(verdict: Stability) -> tuple[int, float, bool]:
    rank = ("proved", "not proved", "unstable").index(verdict.status)
    return rank, (verdict.pole or 0).real, verdict.method != "poles"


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


def _judge(part: StateSpace) -> Stability:
    try:
        modes = modes_of(part.a, part.rounding)
        return _with_lines(loop_of(part, modes), modes) if len(part.delays) else _lumped(modes)
    except NotProved as error:
        return Stability("not proved", reason=str(error))
    except np.linalg.LinAlgError:
        return Stability("not proved", reason=_SENSITIVE)


def _lumped(modes: Modes) -> Stability:
    if len(growing := modes.poles[modes.poles.real > modes.errors]):
        return Stability("unstable", "poles", complex(growing[growing.real.argmax()]))
    if not (modes.poles.real < -modes.errors).all():
        raise NotProved(NEAR_AXIS)
    return Stability("proved", "poles")


def _with_lines(loop: Loop, modes: Modes) -> Stability:
    try:
        if not (modes.errors < 1e-3 * abs(modes.poles.real)).all():
            raise NotProved(_SENSITIVE)
        count, beside = count_unstable(loop)
    except NotProved:
        # One pole that grows settles it, if it grows far faster than rounding could make it.
        least = max(1e3 * modes.errors.max(initial=0), 1e-6 / loop.delays.sum())
        if (pole := find_unstable(loop)) and pole.real > least:
            return Stability("unstable", "poles", pole)
        raise
    if count < 0:
        raise NotProved(_SENSITIVE)
    pole = find_unstable(loop, beside) if count else None
    return Stability("unstable" if count else "proved", "argument principle", pole)
