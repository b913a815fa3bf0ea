"""The commands for getting started: new and doctor."""

import json
import os
import platform
import re
from pathlib import Path

import click

from .. import __version__
from ..errors import InputError, error_context, suggestion
from .options import PATH
from .terminal import say, show_rows

_STARTERS = Path(__file__).with_name("starters")
_DATA_FILE = re.compile(r'(?m)^touchstone = "(.+?)"')


@click.command()
@click.argument("kind", required=False)
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="FILE.toml",
    help="Write it, with its data files beside it.",
)
def new(kind: str | None, output: Path | None) -> None:
    """Print or write a starter design; without KIND, list the kinds."""
    starters = {path.stem: path.read_text("utf-8") for path in sorted(_STARTERS.glob("*.toml"))}
    if kind is None and output:
        raise InputError("there is nothing to write. Give a KIND, which `nutl new` lists")
    if kind is None:
        for name, text in starters.items():
            say(f"{name:<20}{text.splitlines()[0].removeprefix('# ')}")
    elif kind.lower() not in starters:
        raise InputError(f"there is no starter design {kind!r}. {suggestion(kind, starters)}")
    elif output:
        _write_starter(starters[kind.lower()], output)
    else:
        _print_starter(starters[kind.lower()])


def _print_starter(text: str) -> None:
    """It may be saved anywhere, so it names its data files where they are installed."""
    for name in _DATA_FILE.findall(text):
        path = json.dumps((_STARTERS / name).resolve().as_posix(), ensure_ascii=False)
        text = text.replace(f'"{name}"', f"{path}  # `nutl new -o` writes a copy")
    say(text.rstrip())


def _write_starter(text: str, output: Path) -> None:
    from ..adapters.files import require_suffix, write_files

    with error_context(output):
        require_suffix(output, [".toml"])
    files = {output.with_name(n): (_STARTERS / n).read_bytes() for n in _DATA_FILE.findall(text)}
    files[output] = re.sub(r"(?m)^# Save this as .*\n", "", text).encode()
    missing = {path: content for path, content in files.items() if not os.path.lexists(path)}
    for path in files.keys() - missing:
        if not path.is_file() or path.read_bytes() != files[path]:
            raise InputError(
                f"{path} exists, and would be overwritten. Move it, or write elsewhere"
            )
    with error_context(output):
        write_files(missing)
    show_rows(("wrote" if path in missing else "kept", str(path)) for path in files)


@click.command()
def doctor() -> int:
    """Say which simulator was found, or what to install."""
    from ..adapters.spice import ngspice

    say(f"nutl-export {__version__} on Python {platform.python_version()}")
    found = {"library": ngspice.find_library(), "executable": ngspice.find_executable()}
    show_rows((label, path or "not found") for label, path in found.items())
    divider = ["v1 a 0 3", "r1 a b 2", "r2 b 0 1"]
    try:
        done = ngspice.simulate(divider, ["op", ngspice.SAVE], seconds=60)
        if abs(done.plots[0]["v(b)"][0] - 1) > 1e-9:
            raise ngspice.SimulationError("ngspice got a voltage divider wrong")
    except (ngspice.NoSimulator, ngspice.SimulationError) as error:
        show_rows([("problem", f"{error}. To install it: {ngspice.INSTALL}")])
        return 1
    show_rows([("simulator", f"{done.simulator} solved a test circuit")])
    return 0


COMMANDS = (new, doctor)
