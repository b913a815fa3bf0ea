"""`write_touchstone`: any source as a Touchstone file."""

import os
from pathlib import Path
from typing import Any

from ..adapters.files import write_files
from ..adapters.touchstone.writer import Style, touchstone_text
from ..errors import InputError, error_context
from ..sources.data import file_comments
from ..sources.opening import Given, data_of


def check_extension(path: Path, ports: int, version: int) -> None:
    """Refuse a name that is not .sNp for this number of ports, or .ts in version 2."""
    if path.suffix.lower() not in (f".s{ports}p", ".ts" if version == 2 else None):
        raise InputError(f"importers take the port count from the name. End it in .s{ports}p")


def write_touchstone(
    source: Given,
    path: str | os.PathLike[str],
    *,
    version: int | None = None,
    form: str = "RI",
    unit: str = "Hz",
    renormalize: Any = None,
) -> None:
    """Write S-parameters as a Touchstone file. A design is first solved to 1e-6.

    Parameters
    ----------
    source : Design, Solution, skrf.Network or path
        A path is that of a design file or a Touchstone file.
    path : path
        The file to write or replace. It ends in .sNp for N ports, or in .ts for version 2.
    version : {1, 2}, optional
        By default 1, unless the ports differ in their references or the name ends in .ts.
    form : {"RI", "MA", "DB"}
        Real and imaginary parts, magnitude and angle, or decibels and angle.
    unit : {"Hz", "kHz", "MHz", "GHz"}
        The unit of the frequencies in the file.
    renormalize : float or sequence of float, optional
        New real references in ohms: one for all ports, or one for each.

    Raises
    ------
    InputError
        If an argument is invalid or the file cannot be written. An earlier file then stays whole.
    """
    data, path = data_of(source), Path(path)
    with error_context(path):
        data = data.on(renormalize)
        style = Style(version or (2 if path.suffix.lower() == ".ts" else None), form, unit)
        check_extension(path, data.ports, style.version_for(data.z0))
        text = touchstone_text(data.f, data.s, data.z0, file_comments(data), style)
        write_files({path: text.encode()})
