"""What the user sees: progress on standard error, and a short summary on standard output."""

import json
import shutil
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import click

from ..wording import WARNING, faults, findings, goal_rows, verdict


def say(text: str, err: bool = False) -> None:
    """Users' text cannot steer the terminal, nor fail on its encoding."""
    text = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
    encoding = (sys.stderr if err else sys.stdout).encoding or "ascii"
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding), err=err)


@contextmanager
def progress(verbose: bool = False) -> Iterator[Callable[[str], None]]:
    """On a terminal, one line that rewrites itself. In a log, a line every few seconds at most.

    A warning gets a line that stays, and if `verbose`, so does each attempt of a fit.
    """
    from ..adapters.common import ATTEMPT
    from ..solver.common import COMPILING
    from ..solver.electrostatics.watching import SOLVING_FIELDS, watch_fields

    live, over, latest, shown = sys.stderr.isatty(), threading.Event(), "", ""
    stage, clear = "", "\r\x1b[K" if live else ""

    def note(message: str) -> None:
        nonlocal latest, stage
        if message.startswith((COMPILING, WARNING)) or (verbose and message.startswith(ATTEMPT)):
            click.echo(clear + message, err=True)
        elif message.startswith(SOLVING_FIELDS):
            latest = f"{stage}; {message}" if stage else message
        else:
            latest = stage = message

    def tick() -> None:
        nonlocal shown
        while not over.wait(0.2 if live else 2):
            if latest != shown:
                shown = latest
                width = shutil.get_terminal_size().columns - 1
                click.echo(clear + shown[:width], err=True, nl=not live)

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        with watch_fields(note):
            yield note
    finally:
        over.set()
        ticker.join()
        click.echo(clear, err=True, nl=False)


def show_json(value: Any) -> None:
    click.echo(json.dumps(value, indent=2))


def show_rows(rows: Iterable[tuple[str, str]]) -> None:
    for label, text in rows:
        say(f"  {label:<12}{text}")


def conclude(summary: Mapping[str, Any], as_json: bool, *rows: tuple[str, str]) -> int:
    """Show the summary, with any further rows, and return the exit status."""
    if as_json:
        show_json(summary)
        for problem in summary["problems"]:
            say(f"nutl: {problem}", err=True)
    else:
        say(f"{summary['name']}: {verdict(summary)}")
        show_rows([*rows, *goal_rows(summary), *findings(summary)])
        show_rows(("warning", text) for text in summary["warnings"])
        show_rows(("problem", text) for text in faults(summary))
    return int(not summary["ok"])
