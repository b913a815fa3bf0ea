"""Numbers and summaries in words, for messages, the terminal and the report."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypedDict

_PREFIXES = dict(zip(range(-15, 15, 3), [*"fpnum", "", *"kMGT"], strict=True))


class Outcome(TypedDict):
    """How every command's summary starts."""

    name: str
    ok: bool
    problems: list[str]
    warnings: list[str]


def outcome(name: str, notes: Iterable[str], problems: Iterable[str] = ()) -> Outcome:
    faults = list(problems)
    warnings = [note for note in notes if note not in faults]
    return Outcome(name=name, ok=not faults, problems=faults, warnings=warnings)


def scale_for(size: float, unit: str) -> tuple[float, str]:
    """The multiple of the unit that suits `size`, and its name: (1e9, "GHz")."""
    power = 3 * math.floor(math.log10(size * 1.00001) / 3) if 0 < size < math.inf else 0
    power = min(max(power, -15), 12)
    return 10.0**power, _PREFIXES[power] + unit


def hertz(f: float) -> str:
    scale, unit = scale_for(f, "Hz")
    return f"{f / scale:.4g} {unit}" if f < math.inf else "infinity"


def seconds(t: float) -> str:
    scale, unit = scale_for(t, "s")
    return f"{t / scale:.4g} {unit}"


def model_size(order: int, delays: Sequence[float]) -> str:
    if not delays:
        return f"order {order}"
    count = f"{len(delays)} delays of up to" if delays[1:] else "a delay of"
    return f"order {order} with {count} {seconds(max(delays))}"


def signal_limits(model: Mapping[str, Any]) -> Iterator[str]:
    """What a transient may ask of the model that a summary describes."""
    if not model.get("largest_step"):  # older summaries have none
        return
    if model["fastest_edge"]:
        yield (
            f"fastest edge (10-90%): {seconds(model['fastest_edge'])} as a straight ramp, "
            f"{seconds(model['fastest_gaussian_edge'])} if Gaussian"
        )
    else:
        yield "fastest edge: none, as the band does not reach DC. Use a carrier within the band"
    yield f"largest time step: {seconds(model['largest_step'])}"


def verdict(summary: Mapping[str, Any]) -> str:
    if not summary["ok"]:
        return "NOT OK"
    unchecked = summary.get("spice", {}).get("status") == "skipped"
    return "ok, but not checked in ngspice" if unchecked else "ok"


def _in_ohms_and_decibels(figures: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    errors = [
        text.format(factor * figures[key])
        for key, factor, text in (
            ("impedance_error", 100, "impedance {:.3g}%"),
            ("resistance_error", 100, "its real part {:.3g}%"),
            ("transmission_error_db", 1, "transmission {:.2g} dB"),
        )
        if figures.get(key) is not None
    ]
    if errors:
        part = f"as a {figures['part']} part, " if figures.get("part") else ""
        yield "", f"{part}off by at most: {', '.join(errors)}"


def findings(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """A label and a line for each part that a summary has."""
    if (solver := summary.get("solver")) and solver["method"]:
        estimate, condition = solver["error_estimate"], solver.get("condition_number")
        error = "no error control" if estimate is None else f"error about {estimate:.1e}"
        tail = f", condition number {condition:.2g}" if condition else ""
        yield "solver", f"{solver['method']}, {solver['steps']} steps, {error}{tail}"
    if model := summary.get("macromodel"):
        state = "passive" if model["passive"] else "NOT passive"
        band = " to ".join(map(hertz, model["band"]))
        error = f"error {model['max_error']:.1e} (limit {model['tolerance']:g})"
        size = model_size(model["order"], model.get("delays", ()))  # older summaries have none
        yield "macromodel", f"{size}, {state}, {error}, {band}"
        yield from _in_ohms_and_decibels(model)
        if limits := "; ".join(signal_limits(model)):
            yield "transient", limits
    if worst := summary.get("crosstalk"):
        ends = f"near end {worst['near_end_db']:.1f} dB, far end {worst['far_end_db']:.1f} dB"
        yield "crosstalk", f"at worst: {ends}; ports are numbered {summary['numbering']}"
    if spice := summary.get("spice"):
        yield "ngspice", " in ".join(filter(None, [spice["status"], spice["simulator"]]))
        assumed = summary.get("macromodel", {}).get("dc_assumed")
        errors = [
            f"{label} {spice[f'{key}_error']:.1e}{unit} (limit {spice[f'{key}_limit']:g})"
            for key, label, unit in (
                ("dc", "from the assumed DC" if assumed else "DC", ""),
                ("ac", "AC", ""),
                ("transient", "transient", " V"),
            )
            if spice[f"{key}_error"] is not None
        ]
        if errors:
            yield "", "errors: " + ", ".join(errors)
        yield from _in_ohms_and_decibels(spice)
    worst_of = {"passivity": ": singular value {:.6g}", "reciprocity": ": |Sij - Sji| {:.3g}"}
    for name in ("passivity", "reciprocity", "causality"):
        if measure := summary.get(name):
            worst = f"worst at {hertz(measure['worst_frequency'])}{worst_of.get(name, '')}"
            fault = worst.format(measure["worst"]) if measure["worst"] else "no fault"
            yield name, f"{measure['percent']:.2f}% ({measure['grade']}), {fault}"
