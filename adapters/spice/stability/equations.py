"""A linear circuit's equations, by modified nodal analysis (Ho, Ruehli and Brennan, 1975).

A variable's first letter gives its kind: v for a node's voltage, i for a branch's current, x for a
state and d for its derivative. At an end of a T line, the wave u arrives and the wave y leaves.
Independent sources are left out, since they move no pole.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from .listing import ONE, Card, NotProved, Row, across, add, linear_form

_MAX_COUPLED = 2000
_PORT_NODES = {"%v": 1, "%vd": 2, "%i": 1, "%id": 2, "%vnam": 1}


@dataclass
class Equations:
    """Rows that are each zero, by name. That of a node is the current that leaves it."""

    models: dict[str, Card]
    warming: Decimal  # kelvins above the nominal temperature
    rows: defaultdict[str, Row] = field(default_factory=lambda: defaultdict(dict))
    delays: dict[str, float] = field(default_factory=dict)  # seconds from y to u, by their name
    henries: dict[str, Decimal] = field(default_factory=dict)
    couplings: list[tuple[str, str, Decimal]] = field(default_factory=list)
    active: bool = False  # whether some element may give power
    unstamped: NotProved | None = None  # for a passive element that has no rows

    def current(self, a: str, b: str, amperes: Row, factor: Decimal = ONE) -> None:
        """From node a, through the element, to node b."""
        for node, sign in across(a, b).items():
            add(self.rows[node], amperes, sign * factor)

    def voltage(self, name: str, a: str, b: str, volts: Row, factor: Decimal = ONE) -> None:
        self.current(a, b, {f"i {name}": ONE})
        self.rows[f"i {name}"] = add(across(a, b), volts, -factor)

    def state(self, name: str, value: Row) -> Row:
        """Add to what a state is, and return its derivative."""
        add(self.rows.setdefault(f"x {name}", {f"x {name}": -ONE}), value)
        return {f"d {name}": ONE}

    @property
    def passive(self) -> bool:
        """Whether no element gives power, and coupled coils store no negative energy."""
        coils = sorted({name for a, b, _ in self.couplings for name in (a, b)})
        if self.active or len(coils) > _MAX_COUPLED:
            return False
        index, k = {name: i for i, name in enumerate(coils)}, np.eye(len(coils)) / 2
        for a, b, factor in self.couplings:
            k[index[a], index[b]] += float(factor)
        return bool((np.linalg.eigvalsh(k + k.T) > -1e-15 * len(k)).all())


def equations_of(cards: list[Card], models: dict[str, Card], warming: Decimal) -> Equations:
    equations = Equations(models, warming)
    for card in sorted(cards, key=lambda card: card.name[0] == "k"):
        if not (stamp := _STAMPS.get(card.name[0])) or len(card.words) < 2:
            raise card.unknown()
        stamp(equations, card)
    return equations


def _lumped(equations: Equations, card: Card) -> None:
    kind, (a, b, *given) = card.name[0], card.words
    card.require(2 if kind in card.keys else 3, kind, "m", "ic", "noisy", "tc", "tc1", "tc2")
    value, *more = card.numbers(given or card.keys[kind] or ["none"])
    tc1, tc2, *_ = *card.numbers(card.keys.get("tc", ())), 0, 0
    warming, copies = equations.warming, card.number("m", 1)
    value *= 1 + card.number("tc1", tc1) * warming + card.number("tc2", tc2) * warming**2
    if more:
        raise card.unknown()
    equations.active |= value < 0 or copies < 0
    if kind == "r":
        # ngspice takes a resistor of 0 ohm for 1 milliohm.
        equations.current(a, b, across(a, b), copies / (value or Decimal("1e-3")))
    elif kind == "c":
        equations.current(a, b, equations.state(card.name, across(a, b)), value * copies)
    else:
        rate = equations.state(card.name, {f"i {card.name}": ONE})
        equations.voltage(card.name, a, b, rate, value / copies)
        if copies == 1:  # versions of ngspice differ on how copies couple
            equations.henries[card.name] = value


def _coupling(equations: Equations, card: Card) -> None:
    """A coil's state is its flux over its own inductance."""
    card.require(3)
    (a, b), (k,) = card.words[:2], card.numbers(card.words[2:])
    henries = equations.henries
    if not (henries.get(a) and henries.get(b)):
        raise card.unknown()
    mutual = k * abs(henries[a] * henries[b]).sqrt()
    equations.state(a, {f"i {b}": mutual / henries[a]})
    equations.state(b, {f"i {a}": mutual / henries[b]})
    equations.couplings.append((a, b, k))


def _independent(equations: Equations, card: Card) -> None:
    if "portnum" in card.text:  # such a source has a resistance
        raise card.unknown()
    if card.name[0] == "v":
        equations.voltage(card.name, card.words[0], card.words[1], {})


def _controlled(equations: Equations, card: Card) -> None:
    kind = card.name[0]
    card.require(5 if kind in "eg" else 4, *(["m"] if kind in "fg" else []))
    a, b, *control, gain = card.words
    sensed = across(*control) if kind in "eg" else {f"i {control[0]}": ONE}
    factor = card.numbers([gain])[0] * card.number("m", 1)
    _drive(equations, card.name, kind in "eh", a, b, add({}, sensed, factor))


