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
_DEFINITIONS = (".subckt", ".ends", ".param", ".model", ".func", ".global")
# Models that open files or programs.
_OUTSIDE_WORLD = r"\.model[\s(),=]+[^\s(),=]+[\s(),=]+(d_|file|table\dd|xfer)"
_REMARK = r"(?:[ \t]+(?:;|\$|//).*)?[ \t]*$"
_SECTION = rf"(?im)^[ \t]*\.lib[ \t]+(\w+){_REMARK}((?s:.*?))(?:^[ \t]*\.endl.*|\Z)"
# ".lib" with one bare word starts a section, and includes nothing.
_INCLUDE = re.compile(
    rf"(?im)^[ \t]*\.(inc\w*|lib(?![ \t]+\w+{_REMARK}))[ \t]+(\"[^\"\n]*\"|'[^'\n]*'|\S)(.*)"
)


@dataclass(frozen=True)
class Subcircuit:
    name: str
    lines: tuple[str, ...]  # every definition that it may need
    pins: tuple[int | None, ...]  # the port of each pin, from 0; None for a reference pin
    delays: tuple[float | None, ...] = ()  # seconds, of each T line; None for an expression
    passive: bool = False  # whether it was written from a model that is proven so

    @property
    def ports(self) -> int:
        return sum(pin is not None for pin in self.pins)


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
    heads = (card for card in _cards(lines) if card.text[:7].lower() == ".subckt")
    head = next(card for card in heads if _names(card.text.lower()) == wanted)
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
        if match[1].lower() == "lib" and (two := re.fullmatch(r"(.*\S)\s+(\w+)", name)):
            name, part = two.groups()
        opened.append(target := path.parent / name.strip("\"'"))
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
            return Subcircuit(found, lines, tuple(pins), delays)
    raise DataError(
        f".subckt {found} has {len(nodes)} pins, but the reference has {ports} ports. "
        f"It needs {ports} pins, or {ports + 1} with the reference pin last"
    )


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
        line = card.text.lower()
        word = line.split()[0]
        in_control = (in_control or word.startswith(".control")) and word != ".endc"
        if in_control or word == ".endc" or (not depth and word not in _DEFINITIONS):
            continue
        if not (word in _DEFINITIONS or word[0].isalpha()) or re.match(_OUTSIDE_WORLD, line):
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
    for line in lines:
        text = " ".join(re.split(r";|(?:^|\s)(?:\$|//)", line.text)[0].split())
        if text.startswith("+") and cards:
            cards[-1][1].append(text[1:])
        elif text and text[0] != "*":
            cards.append((line, [text]))
    return [_Line(" ".join(pieces), first.number, first.file) for first, pieces in cards]
