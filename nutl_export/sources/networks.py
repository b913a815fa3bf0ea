"""Touchstone files and scikit-rf networks, in and out."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .. import __version__
from ..adapters import waves
from ..adapters.common import Array, Progress, silent
from ..adapters.files import file_name, write_files
from ..adapters.touchstone import reader
from ..adapters.touchstone.writer import Style, touchstone_text
from ..design.model import Design
from ..design.numbering import MODES, numbering_note, numbering_of, port_names, stated_numbering
from ..design.reader import load_design, references
from ..design.values import at_key
from ..errors import InputError, blame, shown
from .solution import Solution, solve

if TYPE_CHECKING:
    from skrf import Network

Source: TypeAlias = "Design | Solution | Network | str | os.PathLike[str]"
SIGNATURE = f"nutl-export {__version__}"


@dataclass(frozen=True, eq=False)
class Data:
    """S-parameters from any source."""

    name: str
    f: Array
    s: Array
    z0: Array  # (P,) and real, unless the ports of a design follow its line
    notes: tuple[str, ...] = ()  # for the user
    comments: tuple[str, ...] = ()  # for the files: origin and port numbering
    numbering: str | None = None
    path: str = ""

    @property
    def ports(self) -> int:
        return int(self.s.shape[1])

    def on(self, z0: Any) -> "Data":
        """On other real references; None leaves them."""
        if z0 is None:
            return self
        with at_key("renormalize", z0):
            new = references(z0, self.ports)
        return replace(self, s=waves.renormalised(self.s, self.z0, new), z0=new)

    def fixed(self) -> "Data":
        if self.z0.ndim == 2:
            middle = ", ".join(f"{abs(z):.3g}" for z in self.z0[len(self.f) // 2])
            raise InputError(
                'z0 = "line" changes with frequency here, and a netlist has no such reference. '
                f"Give fixed ports, like z0 = [{middle}]"
            )
        return self


def opened(source: Source) -> "Design | Data":
    """A design as it is; anything else as data."""
    if isinstance(source, Design | Data):
        return source
    if isinstance(source, Solution):
        return solved_data(source)
    if not isinstance(source, str | os.PathLike):
        return _from_network(source)
    path = Path(source)
    if not reader.is_touchstone(path):
        return load_design(path)
    with blame(path):
        return _from_file(path)


def data_of(source: Source, progress: Progress = silent, numbering: str | None = None) -> Data:
    found = opened(source)
    if isinstance(found, Design):
        return solved_data(solve(found, numbering=numbering, progress=progress), found._origin)
    return found


def solved_data(solution: Solution, path: str = "") -> Data:
    estimate = solution.error_estimate
    comments = [
        f"Origin: the design {Path(path).name or solution.name}, solved by {solution.method} in "
        f"{solution.steps} steps, "
        + ("without error control" if estimate is None else f"to about {estimate:.1e}"),
        numbering_note(solution.numbering, solution.s.shape[1]),
    ]
    arrays = solution.frequency, solution.s, solution.z0
    return Data(
        solution.name, *arrays, solution.warnings, tuple(comments), solution.numbering, path
    )


def _from_file(path: Path) -> Data:
    found = reader.read(path)
    numbering = stated_numbering(found.comments)
    comments = f"Origin: the file {path.name}", numbering_note(numbering, len(found.z0))
    name = file_name(path.stem)
    return Data(name, found.f, found.s, found.z0, found.notes, comments, numbering, str(path))


def _from_network(network: Any) -> Data:
    if not all(hasattr(network, name) for name in ("f", "s", "z0", "s_def")):
        raise InputError(
            f"{shown(network)} is not a design, a scikit-rf Network or a path to a file"
        )
    name = file_name(str(network.name or "network"))
    f, s = np.array(network.f, float), np.array(network.s, complex)
    with blame(f"the network {name}"):
        if not (len(f) and f[0] >= 0 and (np.diff(f) > 0).all() and np.isfinite(f[-1])):
            raise InputError("its frequencies must rise from 0 Hz or above. Sort them")
        if (bad := ~np.isfinite(s).all(axis=(1, 2))).any():
            raise InputError(f"S is not finite at {f[bad.argmax()]:g} Hz. Remove that frequency")
        fallback = np.full(s.shape[1], 50.0)
        s, z0, notes = waves.on_fixed_references(s, network.z0, fallback, network.s_def)
    numbering = numbering_of(network)
    if numbering == MODES:
        modes = " ".join(getattr(network, "port_names", None) or network.port_modes)
        notes.append(f"the ports are the modes {modes}, and not conductors")
    comments = f"Origin: the network {name}", numbering_note(numbering, len(z0))
    return Data(name, f, s, z0, tuple(notes), comments, numbering)


def as_network(name: str, f: Array, s: Array, z0: Array, comments: Sequence[str]) -> "Network":
    from skrf import Frequency, Network

    network = Network(
        frequency=Frequency.from_f(f, unit="Hz"),
        s=s,
        z0=np.broadcast_to(z0, s.shape[:2]),
        s_def="traveling" if z0.ndim == 2 else "power",
        name=name,
        comments="\n".join(comments),
    )
    network.port_names = port_names(stated_numbering(comments), s.shape[1])
    return network


def read_touchstone(path: str | os.PathLike[str]) -> "Network":
    """The file as S-parameters on real, constant references. Any change comes as a warning."""
    with blame(path):
        found = reader.read(Path(path))
    for note in found.notes:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return as_network(Path(path).stem, found.f, found.s, found.z0, found.comments + found.notes)


def file_comments(data: Data) -> tuple[str, ...]:
    varying = (
        "NOT REFERRED TO THE R OF THE OPTION LINE: each port is referred to the line's own "
        "impedance, which depends on frequency and follows each row as a comment (travelling waves)"
    )
    head = f"Model {data.name}, written by {SIGNATURE}", *data.comments
    return *head, *[varying] * (data.z0.ndim == 2), *(f"Note: {note}" for note in data.notes)


def check_extension(path: Path, ports: int, version: int) -> None:
    if path.suffix.lower() not in (f".s{ports}p", ".ts" if version == 2 else None):
        raise InputError(f"importers take the port count from the name. End it in .s{ports}p")


def write_touchstone(
    source: Source,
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
    with blame(path):
        data = data.on(renormalize)
        style = Style(version or (2 if path.suffix.lower() == ".ts" else None), form, unit)
        check_extension(path, data.ports, style.version_for(data.z0))
        text = touchstone_text(data.f, data.s, data.z0, file_comments(data), style)
        write_files({path: text.encode()})
