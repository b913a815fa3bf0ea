"""The commands for board and schematic tools: layout and symbol."""

from pathlib import Path
from typing import Any

import click

from . import options
from .options import PATH, design_at
from .terminal import conclude, progress


@click.command()
@click.argument("design", type=PATH)
@options.output("FILE.dxf|.svg|.kicad_mod", "A drawing, or a KiCad footprint.")
@options.part
@options.parameters
@options.numbering
@options.as_json
def layout(
    design: Path, output: Path, parameters: dict[str, str], as_json: bool, **rest: Any
) -> int:
    """Write the copper's outline at true size, in mm."""
    from ..outputs.layout import layout

    with progress() as note:
        note("tracing the outline")
        done = layout(design_at(design, parameters, output), output, **rest)
    size = f"{done['length'] * 1e3:.5g} by {done['width'] * 1e3:.5g} mm"
    parts = f"{done['polygons']} polygon{'s' * (done['polygons'] > 1)}, {done['points']} points"
    parts += f", {done['vias']} vias" if done["vias"] else ""
    copper = f"{size} on {', '.join(done['layers'])}; {parts}"
    return conclude(done, as_json, ("file", str(output)), ("copper", copper))


@click.command()
@click.argument("netlist", type=PATH)
@options.output("FILE.asy|.kicad_sym", "A symbol for LTspice, or for KiCad.")
@click.option("--subckt", help="Which subcircuit, if the file has several.")
@options.numbering
@options.as_json
def symbol(netlist: Path, output: Path, as_json: bool, **rest: Any) -> int:
    """Write a schematic symbol that calls a subcircuit."""
    from ..outputs.symbol import symbol

    done = symbol(netlist, output, **rest)
    sides = {"left": done["left"], "right": done["right"], "reference": done["reference"]}
    rows = [(side, ", ".join(pins)) for side, pins in sides.items() if pins]
    return conclude(done, as_json, ("file", str(output)), ("netlist", done["netlist"]), *rows)


COMMANDS = (layout, symbol)
