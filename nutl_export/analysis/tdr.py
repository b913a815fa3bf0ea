"""`tdr`: the impedance that a reflectometer would show, of a design or of data."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Real

import numpy as np

from ..adapters import waves
from ..adapters.common import Array, Progress, silent
from ..adapters.tdr import Step, first_count, rise_time, settled_step, step_of, window
from ..design import units
from ..design.arguments import checked_count
from ..design.model import Spec
from ..design.numbering import port_order
from ..design.values import at_key, choice
from ..errors import InputError, blame
from ..solver.common import Reals
from ..solver.marching.solve import wavelengths
from ..sources.data import Data
from ..sources.opening import Given, spec_or_data
from ..sources.solution import solve_at
from ..wording import hertz, seconds
from .coupling import default_pairs, require_conductors

MODES = {"single": "S", "differential": "D", "common": "C"}
_DOUBTFUL, _WRONG = 3e-3, 1e-2  # of the step: 0.3 and 1 ohm in 50
_SOLVED_EDGE, _LEAST_EDGE = 4.0, 2.0  # see EDGE. At 2, a jump rings by 1% of its size
_MOST_ENTRIES = 4_000_000  # frequencies x ports^2
_USUAL_WAVELENGTHS = 2000, 100  # of the line and of its tapers: more slow the default step
_MOST_TAPERED = 1500  # wavelengths
_WIDEST_GAP = 0.2  # the first frequency, times the length of the trace
_FEWEST_SAMPLES = 10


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


@dataclass(frozen=True)
class _Found:
    step: Step
    rise: float
    notes: tuple[str, ...]
    problem: str = ""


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
    with blame(found.origin):
        edge, end = _time("rise", rise), _time("until", until)
        with at_key("mode", mode):
            mode = choice(mode, MODES)
        notes: tuple[str, ...] = ()
        if isinstance(found, Spec):
            found, notes = _on_fixed_ports(found.renumbered(numbering))
            z0 = found.references(found.frequency)[port_order(found.numbering, found.ports)]
            head = Data(found.name, z0[:0], np.zeros((0, len(z0), len(z0))), z0)
            head = replace(head, numbering=found.numbering)
        else:
            if found.z0.ndim == 2:
                raise InputError("these ports follow the line's impedance. Give the design itself")
            head = found = replace(found, numbering=numbering or found.numbering)
        ports = _driven(head, mode, port, pair)
        (drive,) = waves.mode_matrix([(MODES[mode], ports)], head.z0)
        if isinstance(found, Spec):
            done = _of_design(found, drive, edge, end, progress)
        else:
            done = _of_data(found, drive, edge, end)
    ohms = float(head.z0[ports[0] - 1]) * waves.IMPEDANCE_RATIO[MODES[mode]]
    trace = done.step.time, done.step.ohms(ohms)[:, 0], done.rise
    said = *notes, *done.notes, *filter(None, [done.problem])
    error = 2 * ohms * done.step.error
    return Tdr(head.name, *trace, mode, ports, ohms, error, not done.problem, said)


def _time(key: str, raw: object) -> float | None:
    if raw is None:
        return None
    with at_key(key, raw):
        try:
            value, unit = units.quantity(raw) if isinstance(raw, str) else (raw, None)
        except InputError:
            value, unit = None, None
        # The table of units has no seconds, and reads them as siemens.
        if unit not in (None, "S") or not isinstance(value, Real) or not 1e-15 <= float(value) < 1:
            raise InputError('give a time from 1 fs to below 1 s, like "40 ps"')
    return float(value)


def _driven(data: Data, mode: str, port: int, pair: Sequence[int] | None) -> tuple[int, ...]:
    if mode == "single":
        if pair is not None:
            raise InputError("a pair needs a mode. Add differential or common")
        return (checked_count("port", port, 1, data.ports),)
    require_conductors(data)
    if pair is not None:
        if port != 1:
            raise InputError("both the port and the pair say what is driven. Give one of them")
        return waves.modes_of([pair], data.ports)[0][1]
    pairs = default_pairs(data)
    with blame(f"in the {mode} mode a port is a pair"):
        return tuple(pairs[checked_count("port", port, 1, len(pairs)) - 1])


def _on_fixed_ports(spec: Spec) -> tuple[Spec, tuple[str, ...]]:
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


def _of_design(
    spec: Spec, drive: Array, rise: float | None, until: float | None, progress: Progress
) -> _Found:
    stop, notes, misses = float(spec.frequency[-1]), spec.warnings, []
    if not stop:
        raise InputError("the band is DC alone, which has no step. Raise the stop frequency")
    tapers = [section for section in spec.line if not section.uniform]
    delay, tapered = (wavelengths(part, stop) / stop for part in (spec.line, tapers))
    if rise is None:
        whole, varying = _USUAL_WAVELENGTHS
        slower = max(1, stop * delay / whole * spec.ports / 2, stop * tapered / varying)
        rise = _rounded_up(rise_time(stop) * slower)
        if slower > 1:
            notes += (
                f"the line is long, so the step is slower than the {seconds(rise_time(stop))} that "
                "its band allows. --rise sets a faster one",
            )
    elif rise < 0.99 * rise_time(stop):
        notes += (
            f"a rise of {seconds(rise)} reaches {hertz(rise_time(rise))}, above the design's band. "
            "Raise its stop frequency to be warned if the line's model does not hold there",
        )
    top, most = rise_time(rise, _SOLVED_EDGE), _MOST_ENTRIES // spec.ports**2
    # Loss slows the low frequencies that a slow step is made of.
    whole_trace = window(max(delay, wavelengths(spec.line, top / 4) / (top / 4)), rise)
    span = max(whole_trace, until or 0)  # later echoes fold into a shorter trace all the same
    excess = max(2 * first_count(rise, span, top) / most, top * tapered / _MOST_TAPERED)
    if excess > 1:
        raise InputError(
            f"a trace of {seconds(span)} is too long for a rise of {seconds(rise)}. "
            f"Give a rise of {seconds(_rounded_up(1.05 * excess * rise))} or more"
        )

    def reflection(f: Array) -> Array:
        progress(f"solving the line at {len(f)} frequencies, up to {hertz(top)}")
        done = solve_at(spec, f, 1e-5)
        misses.append(0.0 if done.ok else done.error_estimate or 0.0)
        return (drive @ done.s @ drive)[:, None]

    step = settled_step(reflection, rise, span, top, min(most, int(64 * span * top)))
    shown = step.time <= (until or span)
    step = Step(step.time[shown], step.reflected[shown], max(step.error, *misses))
    cause = "The line rings for long, or its model is not causal at this speed. Give a slower rise"
    return _judged(_Found(step, rise, notes), cause)


def _of_data(data: Data, drive: Array, rise: float | None, until: float | None) -> _Found:
    if len(data.f) < _FEWEST_SAMPLES:
        raise InputError(f"a step needs {_FEWEST_SAMPLES} frequencies or more. Give a wider sweep")
    if not abs(data.s @ drive).any():
        raise InputError("S is zero for this port, as if it was not measured. Choose another")
    fastest, least = (rise_time(data.f[-1], edge) for edge in (3, _LEAST_EDGE))
    if rise is not None and rise < least:
        raise InputError(
            f"the data ends at {hertz(data.f[-1])}, which is too low for a rise of "
            f"{seconds(rise)}. Give {seconds(_rounded_up(least))} or more"
        )
    first = _from_samples(data, drive, rise or _rounded_up(fastest), until)
    if first.rise < 0.99 * fastest:
        note = f"the band is narrow for a rise below {seconds(fastest)}: jumps ring by up to 1%"
        return replace(first, notes=(note, *first.notes))
    steps = np.diff(data.f[1:])
    if rise is None and first.step.error > _DOUBTFUL and steps[-1] > 2 * np.median(steps):
        for times in (2, 4, 8, 16):  # a slower step does without the sparse top of the band
            try:
                slower = _from_samples(data, drive, times * first.rise, until)
            except InputError:
                break
            if slower.step.error <= _DOUBTFUL and not slower.problem:
                note = "the samples at the top of the band are too far apart for a faster step"
                return replace(slower, notes=(note, *slower.notes))
    return first


def _from_samples(data: Data, drive: Array, rise: float, until: float | None) -> _Found:
    from ..adapters.even_grid import arrivals, on_grid, spacing_of

    f, notes, low = data.f, data.notes, float(data.f[data.f > 0][0])
    top = min(f[-1], rise_time(rise, _SOLVED_EDGE))
    spacing = spacing_of(f, top)
    period = 1 / spacing
    if period < 16 * rise:
        raise InputError(
            f"the data has too few samples below {hertz(top)} for a rise of {seconds(rise)}. "
            "Give a faster rise, or a finer sweep"
        )
    out = data.s @ drive
    back = out @ drive
    onward = out - back[:, None] * drive
    strongest = onward[:, abs(onward[f <= max(top / 3, low)]).mean(axis=0).argmax()]
    s = on_grid(f, np.c_[back, strongest], spacing, top)
    echo, through = arrivals(s, spacing, rise, low)
    if abs(strongest[f <= max(top / 3, low)]).mean() > 0.1 and not through < echo < period / 4:
        echo = 0.0  # a faint or folded echo says less of the length than the through path does
    delay = max(through, echo / 2)
    end = until or window(delay, rise)
    if low > 1.5 * spacing and low * max(end, window(delay, rise)) > _WIDEST_GAP:
        s = on_grid(*_carried_to_dc(data, drive, end), spacing, top)
        notes += (
            f"the data has no samples between 0 Hz and {hertz(low)}. It is a through path, and is "
            "carried on to DC along its delay. The level of the trace rests on that",
        )
    reach = 0.75 * period - 2 * rise
    found = _Found(step_of(s[:, :1], spacing, rise, min(end, reach)), rise, notes)
    coarse = f"Sweep in steps of {hertz(1 / (4 * max(end, window(delay, rise))))} or less"
    if 2 * delay > reach:
        return replace(
            found,
            problem=f"steps of {hertz(spacing)} are too coarse for a round trip of about "
            f"{seconds(2 * delay)}: late echoes may show as early ones. {coarse}",
        )
    if end > reach:
        note = f"steps of {hertz(spacing)} show no more than {seconds(reach)}. {coarse}"
        found = replace(found, notes=(*notes, note))
    cause = "Something shows before the step: the sweep is too coarse, starts too high, or is not"
    return _judged(found, f"{cause} causal. Sweep in fine, even steps from near DC")


def _carried_to_dc(data: Data, drive: Array, end: float) -> tuple[Array, Array]:
    from ..adapters.macromodel.descent import descent
    from ..adapters.macromodel.sampling import Samples

    above = data.f > 0
    if (below := descent(Samples(data.f, data.s))) is None:
        raise InputError(
            f"the data has no samples between 0 Hz and {hertz(data.f[above][0])}, and does not "
            f"show how it carries on there. A trace of {seconds(end)} needs a sweep from "
            f"{hertz(_WIDEST_GAP / end)} or lower"
        )
    s = np.concatenate([below.s, data.s[above]])
    return np.r_[below.f, data.f[above]], (drive @ s @ drive)[:, None]


def _judged(found: _Found, cause: str) -> _Found:
    words = f"the reflection is uncertain by {found.step.error:.1%} of the step. {cause}"
    if not found.step.error <= _WRONG:
        return replace(found, problem=words)
    return replace(found, notes=(*found.notes, words)) if found.step.error > _DOUBTFUL else found


def _rounded_up(time: float) -> float:
    """To two digits."""
    digit = 10 ** (np.floor(np.log10(time)) - 1)
    return float(f"{np.ceil(time / digit) * digit:.2g}")
