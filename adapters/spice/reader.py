"""Find the subcircuit in a netlist from any tool, leaving out all that is not a circuit.

A deck can hold commands that ngspice would run, so only definitions are passed on to it.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from ..common import DataError
from ..files import read_text
from .tlines import delay_in

MAX_MEGABYTES = 100
MAX_INCLUDES = 100
MAX_PINS = 1000
_DEFINITIONS = (".subckt", ".ends", ".param", ".model", ".func", ".global", ".temp", ".options")
_CONDITIONS = (".if", ".elseif", ".else", ".endif")
_SPELLINGS = {".macro": ".subckt", ".eom": ".ends", ".params": ".param"}
_SPELLINGS |= dict.fromkeys((".opt", ".option"), ".options")
# These ask for output or set where a run starts, which the check does for itself.
_REQUESTS = r"\.(ic|nodeset|save|probe|print|plot|meas|measure|backanno|title)"
# Those that change the circuit. Others tune the solver, or set variables of ngspice's shell.
_OPTIONS = r"\s(temp|tnom|scale|gmin|rshunt|cshunt)\s*=\s*([\w.+-]+|\{[^{}]*\})"
# What only PSpice and LTspice write. ngspice's own limit() has two arguments.
_FOREIGN = (
    r"(?<![\w.])(if|pwrs|stp|uplim|dnlim)\s*\(|\snoiseless\b|\s\$[ngd]_"
    r"|^\.model\s+\S+\s+(ako:|(res|cap|ind|[vi]switch)\b)"
)
# Models that open files or programs.
_OUTSIDE_WORLD = r"\.model[\s(),=]+[^\s(),=]+[\s(),=]+(d_|file|table\dd|xfer)"
_REMARK = r"(?:[ \t]+(?:;|\$|//).*)?[ \t]*$"
_CORNER = r"[\w+-]+(?:\.\d[\w+-]*)*"  # a section's name, such as tt-1.8v
_SECTION = rf"(?im)^[ \t]*\.lib[ \t]+({_CORNER}){_REMARK}((?s:.*?))(?:^[ \t]*\.endl.*|\Z)"
# ".lib" with one bare word starts a section, and includes nothing.
_INCLUDE = re.compile(
    rf"(?im)^[ \t]*\.(inc\w*|lib(?![ \t]+{_CORNER}{_REMARK}))[ \t]+(\"[^\"\n]*\"|'[^'\n]*'|\S)(.*)"
)


@dataclass(frozen=True)
class Subcircuit:
    name: str
    lines: tuple[str, ...]  # every definition that it may need
    pins: tuple[int | None, ...]  # the port of each pin, from 0; None for a reference pin
    delays: tuple[float | None, ...] = ()  # seconds, of each T line; None for an expression
    passive: bool = False  # whether it was written from a model that is proven so
    dialect: str | None = None  # the compatibility mode that ngspice needs for it

    @property
    def ports(self) -> int:
        return sum(pin is not None for pin in self.pins)

    @property
    def call(self) -> str:
        """The card that puts port k, from 0, between the node n<k> and ground."""
        nodes = " ".join("0" if port is None else f"n{port}" for port in self.pins)
        return f"xdut {nodes} {self.name}"


class _Line(NamedTuple):
    text: str
    number: int
    file: str  # "" for the one that was asked for

    @property
    def place(self) -> str:
        return f"line {self.number}" + (f" of {self.file}" if self.file else "")


def read(path: Path, ports: int, name: str | None = None) -> Subcircuit:
    return _subcircuit(_with_includes(path, [path]), ports, name)


def parse(text: str, ports: int, name: str | None = None) -> Subcircuit:
    return _subcircuit(_lines(text), ports, name)


def heading(path: Path, name: str | None = None) -> tuple[str, list[str], list[str]]:
    """A subcircuit's name and pins as the file spells them, and the comments that lead up to it."""
    lines = list(_with_includes(path, [path]))
    wanted = [".subckt", *_chosen([card.text for card in _definitions(lines)], name)]
    heads = (card for card in _cards(lines) if re.match(r"(?i)\.(subckt|macro) ", card.text))
    head = next(card for card in heads if _names(card.text.lower())[1:] == wanted[1:])
    _, name, *pins = _names(head.text)
    if not 0 < len(set(wanted[2:])) == len(pins) <= MAX_PINS:
        raise DataError(
            f"{head.place}: .subckt {name[:60]} needs 1 to {MAX_PINS} pins, each with a name of "
            "its own. Correct the line"
        )
    above = takewhile(lambda line: line.place != head.place, lines)
    lead = re.split(r"(?im)^[ \t]*\.ends", "\n".join(line.text for line in above))[-1]
    return name, pins, [" ".join(c.split()) for c in re.findall(r"(?m)^[^\S\n]*\*(.*)", lead)]


