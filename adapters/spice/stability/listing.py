"""The cards of ngspice's expanded listing: flat, with parameters and conditions worked out."""

import ast
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from ..tlines import NUMBER, SCALES

Row = dict[str, Decimal]  # a sum of variables, each times its factor
ONE = Decimal(1)
NEAR_AXIS = "it has a pole too near the imaginary axis to tell on which side"
_MAX_CARD = 4000  # ngspice cuts a listed line at 4096
_TOKEN = rf"\b([vi])\s*\(([^()]*)\)|(?<![\w.])(?=[\d.]){NUMBER}"


class NotProved(Exception):
    """No test here applies. The message says why."""


@dataclass(frozen=True)
class Card:
    name: str
    text: str  # all that follows the name
    words: tuple[str, ...]  # those that are no key's value
    keys: dict[str, tuple[str, ...]]

    def unknown(self) -> NotProved:
        name = re.sub(r"^(a\$poly\$)?\w\.xdut\.", "", self.name)
        return NotProved(f"{name[:60]} is not a linear element of a form that the test knows")

    def numbers(self, words: Iterable[str]) -> list[Decimal]:
        found = [re.fullmatch(NUMBER, word) for word in words]
        if not all(found):
            raise self.unknown()
        return [_decimal(match[1], match[2]) for match in found if match]

    def number(self, key: str, default: Decimal | int) -> Decimal:
        return next(iter(self.numbers(self.keys.get(key, ()))), Decimal(default))

    def require(self, words: int, *keys: str) -> None:
        """Refuse a card with anything more, since that may change what it does."""
        if len(self.words) != words or self.keys.keys() - set(keys):
            raise self.unknown()


def cards_in(listing: str) -> tuple[list[Card], dict[str, Card]]:
    """The elements, and the models by name. A model's first word is its type."""
    lines = re.findall(r"(?m)^\s*\d+ : (.*)", listing.lower())[1:]  # the first is the title
    if not lines or lines[-1].strip() != ".end":
        raise NotProved("ngspice did not list the whole circuit")
    if max(len(line.encode()) for line in lines) >= _MAX_CARD:
        raise NotProved(
            f"a card has {_MAX_CARD} characters or more, and ngspice lists only its start"
        )
    models = (
        _card(re.sub(r"[\[\]]", " ", line[6:])) for line in lines if line.startswith(".model")
    )
    return [_card(line) for line in lines if line[0].isalpha()], {m.name: m for m in models}


def _card(line: str) -> Card:
    name, _, text = line.strip().partition(" ")
    head, *pairs = re.split(r"(\w+)\s*=", re.sub(r"[(),]", " ", text))
    keys = {key: tuple(value.split()) for key, value in zip(pairs[::2], pairs[1::2], strict=True)}
    return Card(name, text, tuple(head.split()), keys)


def _decimal(digits: str, suffix: str) -> Decimal:
    return Decimal(digits) * Decimal(f"{SCALES[suffix]:g}")


def add(row: Row, other: Row, factor: Decimal = ONE) -> Row:
    """Add a multiple of `other` to `row`, in place."""
    for name, value in other.items():
        row[name] = row.get(name, 0) + factor * value
    return row


def across(a: str, b: str = "0") -> Row:
    """The voltage between two nodes."""
    row = add({f"v {a}": ONE}, {f"v {b}": -ONE})
    row.pop("v 0", None)
    return row


def linear_form(card: Card, expression: str) -> Row:
    """A behavioural source's expression, less its constant. It is parsed, and never run."""
    leaves: list[Row] = []

    def leaf(match: re.Match[str]) -> str:
        if match[1] == "v":
            leaves.append(across(*match[2].replace(",", " ").split()[:2] or ["0"]))
        else:
            current = {f"i {match[2].strip()}": ONE} if match[1] else None
            leaves.append(current or {"": _decimal(match[3], match[4])})
        return f" X{len(leaves) - 1} "

    def form(node: ast.expr) -> Row:
        match node:
            case ast.Name(name) if name[0] == "X":
                return leaves[int(name[1:])]
            case ast.UnaryOp(ast.UAdd() | ast.USub() as sign, operand):
                return add({}, form(operand), -ONE if isinstance(sign, ast.USub) else ONE)
            case ast.BinOp(left, ast.Add() | ast.Sub() as sign, right):
                return add(form(left), form(right), -ONE if isinstance(sign, ast.Sub) else ONE)
            case ast.BinOp(left, ast.Mult() | ast.Div() as operator, right):
                a, b = form(left), form(right)
                if b.keys() == {""}:
                    return add({}, a, 1 / b[""] if isinstance(operator, ast.Div) else b[""])
                if a.keys() == {""} and isinstance(operator, ast.Mult):
                    return add({}, b, a[""])
        raise card.unknown()

    try:
        row = form(ast.parse(re.sub(_TOKEN, leaf, expression).strip(), mode="eval").body)
    except (SyntaxError, RecursionError, MemoryError):
        raise card.unknown() from None
    return {name: value for name, value in row.items() if name}