def _behavioural(equations: Equations, card: Card) -> None:
    if not (match := re.fullmatch(r"\s*(\S+)\s+(\S+)\s+([vi])\s*=(.*)", card.text)):
        raise card.unknown()
    _drive(equations, card.name, match[3] == "v", match[1], match[2], linear_form(card, match[4]))


def _drive(equations: Equations, name: str, volts: bool, a: str, b: str, value: Row) -> None:
    equations.active = True
    if volts:
        equations.voltage(name, a, b, value)
    else:
        equations.current(a, b, value)


def _line(equations: Equations, card: Card) -> None:
    """At each end, V = sqrt(Z0) (y + u) and I = (y - u) / sqrt(Z0)."""
    card.require(4, "z0", "zo", "td", "f", "nl", "ic", "v1", "i1", "v2", "i2", "rel", "abs")
    ohms = card.number("z0", card.number("zo", 0))
    seconds = card.number("td", card.number("nl", Decimal("0.25")) / card.number("f", 10**9))
    if not (ohms > 0 and seconds > 0):
        raise card.unknown()
    for end, (a, b) in enumerate([card.words[:2], card.words[2:]]):
        leaves, arrives = f"y {card.name} {end}", f"u {card.name} {1 - end}"
        equations.rows[leaves] = add(across(a, b), {leaves: ONE, arrives: ONE}, -ohms.sqrt())
        equations.current(a, b, {leaves: ONE, arrives: -ONE}, 1 / ohms.sqrt())
        equations.delays[leaves[2:]] = float(seconds)


def _lossy_line(equations: Equations, card: Card) -> None:
    model = equations.models.get(card.words[-1])
    if not model or any(model.number(key, 0) < 0 for key in ("r", "l", "g", "c", "len")):
        raise card.unknown()
    equations.unstamped = NotProved("it has a lossy O line, and elements that may give power")


def _code_model(equations: Equations, card: Card) -> None:
    """XSPICE's Laplace block and gain, and the polynomial that ngspice makes of a POLY source."""
    model, ports = equations.models.get(card.words[-1]), list(_ports(card))
    if not model or len(ports) < 2 or any(kind in ("%i", "%id") for kind, _ in ports[:-1]):
        raise card.unknown()
    inputs = [{f"i {at[0]}": ONE} if kind == "%vnam" else across(*at) for kind, at in ports[:-1]]
    output: Row = {}
    if model.words == ("spice2poly",):
        factors = card.numbers(model.keys.get("coef", ()))[1:]
        if not factors or any(factors[len(inputs) :]) or len(model.keys) > 1:
            raise card.unknown()
        for sensed, factor in zip(inputs, factors, strict=False):
            add(output, sensed, factor)
    elif model.words in (("gain",), ("s_xfer",)):
        sensed = inputs[0] if model.words == ("gain",) else _laplace(equations, card, inputs[0])
        add(output, sensed, model.number("gain", 1))
    else:
        raise card.unknown()
    kind, (a, b, *_) = ports[-1][0], [*ports[-1][1], "0"]
    _drive(equations, card.name, kind in ("%v", "%vd"), a, b, output)


def _ports(card: Card) -> Iterator[tuple[str, list[str]]]:
    """The type and the nodes of each connection. A type before a bracket holds for all in it."""
    for kind, many, one in re.findall(
        r"(%[a-z]+)?\s*(?:\[([^\]]*)\]|((?:(?<=%[vi]d)|(?<=%[vi]d\s))\s*\S+\s+\S+|[^\s%]+))",
        " ".join(re.sub(r"[(),]", " ", card.text).split()[:-1]),
    ):
        nodes, count = (many or one).split(), _PORT_NODES.get(kind or "%v")
        if not count or "%" in many or len(nodes) % count:
            raise card.unknown()
        yield from ((kind or "%v", nodes[i : i + count]) for i in range(0, len(nodes), count))


def _laplace(equations: Equations, card: Card, sensed: Row) -> Row:
    """N(s / w) / D(s / w) of what is sensed, as a chain of integrators."""
    model = equations.models[card.words[-1]]
    top, bottom = (card.numbers(model.keys.get(f"{k}_coeff", ()))[::-1] for k in ("num", "den"))
    if not 0 < len(top) <= len(bottom):
        raise card.unknown()
    w = model.number("denormalized_freq", 1)
    powers = [{f"z {card.name}": ONE}]
    for k in range(1, len(bottom)):
        powers.append(add({}, equations.state(f"{card.name} {k}", powers[-1]), 1 / w))
    balance, output = add(equations.rows[f"z {card.name}"], sensed, -ONE), Row()
    for row, factors in ((balance, bottom), (output, top)):
        for power, factor in zip(powers, factors, strict=False):
            add(row, power, factor)
    return output


_STAMPS = {
    **dict.fromkeys("rcl", _lumped),
    **dict.fromkeys("vi", _independent),
    **dict.fromkeys("efgh", _controlled),
    **{"k": _coupling, "b": _behavioural, "t": _line, "o": _lossy_line, "a": _code_model},
}
