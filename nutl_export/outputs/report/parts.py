"""A network's parts in words: beside their symbols, and in a table."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from html import escape

from ...adapters.common import Array
from ...analysis.profile import profile
from ...design.model import Design, Spec
from ...design.network import GROUND, Body, Line, Lumped, Measured, Network
from ...solver.profiles.shapes import Profile
from .figures import span, with_unit

MAX_ROWS = 200


def line_design(spec: Spec, line: Line) -> Design:
    """One line of a network, as a design of its own."""
    alone = Network.of_line(line.sections)
    return replace(spec, network=alone, ports=len(alone.ports), goals=()).as_design()


def is_tapered(line: Line) -> bool:
    first, *others = line.sections
    return bool(others) or any(isinstance(value, Profile) for value in first.values.values())


def open_ends(network: Network) -> set[int]:
    pins = Counter(node for part in network.parts for node in part.nodes)
    return {node for node, count in pins.items() if count == 1} - {GROUND, *network.ports}


def describe(spec: Spec, body: Body) -> str:
    if isinstance(body, Lumped):
        values = (body.resistance, "ohm"), (body.inductance, "H"), (body.capacitance, "F")
        words = [with_unit(value, unit, 4) for value, unit in values if 0 < value < math.inf]
    elif isinstance(body, Measured):
        return body.file
    elif isinstance(body, Line):
        table = profile(line_design(spec, body), 41 if is_tapered(body) else 2)
        words = [with_unit(table["x_m"][-1], "m", 4)]
        if "impedance_ohm" in table:
            words.append(_ohms_along(table["impedance_ohm"]))
        elif "differential_ohm" in table:
            words.append(f"{_ohms_along(table['differential_ohm'])} diff.")
    return ", ".join(words).replace("ohm", "Ω") or "0 Ω"


def _ohms_along(ohms: Array) -> str:
    """Their range, with the higher first if the line falls from its near end to its far end."""
    low, falls, high = span(ohms, "ohm").removesuffix(" ohm").partition(" to ")
    plain = falls and "ohm" not in low + high
    return f"{high} to {low} ohm" if plain and ohms[0] > ohms[-1] else span(ohms, "ohm")


def parts_table(spec: Spec, values: dict[Body, str]) -> str:
    """HTML, for the first MAX_ROWS parts. `values` describes their bodies."""
    network = spec.network
    names = dict(enumerate(network.nodes)) | dict.fromkeys(open_ends(network), "open")

    def rows() -> Iterator[str]:
        yield "<tr><th>part</th><th>kind</th><th>value</th><th>nodes</th></tr>"
        for part in network.parts[:MAX_ROWS]:
            kind = {Line: "line", Lumped: "lumped", Measured: "data"}[type(part.body)]
            cells = part.name, kind, values[part.body], ", ".join(names[n] for n in part.nodes)
            yield f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"

    return '<table class="parts">' + "\n".join(rows()) + "</table>"
