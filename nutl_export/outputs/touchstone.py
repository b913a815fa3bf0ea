"""`write_touchstone`."""

import os
from pathlib import Path
from typing import Any

from ..adapters.files import write_files
from ..adapters.touchstone.writer import Style, touchstone_text
from ..errors import InputError, error_context
from ..sources.data import file_comments
from ..sources.opening import Given, data_of


def check_extension(path: Path, ports: int, version: int) -> None:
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
    """Write version 1 if all ports share a reference and else version 2, unless `version` says.

    `form` is RI, MA or DB. `renormalize` is one real impedance, or one for each port.
    """
    data, path = data_of(source), Path(path)
    with error_context(path):
        data = data.on(renormalize)
        style = Style(version or (2 if path.suffix.lower() == ".ts" else None), form, unit)
        check_extension(path, data.ports, style.version_for(data.z0))
        text = touchstone_text(data.f, data.s, data.z0, file_comments(data), style)
        write_files({path: text.encode()})
