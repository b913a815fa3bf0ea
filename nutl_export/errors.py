"""The one exception for bad input, and the means to say where it lies."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """The input cannot be used. The message names the file, the key or line, and the remedy."""


@contextmanager
def error_context(place: object = "") -> Iterator[None]:
    """Raise whatever the block refuses as an InputError whose message starts with `place`."""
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
    """The nearest of the known words, or else all of them."""
    words = list(known)
    near = get_close_matches(str(word)[:60].lower(), words, 1)
    return f"Did you mean {near[0]}?" if near else f"Use one of: {', '.join(words) or '(none)'}"


def shown(value: object) -> str:
    """A value as a message quotes it."""
    import reprlib

    brief = reprlib.Repr()
    brief.maxstring = brief.maxother = 80
    if isinstance(value, int) and abs(value) > 10**30:
        return "a huge integer"
    return "a function" if callable(value) else brief.repr(value)
