"""Sort the lines of a Touchstone file into options, keywords, comments and data."""

import re
from dataclasses import dataclass, field

from ..common import DataError

MAX_PORTS = 128
UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
Line = tuple[int, str]  # its number, and its text without the comment

_OPTION_WORDS = {
    "unit": tuple(UNITS),
    "kind": ("s", "y", "z", "h", "g"),
    "form": ("ri", "ma", "db"),
}
_KEYWORDS = {
    "version",
    "number of ports",
    "two-port data order",
    "number of frequencies",
    "number of noise frequencies",
    "reference",
    "matrix format",
    "mixed-mode order",
    "network data",
    "noise data",
    "end",
}
_BY_LETTERS = {re.sub(r"[ -]", "", keyword): keyword for keyword in _KEYWORDS}
_MULTILINE_KEYWORDS = (
    "reference",
    "mixed-mode order",
)  # their values may run on over several lines


@dataclass(frozen=True)
class OptionLine:
    unit: str = "ghz"
    kind: str = "s"
    form: str = "ma"
    references: tuple[float, ...] = (50.0,)  # empty after a bare R
    has_reference: bool = field(default=False, compare=False)  # the line gave a value after R


@dataclass
class ParsedLines:
    options: list[tuple[int, OptionLine]] = field(default_factory=list)
    keywords: dict[str, Line] = field(default_factory=dict)
    comments: list[Line] = field(default_factory=list)
    data: list[Line] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # about non-standard forms that were accepted

    def count(self, keyword: str) -> int:
        """The value of a required keyword that is a positive whole number."""
        if keyword not in self.keywords:
            raise DataError(f"a version 2 file needs [{keyword.title()}]. Add it")
        line, text = self.keywords[keyword]
        if not re.fullmatch(r"0*[1-9][0-9]{0,11}", text):
            raise DataError(f"line {line}: [{keyword.title()}] is {text[:20]!r}. Give a count")
        return int(text)

    def word(self, keyword: str, *choices: str) -> str:
        """The keyword's value; the first choice if the keyword is absent."""
        line, text = self.keywords.get(keyword, (0, choices[0]))
        if text not in choices:
            raise DataError(
                f"line {line}: [{keyword.title()}] is {text[:20]!r}. Use {' or '.join(choices)}"
            )
        return text


def split(text: str) -> ParsedLines:
    """Sort the lines of a file into option lines, keywords, comments and data."""
    parsed, block = ParsedLines(), ""
    for number, whole in enumerate(text.replace("\u2212", "-").split("\n"), 1):
        line, marked, comment = whole.partition("!")
        if marked:
            parsed.comments.append((number, comment))
        if not (line := line.strip().lower()):
            continue
        keyword = re.match(r"\[([^]]*)\](.*)", line)
        name = re.sub(r"[\s_]+", " ", keyword[1]).strip() if keyword else ""
        if "begin information" in (block, name):
            block = "" if name == "end information" else "begin information"
        elif block == "end":
            raise DataError(f"line {number}: there is more after [End]. Remove it")
        elif keyword:
            if (meant := _BY_LETTERS.get(re.sub(r"[^a-z]", "", name), name)) != name:
                parsed.notes.append(f"line {number}: [{name[:40]}] was read as [{meant.title()}]")
                name = meant
            if name not in _KEYWORDS or name in parsed.keywords:
                raise DataError(f"line {number}: [{name[:40]}] is unknown or repeated. Remove it")
            block, parsed.keywords[name] = name, (number, keyword[2].strip())
        elif line.startswith("#"):
            parsed.options.append((number, _parse_options(number, line)))
        elif block == "network data" or not parsed.keywords:
            parsed.data.append((number, line))
        elif block in _MULTILINE_KEYWORDS:
            first, before = parsed.keywords[block]
            parsed.keywords[block] = first, f"{before} {line}"
        elif block != "noise data" and not parsed.keywords[block][1] and len(line.split()) == 1:
            parsed.keywords[block] = number, line
            parsed.notes.append(f"line {number} was read as the value of [{block.title()}]")
        elif block != "noise data":
            raise DataError(f"line {number}: data comes before [Network Data]. Add that keyword")
    return parsed


def _parse_options(number: int, line: str) -> OptionLine:
    found: dict[str, str] = {}
    references: list[float] | None = None
    for word in re.sub(r"\br\s*=?(?=[\d.(])", "r ", line[1:]).split():
        name = next((name for name, words in _OPTION_WORDS.items() if word in words), None)
        if name and found.get(name, word) == word:
            found[name] = word
        elif word == "r" and references is None:
            references = []
        elif references is not None and not name:
            references += [] if word in ("ohm", "ohms") else [parse_reference(number, word)]
        else:
            raise DataError(
                f"line {number}: {word[:20]!r} does not belong in the option line. "
                'Write it like "# GHz S MA R 50", and start comments with "!"'
            )
    ohms = (50.0,) if references is None else tuple(references)
    return OptionLine(**found, references=ohms, has_reference=bool(references))


def parse_reference(number: int, word: str) -> float:
    try:
        value = complex(word.replace(",", "."))
    except ValueError:
        value = 0
    if value.imag or not 1e-9 < value.real < 1e12:
        raise DataError(f"line {number}: the reference is {word[:20]!r}. Give positive, real ohms")
    return value.real
