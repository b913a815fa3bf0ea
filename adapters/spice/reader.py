"""Find the subcircuit in a netlist from any tool, leaving out all that is not a circuit.

A deck can hold commands that ngspice would run, so only definitions are passed on to it.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..common import DataError
from ..files import read_text
from .tlines import delay_in

MOST_MEGABYTES = 100
MOST_INCLUDES = 100
MOST_PINS = 1000
_DEFINITIONS = (".subckt", ".ends", ".param", ".model", ".func", ".global")
# Models that open files or programs.
_OUTSIDE_WORLD = r"\.model[\s(),=]+[^\s(),=]+[\s(),=]+(d_|file|table\dd|xfer)"
_REMARK = r"(?:[ \t]+(?:;|\$|//).*)?[ \t]*$"
_SECTION = rf"(?im)^[ \t]*\.lib[ \t]+(\w+){_REMARK}((?s:.*?))(?:^[ \t]*\.endl.*|\Z)"
# ".lib" with one bare word starts a section, and includes nothing.
_INCLUDE = rf"(?im)^[ \t]*\.(inc\w*|lib(?![ \t]+\w+{_REMARK}))[ \t]+(\"[^\"\n]*\"|'[^'\n]*'|\S)(.*)"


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


def read(path: Path, ports: int, name: str | None = None) -> Subcircuit:
    return parse(_with_includes(path, [path]), ports, name)


def heading(path: Path, name: str | None = None) -> tuple[str, list[str], list[str]]:
    """A subcircuit's name and pins as the file spells them, and the comments that lead up to it."""
    text = _with_includes(path, [path])
    wanted = [".subckt", *_chosen([line for _, line in _definitions(text)], name)]
    heads = ((n, _names(line)) for n, line in _cards(text) if line[:7].lower() == ".subckt")
    number, (_, name, *pins) = next(h for h in heads if [w.lower() for w in h[1]] == wanted)
    if not 0 < len(set(wanted[2:])) == len(pins) <= MOST_PINS:
        raise DataError(
            f"line {number}: .subckt {name[:60]} needs 1 to {MOST_PINS} pins, each with a name of "
            "its own. Correct the line"
        )
    lead = re.split(r"(?im)^[ \t]*\.ends", "\n".join(text.split("\n")[:number]))[-1]
    return name, pins, [" ".join(c.split()) for c in re.findall(r"(?m)^[^\S\n]*\*(.*)", lead)]


def _with_includes(path: Path, opened: list[Path], section: str | None = None) -> str:
    """The text of a file, or of one `.lib` section of it, with all that it includes in place."""

    def included(match: re.Match[str]) -> str:
        name, part = match[2] + re.split(r"\s(?:;|\$|//)", match[3])[0].rstrip(), None
        if match[1].lower() == "lib" and (two := re.fullmatch(r"(.*\S)\s+(\w+)", name)):
            name, part = two.groups()
        target = path.parent / name.strip("\"'")
        opened.append(target)
        if len(opened) > MOST_INCLUDES or not target.is_file():
            raise DataError(
                f"{match[0].strip()[:80]!r} is missing, or is past the limit of {MOST_INCLUDES} "
                "included files. Put the subcircuit into one file"
            )
        return _with_includes(target, opened, part)

    text = read_text(path, MOST_MEGABYTES)
    return re.sub(_INCLUDE, included, _in_force(text, section, path.name))


def _in_force(text: str, section: str | None, file: str) -> str:
    """That section. Else the whole text, less its sections if it picks from them itself."""
    if not section:
        outside = re.sub(_SECTION, lambda match: "\n" * match[0].count("\n"), text)
        picks = any(match[1].lower() == "lib" for match in re.finditer(_INCLUDE, outside))
        return outside if picks else text
    for match in re.finditer(_SECTION, text):
        if match[1].lower() == section.lower():
            return match[2]
    raise DataError(f"{file} has no section {section}. Correct the .lib line")


def parse(text: str, ports: int, name: str | None = None) -> Subcircuit:
    """Pins are p1..pP, or p1..pP ref, or p1 ref1 .. pP refP."""
    cards = list(_definitions(text))
    lines = tuple(line for _, line in cards)
    found, *nodes = _chosen(lines, name)
    layouts: list[list[int | None]] = [
        [*range(ports)],
        [*range(ports), None],
        [pin for port in range(ports) for pin in (port, None)],
    ]
    for pins in layouts:
        if len(pins) == len(nodes):
            used = _cards_of(found, cards)
            delays = tuple(_delay(number, line) for number, line in used if line[0] == "t")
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


def _cards_of(name: str, cards: list[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Those of a subcircuit and of all that it calls. A library's other parts may be anything."""
    bodies, inside = defaultdict(list), []
    for number, line in cards:
        if line.startswith(".subckt"):
            inside.append("".join(_names(line)[1:2]))
        elif line.startswith(".ends"):
            del inside[-1:]
        elif inside:
            bodies[inside[-1]].append((number, line))
    waiting = [name]
    while waiting:
        body = bodies.pop(waiting.pop(), [])
        waiting += [_names(line)[-1] for _, line in body if line[0] == "x"]
        yield from body


def _delay(number: int, line: str) -> float | None:
    try:
        return delay_in(line)
    except DataError as error:
        raise DataError(f"line {number}, the T line {line.split()[0][:20]}: {error}") from None


def _names(line: str) -> list[str]:
    """The words of a line, up to its parameters."""
    return re.sub(r"[(),]", " ", re.split(r"(?i)params:|\s\w+\s*=", line)[0]).split()


def _definitions(text: str) -> Iterator[tuple[int, str]]:
    depth, in_control = 0, False
    for number, line in _cards(text.lower()):
        word = line.split()[0]
        in_control = (in_control or word.startswith(".control")) and word != ".endc"
        if in_control or word == ".endc" or (not depth and word not in _DEFINITIONS):
            continue
        if not (word in _DEFINITIONS or word[0].isalpha()) or re.match(_OUTSIDE_WORLD, line):
            raise DataError(
                f"line {number}: {line[:40]!r} is not part of a plain circuit. Remove it"
            )
        depth += (word == ".subckt") - (word == ".ends")
        if depth < 0:
            raise DataError(f"line {number}: this .ends has no .subckt. Remove it")
        yield number, line
    if depth:
        raise DataError("a .subckt has no .ends, so the file may be cut off. Write it again")


def _cards(text: str) -> list[tuple[int, str]]:
    """Lines without comments, and with their continuations joined."""
    cards: list[tuple[int, list[str]]] = []
    for number, whole in enumerate(text.split("\n"), 1):
        line = " ".join(re.split(r";|(?:^|\s)(?:\$|//)", whole)[0].split())
        if line.startswith("+") and cards:
            cards[-1][1].append(line[1:])
        elif line and line[0] != "*":
            cards.append((number, [line]))
    return [(number, " ".join(pieces)) for number, pieces in cards]
