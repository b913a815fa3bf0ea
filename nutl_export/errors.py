"""The exception for bad input, and helpers that word its message."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """The input cannot be used. The message names the file, the key or line, and the remedy."""


@contextmanager
def error_context(place: object = "") -> Iterator[None]:
    """Re-raise bad input and OS errors as an InputError whose message starts with `place`."""
    from .adapters.common import DataError
    from .solver.common import LineError

    prefix = f"{place}: " if place else ""
    try:
        yield
    except (InputError, DataError, LineError) as error:
        raise InputError(f"{prefix}{error}") from None
    except OSError as error:
        remedy = "Check the path, its permissions and the free space"
        raise InputError(f"{prefix}{error.strerror or error}. {remedy}") from error


def suggestion(word: object, known: Iterable[str]) -> str:
    """A hint that names the known word closest to `word`, or lists them all if none is close."""
    words = list(known)
    near = get_close_matches(str(word)[:60].lower(), words, 1)
    return f"Did you mean {near[0]}?" if near else f"Use one of: {', '.join(words) or '(none)'}"


def excerpt(value: object) -> str:
    """A short representation of a value, for an error message."""
    import reprlib

    brief = reprlib.Repr()
    brief.maxstring = brief.maxother = 80
    if isinstance(value, int) and abs(value) > 10**30:
        return "a huge integer"
    return "a function" if callable(value) else brief.repr(value)
