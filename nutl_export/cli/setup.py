"""The commands for getting started: new and doctor."""

import platform
from pathlib import Path

import click

from .. import __version__
from ..errors import InputError, suggestion
from .terminal import say, show_rows

_STARTERS = Path(__file__).with_name("starters")


@click.command()
@click.argument("kind", required=False)
def new(kind: str | None) -> None:
    """Print a starter design; without KIND, list the kinds."""
    starters = {path.stem: path.read_text("utf-8") for path in sorted(_STARTERS.glob("*.toml"))}
    if kind is None:
        for name, text in starters.items():
            say(f"{name:<20}{text.splitlines()[0].removeprefix('# ')}")
    elif kind.lower() in starters:
        say(starters[kind.lower()].rstrip())
    else:
        raise InputError(f"there is no starter design {kind!r}. {suggestion(kind, starters)}")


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