def _lines(text: str, file: str = "") -> Iterator[_Line]:
    return (_Line(line, n, file) for n, line in enumerate(text.split("\n"), 1) if line)


def _with_includes(path: Path, opened: list[Path], section: str | None = None) -> Iterator[_Line]:
    """The lines of a file, or of one `.lib` section of it, with all that it includes in place."""
    text = _in_force(read_text(path, MAX_MEGABYTES), section, path.name)
    for line in _lines(text, file="" if path == opened[0] else str(path)):
        if not (match := _INCLUDE.match(line.text)):
            yield line
            continue
        name, part = match[2] + re.split(r"\s(?:;|\$|//)", match[3])[0].rstrip(), None
        if match[1].lower() == "lib" and (two := re.fullmatch(rf"(.*\S)\s+({_CORNER})", name)):
            name, part = two.groups()
        places = [folder / name.strip("\"'") for folder in (path.parent, Path(), opened[0].parent)]
        opened.append(target := next(filter(Path.is_file, places), places[0]))
        if len(opened) > MAX_INCLUDES or not target.is_file():
            raise DataError(
                f"{line.place}: {line.text.strip()[:80]!r} is missing, or is past the limit of "
                f"{MAX_INCLUDES} included files. Put the subcircuit into one file"
            )
        yield from _with_includes(target, opened, part)


def _in_force(text: str, section: str | None, file: str) -> str:
    """That section. Else the whole text, less its sections if it picks from them itself.

    Each line keeps its number.
    """
    if not section:
        outside = re.sub(_SECTION, lambda match: "\n" * match[0].count("\n"), text)
        picks = any(match[1].lower() == "lib" for match in _INCLUDE.finditer(outside))
        return outside if picks else text
    for match in re.finditer(_SECTION, text):
        if match[1].lower() == section.lower():
            return "\n" * text.count("\n", 0, match.start()) + match[2]
    raise DataError(f"{file} has no section {section}. Correct the .lib line")


def _subcircuit(given: Iterable[_Line], ports: int, name: str | None) -> Subcircuit:
    """Pins are p1..pP, or p1..pP ref, or p1 ref1 .. pP refP."""
    cards = list(_definitions(given))
    lines = tuple(card.text for card in cards)
    found, *nodes = _chosen(lines, name)
    layouts: list[list[int | None]] = [
        [*range(ports)],
        [*range(ports), None],
        [pin for port in range(ports) for pin in (port, None)],
    ]
    for pins in layouts:
        if len(pins) == len(nodes):
            used = _cards_of(found, cards)
            delays = tuple(_delay(card) for card in used if card.text[0] == "t")
            return Subcircuit(found, lines, tuple(pins), delays, dialect=_dialect(lines))
    raise DataError(
        f".subckt {found} has {len(nodes)} pins, but the reference has {ports} ports. "
        f"It needs {ports} pins, or {ports + 1} with the reference pin last"
    )


def _dialect(lines: Sequence[str]) -> str | None:
    """The mode in which KiCad runs ngspice, if some line needs it."""
    text = "\n".join(lines)
    limits = (text[m.end() : m.end() + 2000] for m in re.finditer(r"(?<![\w.])limit\s*\(", text))
    return "ltpsa" if re.search(_FOREIGN, text, re.M) or 3 in map(_arguments, limits) else None


