"""Ideal T lines as people write them. ngspice runs some wrong ones without a word."""

import re

from ..common import DataError

_FORM = "Write Tname a ref b ref Z0=50 TD=1n, or F= and NL= in place of TD="
_KEYS = ("z0", "td", "f", "nl", "ic", "v1", "i1", "v2", "i2", "rel", "abs")
NUMBER = r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)(meg|mil|[tgkmunpf\u00b5]?)([a-z]*)"
_POWERS = {"t": 12, "g": 9, "meg": 6, "k": 3, "": 0, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}
SCALES = {suffix: 10.0**n for suffix, n in _POWERS.items()} | {"mil": 25.4e-6, "\u00b5": 1e-6}


def delay_in(card: str) -> float | None:
    """The seconds of a T line's card, in lower case; None if an expression gives them."""
    given = _parameters(card)
    if "z0" not in given:
        raise DataError(f"it has no impedance. {_FORM}")
    if not given.keys() & {"td", "f", "nl"}:
        raise DataError(f"it has no delay. {_FORM}")
    _value("z0", given["z0"])
    if "td" in given:
        return _value("td", given["td"])
    # The defaults are ngspice's.
    hertz, turns = _value("f", given.get("f", "1g")), _value("nl", given.get("nl", "0.25"))
    if not (turns and hertz):
        return None
    if not 0 < turns / hertz < float("inf"):
        raise DataError(f"NL / F is {turns / hertz:g} s, which is no delay. Correct them")
    return turns / hertz


def without_breakpoints(card: str) -> str:
    """Any card, in lower case. A T line then leaves the time step alone, which suits smooth waves.

    ngspice shortens the step one delay after a wave's slope changes by over REL times its size, as
    at every peak. That multiplies the steps by about the number of lines. No change is over 2.
    """
    return f"{card} rel=2" if card.startswith("t") else card


def _parameters(card: str) -> dict[str, str]:
    card = re.sub(r"\{[^{}]*\}|'[^']*'", "{}", card)
    words = re.sub(r"[(),]", " ", card).replace(" =", "=").split()
    nodes, rest = words[1:5], " ".join(words[5:]).replace("=", " = ").split()
    if len(nodes) < 4 or "=" in "".join(nodes):
        raise DataError(f"it needs four nodes. {_FORM}")
    given, key = dict[str, str](), ""
    for word, following in zip(rest, [*rest[1:], ""], strict=False):
        if (name := word.replace("zo", "z0")) in _KEYS and (not key or key in given):
            key = name
            given.pop(key, None)
        elif following == "=":
            raise DataError(f"ngspice's ideal line has no {word[:20].upper()}=. {_FORM}")
        elif word != "=":
            if not key or (key in given and key != "ic" and _is_number(given[key])):
                raise DataError(f"{word[:20]!r} belongs to no parameter. {_FORM}")
            given[key] = given.get(key, "") + word
    return given


def _is_number(word: str) -> bool:
    return bool(re.fullmatch(NUMBER, word))


def _value(key: str, word: str) -> float | None:
    if not (number := re.fullmatch(NUMBER, word)):
        if re.fullmatch(r"\d+[a-z]\d+", word):
            raise DataError(f"ngspice drops the last digits of {word[:20]}. Use a decimal point")
        return None
    if number[2] + number[3] == "mhz":
        raise DataError(f"SPICE reads {word[:20]} as millihertz. Write MEG for megahertz")
    if not 0 < (value := float(number[1]) * SCALES[number[2]]) < float("inf"):
        raise DataError(f"{key.upper()}={word[:20]} is not a positive number. Correct it")
    return value
