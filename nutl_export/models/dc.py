"""What a model is at DC, as figures for the summary and as warnings."""

from typing import TypedDict

import numpy as np

from ..adapters.common import Array
from ..adapters.macromodel.dc.circuit import dc_paths
from ..adapters.macromodel.dc.decide import decide_dc
from ..adapters.macromodel.dc.echoes import EXTRAPOLATION_ERROR
from ..adapters.macromodel.result import FitResult
from ..design.model import Spec
from ..design.network import Measured
from ..sources.measured import curve_of
from ..wording import hertz


class PathFigures(TypedDict):
    ports: list[int]  # two of them, where 0 is the reference
    ohms: float


class DcFigures(TypedDict):
    source: str  # "solved", "given" or "inferred"
    certainty: str  # "exact", "firm", "rough" or "unknown"
    paths: list[PathFigures]
    open: list[int]  # the ports that are joined to nothing


def dc_certainty(result: FitResult, spec: Spec | None) -> str:
    """How well data shows DC, or "solved". A network is as sure as the least sure of its files."""
    if result.dc:
        return result.dc.certainty
    files = [body for body in spec.network.bodies if isinstance(body, Measured)] if spec else []
    found = [decide_dc(c.good, c.body.z0, c.passive).certainty for c in map(curve_of, files)]
    return next((word for word in ("unknown", "rough", "firm", "given") if word in found), "solved")


def dc_figures(result: FitResult, z0: Array, certainty: str) -> DcFigures:
    """Read from the model itself, so that they are what the subcircuit does."""
    paths = dc_paths(result.model.response(0)[0], z0)
    exact = certainty in ("solved", "given")
    return DcFigures(
        source=certainty if exact else "inferred",
        certainty="exact" if exact else certainty,
        paths=[PathFigures(ports=[*path.ports], ohms=round(path.ohms, 6) + 0) for path in paths],
        open=[k for k in range(1, len(z0) + 1) if not any(k in path.ports for path in paths)],
    )


def dc_note(result: FitResult, z0: Array) -> str | None:
    """What was assumed below the first sample of data."""
    f, dc = result.samples.f, result.dc
    if not dc or (dc.certainty == "given" and not dc.below):
        return None
    low, remedy = hertz(f[f > 0][0]), "a row for 0 Hz sets the value"
    if dc.below:
        words = f"the data has no samples from 0 Hz to {low}" + " and no DC point" * bool(f[0])
        miss = dc.below.errors(result.model.response).max()
        if miss > 5 * max(EXTRAPOLATION_ERROR, result.model.max_error):
            return (
                f"{words}. There the model is up to {miss:.2g} from the path that its delay "
                f"implies, so the shape of a step may be wrong. It gives {_step(result)}"
            )
        return (
            f"{words}. It is a through path, and is carried on to DC along its delay, which gives "
            f"{_step(result)}" + ". A large DC block would not show" * bool(f[0])
        )
    start = (
        f"the data starts at {low}, with no DC point" if f[0] else "the row for 0 Hz is left out"
    )
    if dc.certainty == "unknown":
        how = (
            "No port is joined to anything, which gives"
            if dc.s is not None
            else "The model happens to give"
        )
        return (
            f"{start}, and does not show how it carries on below that. {how} {_step(result)}. "
            "For a step or a bias, use data that starts lower, or add a row for 0 Hz"
        )
    if result.part:
        if abs(result.part.impedance(result.model.response(0))[0]) < 1e6 * z0.min():
            return f"{start}. The part's resistance is extrapolated to DC; {remedy}"
        return f"{start}. It grows like 1 / f toward there, so it is taken to block DC; {remedy}"
    if dc.blocked:
        return (
            f"{start}, and grows like 1 / f toward there, as with a DC block or a bias tee. What "
            f"is assumed below is a guess: {_step(result)}. "
            "Add a row for 0 Hz before you rely on a bias"
        )
    return (
        f"{start}. Its lowest samples imply {_step(result)}. "
        f"A large DC block would not show; {remedy}"
    )


def _step(result: FitResult) -> str:
    """The value at DC of the strongest path from port 1, and what that does to a step."""
    row, size = 0, abs(result.samples.s[:, 1:, 0])
    if size.size:  # the first to be strong: higher up, far-end crosstalk can be stronger
        row = 1 + int(size[(size.max(axis=1) >= size.max() / 2).argmax()].argmax())
    value = np.round(result.model.response(0)[0, row, 0].real, 6) + 0
    words = f"S{row + 1},1 = {value:.6g} at DC"
    if not row:
        return words
    how = "inverted, at" if value < -0.01 else "at"
    return f"{words}, so a step settles {how} {abs(value):.1%} of what a perfect through gives"