def _arguments(text: str) -> int:
    """How many a call has, from the text after its opening bracket."""
    depth, count = 0, 1
    for mark in re.findall(r"[(),]", text):
        if (depth := depth + (mark == "(") - (mark == ")")) < 0:
            break
        count += mark == "," and not depth
    return count


def _chosen(lines: Sequence[str], name: str | None) -> list[str]:
    """The name and the pins of the subcircuit that is asked for, or of the one that none calls."""
    heads = [_names(line) for line in lines if line.startswith(".subckt ")]
    known = {head[1]: head[1:] for head in heads if len(head) > 1}
    called = {_names(line)[-1] for line in lines if line.startswith("x")}
    found = [n for n in known if (n == name.lower() if name else n not in called)]
    if len(found) != 1:
        raise DataError(
            f"the subcircuits here are: {', '.join(list(known)[:10]) or 'none'}. "
            "Give a file with one .subckt, or name one of them (--subckt)"
        )
    return known[found[0]]


def _cards_of(name: str, cards: list[_Line]) -> Iterator[_Line]:
    """Those of a subcircuit and of all that it calls. A library's other parts may be anything."""
    bodies, inside = defaultdict(list), []
    for card in cards:
        if card.text.startswith(".subckt"):
            inside.append("".join(_names(card.text)[1:2]))
        elif card.text.startswith(".ends"):
            del inside[-1:]
        elif inside:
            bodies[inside[-1]].append(card)
    waiting = [name]
    while waiting:
        body = bodies.pop(waiting.pop(), [])
        waiting += [_names(card.text)[-1] for card in body if card.text[0] == "x"]
        yield from body


def _delay(card: _Line) -> float | None:
    try:
        return delay_in(card.text)
    except DataError as error:
        raise DataError(f"{card.place}, the T line {card.text.split()[0][:20]}: {error}") from None


def _names(line: str) -> list[str]:
    """The words of a line, up to its parameters."""
    return re.sub(r"[(),]", " ", re.split(r"(?i)params:|\s\w+\s*=", line)[0]).split()


def _definitions(lines: Iterable[_Line]) -> Iterator[_Line]:
    """The cards that define something, in lower case."""
    depth, in_control = 0, False
    for card in _cards(lines):
        line = re.sub(r"^\.(if|elseif)\(", r".\1 (", card.text.lower())
        word, gap, rest = line.partition(" ")
        word = _SPELLINGS.get(word, word)
        line, defines = word + gap + rest, word in _DEFINITIONS + _CONDITIONS
        in_control = (in_control or word.startswith(".control")) and word != ".endc"
        if in_control or word == ".endc" or not (depth or defines):
            continue
        if word == ".options":
            line = " ".join([word, *map("=".join, re.findall(_OPTIONS, line))])
        if line == ".options" or (word[0] == "." and re.fullmatch(_REQUESTS, word)):
            continue
        if not (defines or word[0].isalpha()) or re.match(_OUTSIDE_WORLD, line):
            raise DataError(
                f"{card.place}: {line[:40]!r} is not part of a plain circuit. Remove it"
            )
        depth += (word == ".subckt") - (word == ".ends")
        if depth < 0:
            raise DataError(f"{card.place}: this .ends has no .subckt. Remove it")
        yield _Line(line, card.number, card.file)
    if depth:
        raise DataError("a .subckt has no .ends, so the file may be cut off. Write it again")


def _cards(lines: Iterable[_Line]) -> list[_Line]:
    """Lines without comments, and with their continuations joined."""
    cards: list[tuple[_Line, list[str]]] = []
    continued = False
    for line in lines:
        # $N_0001 is a node of PSpice's.
        text = " ".join(re.split(r";|^\s*\$|(?:^|\s)(?:\$(?![NGDngd]_)|//)", line.text)[0].split())
        if not text or text[0] == "*":
            continue
        joins, continued = continued or text[0] == "+", text.endswith("\\\\")
        text = text.rstrip("\\ ") if continued else text
        if joins and cards:
            cards[-1][1].append(text.removeprefix("+"))
        elif text:
            cards.append((line, [text]))
    return [_Line(" ".join(pieces), first.number, first.file) for first, pieces in cards]
