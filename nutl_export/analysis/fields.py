"""`fields`: voltage and current along the line."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..design.arguments import checked_count, checked_tolerance
from ..design.drive import read_drive
from ..design.model import Design, spec_of
from ..design.reader import read_parameters
from ..errors import InputError, error_context
from ..solver.common import Complexes, Progress, Reals, silent
from ..solver.integration import fields as solver
from .profile import MAX_POSITIONS

MAX_VALUES = 20_000_000  # frequencies x positions x conductors^2


@dataclass(frozen=True, eq=False)
class Fields:
    frequency: Reals = field(repr=False)  # (F,) Hz
    x: Reals = field(repr=False)  # (X,) metres from the near end
    voltage: Complexes = field(repr=False)  # (F, X) volts; (F, X, n) for n coupled conductors
    current: Complexes = field(repr=False)  # amperes, toward the far end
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
    spec = spec_of(design)
    f, n = spec.frequency, spec.ports // 2
    with error_context(spec.origin):
        count = checked_count("positions", positions, 2, MAX_POSITIONS)
        if count * len(f) * n**2 > MAX_VALUES:
            raise InputError(
                f"positions = {count}: at {len(f)} frequencies the limit is "
                f"{MAX_VALUES // (len(f) * n**2)}. Ask for fewer of either"
            )
        x, z0 = np.linspace(0, spec.length, count), spec.references(f)
        matched = {"source_impedance": z0[..., :n], "load_impedance": z0[..., n:]}
        scope = read_parameters(spec.keys.get("parameters", {}), {})[0]
        given = {**spec.drive, **read_drive(drive or {}, f, n, scope)}
        ends = solver.Drive(**{"source_voltage": np.eye(n)[0], **matched, **given})
        v, i, error = solver.fields(spec.line, f, x, ends, checked_tolerance(tol, 1e-300), progress)
    return Fields(f, x, *((v[..., 0], i[..., 0]) if n == 1 else (v, i)), error, error <= tol)
