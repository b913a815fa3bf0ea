"""`symbol`: a schematic symbol for a subcircuit from any tool."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from ..adapters.cad.symbols import SymbolBox, kicad, ltspice
from ..adapters.files import format_of, same_file, write_files
from ..adapters.spice.reader import heading
from ..design.numbering import NUMBERINGS, stated_numbering
from ..design.values import at_key, choice
from ..errors import InputError, error_context, shown
from ..wording import Outcome, outcome

_WRITERS = {".asy": ltspice, ".kicad_sym": kicad}
_REFERENCE = r"(?i)0|(.*_|p\d+|[ad])?(ref|reference|gnd|ground|com|common|vss)(_.*|\d*)"


class Symbol(Outcome):
    left: list[str]  # pins, from the top
    right: list[str]
    reference: list[str]
    netlist: str  # as the symbol names it


def symbol(
    netlist: str | os.PathLike[str],
    path: str | os.PathLike[str],
    *,
    subckt: str | None = None,
    numbering: str | None = None,
) -> Symbol:
    """Write an .asy or a .kicad_sym, with near ends on the left and far ends on the right.

    `numbering` says which ports those are, in place of what the netlist's header says.
    """
    netlist, path = Path(netlist), Path(path)
    with error_context(path):
        writer = _WRITERS[format_of(path, _WRITERS)]
    with error_context(netlist):
        if numbering is not None:
            with at_key("numbering", numbering):
                choice(numbering, NUMBERINGS)
        name, pins, comments = heading(netlist, subckt)
        below, notes = _references(pins)
        ports = [k for k in range(len(pins)) if k not in below]
        numbering = numbering or stated_numbering(comments)
        if numbering not in NUMBERINGS and len(ports) > 2:
            notes.append(
                "the netlist does not say which ports are near ends, so the first half are on the "
                "left. If 1 leads to 2 and 3 to 4, give --numbering through"
            )
        half = (len(ports) + 1) // 2
        sides = (
            (ports[::2], ports[1::2]) if numbering == "through" else (ports[:half], ports[half:])
        )
        file = _relative_path(netlist, path.parent)
    with error_context(path):
        if same_file(netlist, path):
            raise InputError("this is the netlist, and would be overwritten. Choose another name")
        write_files({path: writer(SymbolBox(name, file, pins, *sides, below))})
    left, right, reference = ([pins[k] for k in side] for side in (*sides, below))
    return Symbol(**outcome(name, notes), left=left, right=right, reference=reference, netlist=file)


def _references(pins: Sequence[str]) -> tuple[list[int], list[str]]:
    """The pins that are no ports, and a warning if that is a guess."""
    named = [k for k, pin in enumerate(pins) if re.fullmatch(_REFERENCE, pin)]
    if named or len(pins) % 2 == 0 or len(pins) == 1 or re.fullmatch(r"(?i)p(ort)?_?\d+", pins[-1]):
        return named, []
    return [len(pins) - 1], [f"the last pin, {pins[-1]}, is drawn as the reference"]


def _relative_path(netlist: Path, folder: Path) -> str:
    """Relative, so that the two files can move together."""
    try:
        way = Path(os.path.relpath(netlist.parent.resolve() / netlist.name, folder.resolve()))
    except ValueError:  # on another drive
        way = netlist.resolve()
    if not str(way).isprintable() or re.search(r'[;$"]', str(way)):
        raise InputError(
            f'a deck cannot include {shown(str(way))}, for its ; $ " or control character. '
            "Give a copy with a plainer name"
        )
    return way.as_posix()
