"""The S-parameters of a design."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np

from ..design.model import Design
from ..design.numbering import NUMBERINGS, numbering_note, port_order
from ..design.values import at_key, choice
from ..errors import InputError, blame
from ..solver.common import Array, Progress, silent
from ..solver.marching import solve as solver
from ..solver.marching.methods import METHODS
from ..solver.marching.scattering import end_impedances

if TYPE_CHECKING:
    from skrf import Network


@dataclass(frozen=True, eq=False)
class Solution:
    name: str
    frequency: Array = field(repr=False)  # (F,) Hz
    s: Array = field(repr=False)  # (F, P, P)
    z0: Array  # (P,) ohms; (F, P) and complex where the line's own impedance varies
    numbering: str
    method: str
    steps: int
    error_estimate: float | None  # of any entry of s; None if the steps were given
    condition_number: float | None  # of the linear system of the method "paper"
    ok: bool  # the tolerance was met
    warnings: tuple[str, ...]  # the last says why, if it was not

    @cached_property
    def network(self) -> "Network":
        from .networks import as_network

        note = numbering_note(self.numbering, self.s.shape[1])
        return as_network(self.name, self.frequency, self.s, self.z0, [note])


def solve(
    design: Design,
    tol: float = 1e-6,
    *,
    method: str = "rk4",
    steps: int | None = None,
    numbering: str | None = None,
    progress: Progress = silent,
) -> Solution:
    """S at the design's frequencies, with every entry within `tol`.

    `steps` fixes the steps of each section and turns error control off. `numbering` is "near-far"
    or "through", in place of the design's.
    """
    design = renumbered(design, numbering)
    with blame(design._origin):
        return solve_at(design, design.frequency, tol, method, steps, progress)


def renumbered(design: Design, numbering: str | None) -> Design:
    if not isinstance(design, Design):
        raise InputError("this is not a design. Make one with load_design or build_design")
    if numbering in (None, design._numbering):
        return design
    with at_key("numbering", numbering):
        numbering = choice(numbering, NUMBERINGS)
    return with_ports(design, design._z0, numbering)


def with_ports(design: Design, z0: Array | None, numbering: str) -> Design:
    """`z0` has the near ends first, so each reference stays with its end of the line."""
    listed = "line" if z0 is None else z0[port_order(numbering, design.ports)].tolist()
    keys = {**design._keys, "ports": {"z0": listed, "numbering": numbering}}
    return replace(design, _z0=z0, _numbering=numbering, _keys=keys)


def checked_tolerance(tol: object, least: float) -> float:
    with at_key("tol", tol):
        if not isinstance(tol, Real) or not least <= float(tol) <= 1e3:
            raise InputError(f"a tolerance is a number from {least:g} to 1000, like 1e-3")
    return float(tol)


def checked_count(name: str, count: object, least: int, most: int) -> int:
    with at_key(name, count):
        if not isinstance(count, Integral) or not least <= int(count) <= most:
            raise InputError(f"give a whole number from {least} to {most}")
    return int(count)


def port_impedances(design: Design, f: Array) -> Array:
    """Near ends first."""
    return end_impedances(design._line, f) if design._z0 is None else design._z0


def solve_at(
    design: Design,
    f: Array,
    tol: float,
    method: str = "rk4",
    steps: int | None = None,
    progress: Progress = silent,
) -> Solution:
    tol = checked_tolerance(tol, 1e-300)
    with at_key("method", method):
        method = choice(method, METHODS)
    steps = None if steps is None else checked_count("steps", steps, 1, 10**9)
    z0, order = port_impedances(design, f), port_order(design._numbering, design.ports)
    done = solver.solve(design._line, f, z0, tol, method, steps, progress)
    ok = done.error_estimate is None or done.error_estimate <= tol
    warnings = design.warnings
    if z0.ndim == 2:
        warnings += (
            "the ports are referred to the line's impedance, which changes with frequency",
        )
    if not ok:
        warnings += (
            f"the solver's tolerance of {tol:g} cannot be met: the error is about "
            f"{done.error_estimate:.1e} after {done.steps} steps. Loosen it"
            + (', or use the method "magnus"' if method != "magnus" else ""),
        )
    s = done.s if (np.diff(order) > 0).all() else done.s[:, order[:, None], order]
    figures = done.steps, done.error_estimate, done.condition_number
    return Solution(
        design.name, f, s, z0[..., order], design._numbering, method, *figures, ok, warnings
    )
