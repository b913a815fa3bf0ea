"""Names that all adapters share."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any] | Any  # NumPy types much of its arithmetic as Any; arrays are still checked
Progress = Callable[[str], None]
Response = Callable[[Array], Array]  # rising frequencies (F,) in Hz to S (F, P, P)
ATTEMPT = "attempt "  # how a message of progress starts if it is the record of an attempt at a fit


class DataError(ValueError):
    """A file or a network cannot be used. The message names the cause and the remedy."""


def silent(message: str) -> None:
    """A progress callback that shows nothing."""


def plain(text: str) -> str:
    """One line of printable ASCII, so that users' text in a comment stays a comment."""
    return "".join(c if " " <= c <= "~" else c.encode("unicode_escape").decode() for c in text)
