"""`tdr`: the impedance that a reflectometer would show, of a design or of data."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Real

import numpy as np

from ..adapters import waves
from ..adapters.common import Progress, silent
from ..design import units
from ..design.arguments import checked_count
from ..design.model import Spec
from ..design.numbering import port_order
from ..design.values import at_key, choice
from ..errors import InputError, error_context
from ..solver.common import Reals
from ..sources.data import Data
from ..sources.opening import Given, spec_or_data
from ..wording import seconds
from .coupling import default_pairs, require_single_ended
from .steps import of_data, of_design

_MODE_LETTERS = {"single": "S", "differential": "D", "common": "C"}


@dataclass(frozen=True, eq=False)
class Tdr:
    name: str
    time: Reals = field(repr=False)  # (T,) seconds for the round trip, from a little before 0
    impedance: Reals = field(repr=False)  # (T,) ohms
    rise: float  # seconds, from 10% to 90%
    mode: str
    ports: tuple[int, ...]  # the one or two that are driven
    z0: float  # ohms, of the source in that mode
    error_estimate: float  # ohms, at impedances near z0
    ok: bool  # the trace can be trusted
    warnings: tuple[str, ...]  # the last says why, if it cannot

    @property
    def step(self) -> str:
        """The source, in words."""
        where = " and ".join(map(str, self.ports))
        where = f"port {where}" if self.mode == "single" else f"ports {where}, {self.mode}"
        return f"into {where}, from {self.z0:.4g} ohm, rising in {seconds(self.rise)}"


def tdr(
    source: Given,
    rise: float | str | None = None,
    *,
    port: int = 1,
    mode: str = "single",
    pair: Sequence[int] | None = None,
    until: float | str | None = None,
    numbering: str | None = None,
    progress: Progress = silent,
) -> Tdr:
    """A step into one port, with the others matched. Times are seconds, or text like "40 ps".

    In the modes "differential" and "common", `port` counts pairs, as the 2 in Sdd22 does; or `pair`
    names the two ports. By default the rise suits the band, and `until` lies beyond the far end.
    """
    found = spec_or_data(source)
    with error_context(found.origin):
        edge, end = _read_time("rise", rise), _read_time("until", until)
        with at_key("mode", mode):
            mode = choice(mode, _MODE_LETTERS)
        notes: tuple[str, ...] = ()
        if isinstance(found, Spec):
            found, notes = _with_fixed_references(found.renumbered(numbering))
            z0 = found.references(found.frequency)[port_order(found.numbering, found.ports)]
            port_data = Data(found.name, z0[:0], np.zeros((0, len(z0), len(z0))), z0)
            port_data = replace(port_data, numbering=found.numbering)
        else:
            if found.z0.ndim == 2:
                raise InputError("these ports follow the line's impedance. Give the design itself")
            port_data = found = found.renumbered(numbering)
        ports = _driven_ports(port_data, mode, port, pair)
        (drive,) = waves.mode_matrix([(_MODE_LETTERS[mode], ports)], port_data.z0)
        if isinstance(found, Spec):
            done = of_design(found, drive, edge, end, progress)
        else:
            done = of_data(found, drive, edge, end)
    ohms = float(port_data.z0[ports[0] - 1]) * waves.IMPEDANCE_RATIO[_MODE_LETTERS[mode]]
    trace = done.step.time, done.step.ohms(ohms)[:, 0], done.rise
    warnings = *notes, *done.notes, *filter(None, [done.problem])
    error = 2 * ohms * done.step.error
    return Tdr(port_data.name, *trace, mode, ports, ohms, error, not done.problem, warnings)


def _read_time(key: str, raw: object) -> float | None:
    if raw is None:
        return None
    with at_key(key, raw):
        try:
            value, unit = units.quantity(raw) if isinstance(raw, str) else (raw, None)
        except InputError:
            value, unit = None, None
        is_time = unit in (None, "s", "S")  # so that "40 PS" is accepted too
        if not is_time or not isinstance(value, Real) or not 1e-15 <= float(value) < 1:
            raise InputError('give a time from 1 fs to below 1 s, like "40 ps"')
    return float(value)


def _driven_ports(data: Data, mode: str, port: int, pair: Sequence[int] | None) -> tuple[int, ...]:
    if mode == "single":
        if pair is not None:
            raise InputError("a pair needs a mode. Add differential or common")
        return (checked_count("port", port, 1, data.ports),)
    require_single_ended(data)
    if pair is not None:
        if port != 1:
            raise InputError("both the port and the pair say what is driven. Give one of them")
        return waves.list_modes([pair], data.ports)[0][1]
    pairs = default_pairs(data)
    with error_context(f"in the {mode} mode a port is a pair"):
        return tuple(pairs[checked_count("port", port, 1, len(pairs)) - 1])


def _with_fixed_references(spec: Spec) -> tuple[Spec, tuple[str, ...]]:
    if any(section.kind.guided for section in spec.line):
        raise InputError(
            "a waveguide passes nothing below its cutoff, so a step shows no impedance. "
            "`nutl profile` gives the impedance along it"
        )
    z0 = spec.references(spec.frequency)
    if z0.ndim == 1:
        return spec.with_ports(z0, spec.numbering), ()
    note = f"the ports are {waves.ohms(abs(z0[-1]))}, the line's impedance at the top of the band"
    return spec.with_ports(abs(z0[-1]), spec.numbering), (note,)
