"""`symbol`: a schematic symbol for a subcircuit from any tool."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from ..adapters.cad.symbols import SymbolBox, kicad, ltspice
from ..adapters.files import require_suffix, same_file, write_files
from ..adapters.spice.reader import heading
from ..adapters.spice.writer import subcircuit_name
from ..design.numbering import NUMBERINGS, stated_numbering
from ..design.port_nodes import stated_nodes
from ..design.values import at_key, choice
from ..errors import InputError, error_context, excerpt
from ..wording import Outcome, outcome

_WRITERS = {".asy": ltspice, ".kicad_sym": kicad}
_REFERENCE = r"(?i)0|(.*_|p\d+|[ad])?(ref|reference|gnd|ground|com|common|vss)(_.*|\d*)"


class Symbol(Outcome):
    """The summary that `symbol` returns: a dict with the keys of `Outcome` and these.

    Attributes
    ----------
    left, right : list of str
        The names of the pins on each side, from the top.
    reference : list of str
        The names of the reference pins, which are drawn at the bottom.
    netlist : str
        The netlist's path, as written in the symbol.
    """

    left: list[str]
    right: list[str]
    reference: list[str]
    netlist: str


def symbol(
    netlist: str | os.PathLike[str],
    path: str | os.PathLike[str],
    *,
    subckt: str | None = None,
    numbering: str | None = None,
) -> Symbol:
    """Write a schematic symbol for a subcircuit, with near ends left and far ends right.

    The pins of an exported network are named after the nodes of its ports.

    Parameters
    ----------
    netlist : str or path
        A SPICE file that defines the subcircuit. It may come from any tool.
    path : str or path
        The file to write: .asy for LTspice, or .kicad_sym for KiCad.
    subckt : str, optional
        The name of the subcircuit. By default, the only one that no other calls.
    numbering : {"near-far", "through"}, optional
        Which ports are near ends: the first half, or the odd ones. By default the netlist's header
        decides. If it does not say, the first half are, with a warning for over two ports.

    Returns
    -------
    dict
        `name`, `ok`, `problems` and `warnings`; the names of the `left`, `right` and `reference`
        pins; and the path of the `netlist` as written in the symbol, relative where possible.

    Raises
    ------
    InputError
        If the subcircuit cannot be read, the suffix is unknown, or the format cannot spell a name.
    """
    netlist, path = Path(netlist), Path(path)
    with error_context(path):
        writer = _WRITERS[require_suffix(path, _WRITERS)]
    with error_context(netlist):
        if numbering is not None:
            with at_key("numbering", numbering):
                choice(numbering, NUMBERINGS)
        name, pins, comments = heading(netlist, subckt)
        below, notes = _references(pins)
        ports = [k for k in range(len(pins)) if k not in below]
        numbering = numbering or stated_numbering(comments)
        nodes = stated_nodes(comments)
        if numbering not in NUMBERINGS and len(ports) > 2 and not nodes:
            notes.append(
                "the netlist does not say which ports are near ends, so the first half are on the "
                "left. If 1 leads to 2 and 3 to 4, give --numbering through"
            )
        half = max(1, len(ports) // 2) if nodes else (len(ports) + 1) // 2  # a divider fans out
        sides = (
            (ports[::2], ports[1::2]) if numbering == "through" else (ports[:half], ports[half:])
        )
        file = _relative_path(netlist, path.parent)
    # An export's file keeps the letters of its name that SPICE cannot spell.
    respelt = not netlist.stem.isascii() and subcircuit_name(netlist.stem) == name
    title = netlist.stem if respelt else name
    labels = [_label(nodes[pin]) if pin in nodes else pin for pin in pins]
    if len({label.lower() for label in labels}) < len(pins):  # a simulator may join such pins
        labels = [f"{pin}_{labels[k]}" if pin in nodes else pin for k, pin in enumerate(pins)]
    with error_context(path):
        if same_file(netlist, path):
            raise InputError("this is the netlist, and would be overwritten. Choose another name")
        write_files({path: writer(SymbolBox(name, file, pins, *sides, below, title, labels))})
    left, right, reference = ([labels[k] for k in side] for side in (*sides, below))
    return Symbol(**outcome(name, notes), left=left, right=right, reference=reference, netlist=file)


def _label(node: str) -> str:
    """A node's name in letters that both formats can spell. A comment has others as escapes."""
    return re.sub(r"[^A-Za-z0-9_.+-]+", "_", node)


def _references(pins: Sequence[str]) -> tuple[list[int], list[str]]:
    """The indices of the reference pins, and a warning if they are a guess."""
    named = [k for k, pin in enumerate(pins) if re.fullmatch(_REFERENCE, pin)]
    if named or len(pins) % 2 == 0 or len(pins) == 1 or re.fullmatch(r"(?i)p(ort)?_?\d+", pins[-1]):
        return named, []
    return [len(pins) - 1], [f"the last pin, {pins[-1]}, is drawn as the reference"]


def _relative_path(netlist: Path, folder: Path) -> str:
    """The netlist's path from `folder`, so that the two files can be moved together."""
    try:
        way = Path(os.path.relpath(netlist.parent.resolve() / netlist.name, folder.resolve()))
    except ValueError:  # on another drive
        way = netlist.resolve()
    if not str(way).isprintable() or re.search(r'[;$"]', str(way)):
        raise InputError(
            f'a deck cannot include {excerpt(str(way))}, for its ; $ " or control character. '
            "Give a copy with a plainer name"
        )
    return way.as_posix()
