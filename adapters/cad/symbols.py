"""A box with pins, for LTspice and for KiCad, that calls a subcircuit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..common import DataError
from .artwork import mm
from .footprint import quote

_KICAD_GRID = 2.54  # mm
_LTSPICE_GRID = 16


@dataclass(frozen=True)
class SymbolBox:
    """A symbol's body and pins. Sizes are in grid steps from its middle, with y down the page."""

    subcircuit: str
    file: str  # the netlist that defines it
    pins: Sequence[str]  # in the subcircuit's order
    left: Sequence[int]  # indices of pins, from the top
    right: Sequence[int]
    below: Sequence[int]  # from the left
    title: str  # the name that KiCad shows
    labels: Sequence[str]  # what is shown of each pin

    @property
    def half_width(self) -> int:
        longest = max((len(self.labels[k]) for k in (*self.left, *self.right)), default=0)
        return 2 + longest + len(self.below)

    @property
    def top(self) -> int:
        return -max(len(self.left), len(self.right)) - 1

    @property
    def bottom(self) -> int:
        return -self.top + max((len(self.labels[k]) for k in self.below), default=0)

    def places(self) -> Iterator[tuple[int, str, int, int]]:
        """Each pin's index and side, and the point where a wire meets it."""
        reach, first = self.half_width + 1, self.top + 2
        yield from ((k, "LEFT", -reach, first + 2 * n) for n, k in enumerate(self.left))
        yield from ((k, "RIGHT", reach, first + 2 * n) for n, k in enumerate(self.right))
        for n, k in enumerate(self.below):
            yield k, "BOTTOM", 2 * n + 1 - len(self.below), self.bottom + 1


def ltspice(box: SymbolBox) -> bytes:
    g = _LTSPICE_GRID
    side, top, bottom = g * (box.half_width + 1), g * box.top, g * (box.bottom + 1)
    lines = [
        "Version 4",
        "SymbolType BLOCK",
        f"RECTANGLE Normal {-side} {top} {side} {bottom}",
        f"WINDOW 0 0 {top - 2 * g} Bottom 2",
        f"WINDOW 3 0 {top} Bottom 2",
        "SYMATTR Prefix X",
        f"SYMATTR Value {box.subcircuit}",
        f"SYMATTR ModelFile {box.file}",
    ]
    for k, where, x, y in sorted(box.places()):
        lines += [f"PIN {g * x} {g * y} {where} 8", f"PINATTR PinName {box.labels[k]}"]
        lines.append(f"PINATTR SpiceOrder {k + 1}")
    try:
        return "\r\n".join([*lines, ""]).encode("cp1252")
    except UnicodeEncodeError as error:
        raise DataError(
            f"an LTspice symbol cannot spell {error.object[error.start : error.end]!r}. "
            "Use Latin letters for the netlist's path, its subcircuit and its pins"
        ) from None


def kicad(box: SymbolBox) -> bytes:
    """A library of one symbol. Its pins are numbered in the subcircuit's order."""
    g, font = _KICAD_GRID, "(effects (font (size 1.27 1.27)){})"
    name = "".join(c if c.isalnum() or c in "-+." else "_" for c in box.title)
    properties = {
        "Reference": "X",
        "Value": box.title,
        "Footprint": "",
        "Datasheet": "",
        "Sim.Device": "SUBCKT",
        "Sim.Library": box.file,
        "Sim.Name": box.subcircuit,
        "Sim.Pins": " ".join(f"{k}={pin}" for k, pin in enumerate(box.pins, 1)),
    }
    lines = [
        "(kicad_symbol_lib (version 20220914) (generator nutl)",
        f'  (symbol "{name}" (pin_names (offset 1.016)) (in_bom no) (on_board yes)',
    ]
    for k, (key, value) in enumerate(properties.items()):
        at, hide = (g * (1.5 - k - box.top), "") if k < 2 else (0, " hide")
        lines.append(f'    (property "{key}" {quote(value)} (at 0 {mm(at)} 0) {font.format(hide)})')
    lines += [
        f'    (symbol "{name}_1_1"',
        f"      (rectangle (start {mm(-g * box.half_width, -g * box.top)}) "
        f"(end {mm(g * box.half_width, -g * box.bottom)})",
        "        (stroke (width 0.254) (type default)) (fill (type background)))",
    ]
    for k, where, x, y in sorted(box.places()):
        angle, shown = {"LEFT": 0, "RIGHT": 180, "BOTTOM": 90}[where], font.format("")
        lines += [
            f"      (pin passive line (at {mm(g * x, -g * y)} {angle}) (length {g})",
            f'        (name {quote(box.labels[k])} {shown}) (number "{k + 1}" {shown}))',
        ]
    return "\n".join([*lines, "    )", "  )", ")", ""]).encode()
