"""Write Touchstone files that a strict importer accepts."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common import Array, DataError, plain
from ..network.waves import Mode, mode_name

UNITS = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
_NOMINAL_Z0 = 50.0  # the option line needs a number even when comments give the references


@dataclass(frozen=True)
class Style:
    version: int | None = None  # None: 1 if all ports share a reference, else 2
    form: str = "RI"
    unit: str = "Hz"

    def __post_init__(self) -> None:
        for name, choices in (("form", ("RI", "MA", "DB")), ("unit", tuple(UNITS))):
            given = getattr(self, name)
            spelt = {choice.lower(): choice for choice in choices}.get(str(given).lower())
            if spelt is None:
                raise DataError(f"{name} = {given!r}. Use one of {', '.join(choices)}")
            object.__setattr__(self, name, spelt)
        if self.version not in (None, 1, 2):
            raise DataError(f"version = {self.version!r}. Touchstone has versions 1 and 2")

    def version_for(self, z0: Array) -> int:
        shared = z0.ndim == 2 or bool((z0 == z0[0]).all())
        if self.version == 1 and not shared:
            raise DataError(
                "Touchstone version 1 has one reference for all ports, but these differ. "
                "Use version 2, or renormalise (--renormalize 50)"
            )
        return self.version or (1 if shared else 2)


def touchstone_text(
    f: Array, s: Array, z0: Array, comments: Sequence[str], style: Style, modes: Sequence[Mode] = ()
) -> str:
    """The file for S (F, P, P) at f Hz on real z0 (P,).

    References (F, P) that change with frequency go into comments, in the form that HFSS uses.
    """
    ports, version = s.shape[1], 2 if modes else style.version_for(z0)
    fixed = z0.tolist() if z0.ndim == 1 else [_NOMINAL_Z0] * ports
    head = [f"# {style.unit} S {style.form} R {_format_exact(fixed[0])}"]
    if version == 2:
        head = ["[Version] 2.0", *head, f"[Number of Ports] {ports}"]
        head += ["[Two-Port Data Order] 21_12"] if ports == 2 else []
        head += [
            f"[Number of Frequencies] {len(f)}",
            f"[Reference] {' '.join(map(_format_exact, fixed))}",
        ]
        head += [f"[Mixed-Mode Order] {' '.join(map(mode_name, modes))}"] if modes else []
        head += ["[Network Data]"]
    scaled = f / UNITS[style.unit]
    if (np.diff(scaled) <= 0).any():
        raise DataError(f"two frequencies are the same in {style.unit}. Write the file in Hz")
    layout = _row_format(ports)
    rows = _to_number_pairs(s.mT if ports == 2 else s, style.form).reshape(len(f), -1)
    body = [
        _format_exact(x) + layout % tuple(row.tolist()) for x, row in zip(scaled, rows, strict=True)
    ]
    if z0.ndim == 2:
        references = (" ".join(f"{z.real:.15g} {z.imag:.15g}" for z in row) for row in z0)
        body = [f"{a}\n! Port Impedance {b}" for a, b in zip(body, references, strict=True)]
    notes = [_format_comment(line) for text in comments for line in textwrap.wrap(plain(text), 100)]
    return "\n".join([*notes, *head, *body, "[End]\n" if version == 2 else ""])


def _format_exact(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


def _format_comment(line: str) -> str:
    """Escape a comment that starts with Gamma or Port, which importers would read as data."""
    return f"! > {line}" if re.match(r"(?i)[\s!]*(gamma|port)", line) else f"! {line}"


def _row_format(ports: int) -> str:
    """From 3 ports, each row of the matrix starts a line, and a line has at most four pairs."""
    counts = [ports**2] if ports <= 2 else [min(4, ports - k) for k in range(0, ports, 4)] * ports
    return "\n ".join(" %.15g %.15g" * count for count in counts)


def _to_number_pairs(s: Array, form: str) -> Array:
    if form == "RI":
        return np.stack([s.real + 0.0, s.imag + 0.0], axis=-1)  # which leaves no -0
    size = abs(s) if form == "MA" else 20 * np.log10(np.maximum(abs(s), 1e-30))
    return np.stack([size, np.angle(s, deg=True)], axis=-1)
