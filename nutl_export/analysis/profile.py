"""What lies along the line: its dimensions and impedance, and its voltage and current."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..design.drive import read_drive
from ..design.model import Design
from ..design.reader import read_parameters
from ..errors import InputError, blame
from ..solver.common import Array, Progress, silent
from ..solver.lines.base import Strip
from ..solver.marching import fields as solver
from ..solver.marching.scattering import impedance
from ..solver.profiles.shapes import Profile, sample
from ..solver.sections.section import Section
from ..sources.solution import checked_count, checked_tolerance, port_impedances, renumbered

MOST_POSITIONS = 100_000
MOST_VALUES = 20_000_000  # frequencies x positions x conductors^2


@dataclass(frozen=True, eq=False)
class Fields:
    frequency: Array = field(repr=False)  # (F,) Hz
    x: Array = field(repr=False)  # (X,) metres from the near end
    voltage: Array = field(repr=False)  # (F, X) volts; (F, X, n) for n coupled conductors
    current: Array = field(repr=False)  # amperes, toward the far end
    error_estimate: float  # of V, and of 50 ohm times I, per volt of source
    ok: bool  # the tolerance was met


def fields(
    design: Design,
    positions: int = 101,
    *,
    tol: float = 1e-6,
    drive: Mapping[str, Any] | None = None,
    progress: Progress = silent,
) -> Fields:
    """V and I at even positions that include both ends.

    `drive` replaces keys of the design's [drive]; there a callable of f (Hz) is a value too.
    """
    design = renumbered(design, None)
    f, n = design.frequency, design.ports // 2
    with blame(design._origin):
        count = checked_count("positions", positions, 2, MOST_POSITIONS)
        if count * len(f) * n**2 > MOST_VALUES:
            raise InputError(
                f"positions = {count}: at {len(f)} frequencies the limit is "
                f"{MOST_VALUES // (len(f) * n**2)}. Ask for fewer of either"
            )
        x, z0 = np.linspace(0, design.length, count), port_impedances(design, f)
        matched = {"source_impedance": z0[..., :n], "load_impedance": z0[..., n:]}
        scope = read_parameters(design._keys.get("parameters", {}), {})[0]
        given = {**design._drive, **read_drive(drive or {}, f, n, scope)}
        ends = solver.Drive(**{"source_voltage": np.eye(n)[0], **matched, **given})
        v, i, error = solver.fields(
            design._line, f, x, ends, checked_tolerance(tol, 1e-300), progress
        )
    return Fields(f, x, *((v[..., 0], i[..., 0]) if n == 1 else (v, i)), error, error <= tol)


def profile(
    design: Design, positions: int = 201, *, frequency: float | None = None
) -> dict[str, Array]:
    """Columns in SI, named with their units: `x_m`, the dimensions, and the impedance.

    Rows lie at even positions and on both sides of every joint and kink. Impedance is the real part
    at `frequency`; by default it is quasi-static, or at the top of the band for a waveguide.
    A column that a section's type does not have is NaN there.
    """
    design = renumbered(design, None)
    with blame(design._origin):
        even = np.linspace(
            0, design.length, checked_count("positions", positions, 2, MOST_POSITIONS)
        )
        if frequency is not None and not 0 < frequency <= 1e15:
            raise InputError(f"frequency = {frequency:g}. Give one above 0, up to 1e15 Hz")
        parts, start = [], 0.0
        for section in design._line:
            x, inner = _rows(section, even - start)
            columns = dict(_dimensions(section, inner))
            columns |= _impedances(section, inner, frequency, design.frequency[-1])
            parts.append({"x_m": start + x, **columns})
            start += section.length
    names = dict.fromkeys(name for part in parts for name in part)
    table = np.concatenate(
        [
            np.stack([part.get(name, part["x_m"] * np.nan) for name in names], axis=1)
            for part in parts
        ]
    )
    repeats = np.isclose(table[1:], table[:-1], rtol=1e-9, atol=1e-15, equal_nan=True).all(axis=1)
    return dict(zip(names, table[np.r_[True, ~repeats]].T, strict=True))


def _rows(section: Section, even: Array) -> tuple[Array, Array]:
    """Positions as they are listed, and as they are sampled: just to one side of a break."""
    length, hair = section.length, 1e-13 * section.length
    known = [x for v in section.values.values() if isinstance(v, Profile) for x in v.breaks]
    breaks = np.unique([x for x in known if 1e-9 < x / length < 1 - 1e-9])
    even = even[(even > 1e-9 * length) & (even < (1 - 1e-9) * length)]
    listed = np.r_[0, even, breaks, breaks, length]
    sampled = np.r_[0, even, breaks - hair, breaks + hair, length - hair]
    return listed[np.argsort(sampled)], np.sort(sampled)


def _dimensions(section: Section, x: Array) -> Iterator[tuple[str, Array]]:
    """Every size, and whatever else varies."""
    for name, key in section.kind.keys().items():
        value = section.values[name]
        is_size = key.unit == "m" and name != "roughness"
        if name == "impedance" or not (is_size or isinstance(value, Profile) or name in ("l", "c")):
            continue
        unit = key.unit.lower().replace("/", "_per_").replace("(", "_").rstrip(")")
        values = sample(value, x)
        for index in np.ndindex(values.shape[1:]):
            which = [str(i + 1) for i in index] if values[0].size > 1 or key.form == "list" else []
            stem = name.removesuffix("s") if key.form == "list" else name
            yield "_".join(filter(None, [stem, *which, unit])), values[:, *index]


def _impedances(section: Section, x: Array, f: float | None, top: float) -> dict[str, Array]:
    here = section.at(x)
    if f is None and isinstance(here, Strip):  # the value that `impedance` asks for
        return {"impedance_ohm": np.broadcast_to(here.static()[0], (len(x), 1))[:, 0]}
    w = np.array([2 * np.pi * (f or top)])
    lossless = f is None and not section.kind.guided
    z = impedance(section.lossless() if lossless else section, x, w)[:, 0].real
    if section.conductors == 1:
        return {"impedance_ohm": z[:, 0, 0]}
    columns = {f"impedance_{k + 1}_ohm": z[:, k, k] for k in range(section.conductors)}
    for k in range(section.conductors - 1):
        pair = f"_{k + 1}_{k + 2}" * (section.conductors > 2)
        own, mutual = (z[:, k, k] + z[:, k + 1, k + 1]) / 2, z[:, k, k + 1]
        # Equal and opposite currents give the odd impedance; equal voltages give the even one.
        even = (z[:, k, k] * z[:, k + 1, k + 1] - mutual**2) / (own - mutual)
        modes = {
            "even": even,
            "odd": own - mutual,
            "differential": 2 * (own - mutual),
            "common": even / 2,
        }
        columns |= {f"{mode}{pair}_ohm": values for mode, values in modes.items()}
    return columns
