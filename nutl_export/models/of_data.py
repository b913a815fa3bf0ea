"""The model of data, and what it assumes below and between the samples."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..adapters.common import Array
from ..adapters.macromodel.budget import Budget, one_thread
from ..adapters.macromodel.data import fit_data
from ..adapters.macromodel.dc import EXTRAPOLATION_ERROR, phase_below
from ..adapters.macromodel.diagnosis import is_coarse, leaps, unsampled_gaps
from ..adapters.macromodel.lumped.part import LumpedPart
from ..adapters.macromodel.model import Macromodel
from ..adapters.macromodel.problem import FitOptions
from ..adapters.macromodel.result import FitResult, fit_and_advise
from ..adapters.network.samples import Samples
from ..adapters.spice.verification import Reference, widened
from ..errors import InputError
from ..sources.data import Data
from ..sources.flaws import findings, measures_of
from ..wording import hertz


@dataclass(frozen=True)
class DataModeller:
    data: Data
    options: FitOptions
    budget: Budget

    def fit(self) -> FitResult:
        if self.options.delay:
            raise InputError(
                "only a design gets a model with delays; data keeps the rational form. "
                "Leave out --delay (delay=True), or give the line's design"
            )
        samples = Samples(self.data.fixed().f, self.data.s)

        def fit(options: FitOptions) -> FitResult:
            return fit_data(samples, self.data.z0, options, self.budget)

        return fit_and_advise(fit, self.options, self.budget)

    def notes(self, result: FitResult) -> Iterator[str]:
        model, tol = result.model, self.options.tol
        if result.samples.f[0] and result.inferred is None:
            yield _assumed_dc(result)
        if not result.part and (extreme := _extreme_level(result.samples.s, tol)):
            yield (
                f"in much of the band the network is so near {extreme} that an error of {tol:g} "
                "in S hides its impedance. Refer the ports to an impedance near its own "
                "(--renormalize)"
            )
        if is_coarse(result.samples.s) or model.order > 0.7 * len(result.samples.f):
            yield "the data has too few samples to fix the response between them. Use a finer grid"
        gaps = unsampled_gaps(result.samples.f, model.response)
        if result.inferred is not None:
            gaps = [gap for gap in gaps if gap[0]]
            yield _carried_on(result, result.inferred)
        if gaps:
            ranges = ", ".join(f"{hertz(a)} to {hertz(b)}" for a, b in gaps[:3])
            yield (
                f"the data has no samples from {ranges}{' and in more gaps' if gaps[3:] else ''}. "
                "There the model is only passive, and may be far from the truth"
                + ("" if gaps[0][0] else ", and so may its response to a step")
            )
        for name, finding in findings(measures_of(self.data)).items():
            if (
                self.options.passive or name != "passivity"
            ):  # gain that was asked for has its own note
                yield finding

    def why_not_causal(self) -> str:
        return "non-causal data, as from de-embedding, drift or a constant loss tangent"

    def reference(self, result: FitResult) -> Reference:
        """With no DC sample, the operating point must be the value that the user was told of."""
        reference = widened(_interpolate(self.data, result.model), result.model.response)
        return replace(reference, dc=result.model.response(0)[0]) if self.data.f[0] else reference

    def foreign_reference(self) -> tuple[Reference, tuple[str, ...]]:
        """A fit only interpolates the data, for the transient's reference."""
        data = self.data.fixed()
        samples, notes = Samples(data.f, data.s), data.notes
        if is_coarse(data.s):
            sparse = "the samples are too far apart to be a reference for the transient"
            if (count := int(leaps(data.s).argmax())) >= 10:
                samples = samples[np.arange(count)]
                notes += (f"above {hertz(samples.f[-1])} {sparse}, so its pulse stays below that",)
            else:
                notes += (f"{sparse}. If only that fails, check against a finer grid or a design",)
        with one_thread():
            model = fit_data(samples, None, self.options, self.budget).model
        return replace(_interpolate(data, model), band=(samples.f[0], samples.f[-1])), notes


def _interpolate(data: Data, model: Macromodel) -> Reference:
    """Between samples, the reference is the model plus its error, interpolated."""
    miss = (data.s - model.response(data.f)).reshape(len(data.f), -1)

    def response(f: Array) -> Array:
        between = np.stack([np.interp(f, data.f, column) for column in miss.T], axis=1)
        return model.response(f) + between.reshape(len(f), *data.s.shape[1:])

    worst = np.argsort(abs(miss).max(axis=1))[-3:]
    dc = data.s[0] if data.f[0] == 0 else None
    return Reference(data.f, data.s, data.z0, dc, response, (data.f[0], data.f[-1]), worst)


def _at_dc(result: FitResult) -> str:
    """The value at DC of the strongest path from port 1, and what that does to a step."""
    row, size = 0, abs(result.samples.s[:, 1:, 0])
    if size.size:  # the first to be strong: higher up, far-end crosstalk can be stronger
        row = 1 + int(size[(size.max(axis=1) >= size.max() / 2).argmax()].argmax())
    value = round(float(result.model.response(0)[0, row, 0].real), 6) + 0
    words = f"S{row + 1},1 = {value:.6g} at DC"
    if not row:
        return words
    how = "inverted, at" if value < -0.01 else "at"
    return f"{words}, so a step settles {how} {abs(value):.1%} of what a perfect through gives"


def _carried_on(result: FitResult, inferred: Samples) -> str:
    f = result.samples.f
    words = f"the data has no samples from 0 Hz to {hertz(f[f > 0][0])}"
    words += " and no DC point" if f[0] else ""
    if (miss := inferred.errors(result.model.response).max()) > 5 * max(
        EXTRAPOLATION_ERROR, result.model.max_error
    ):
        return (
            f"{words}. There the model is up to {miss:.2g} from the path that its delay implies, "
            f"so the shape of a step may be wrong. It gives {_at_dc(result)}"
        )
    return (
        f"{words}. It is a through path, and is carried on to DC along its delay, which gives "
        f"{_at_dc(result)}" + (". A large DC block would not show" if f[0] else "")
    )


def _assumed_dc(result: FitResult) -> str:
    low, value = result.samples.f[0], _at_dc(result)
    start = f"the data starts at {hertz(low)}, with no DC point"
    if result.part:
        dc = result.model.response(0)[0].real
        return f"{start}. {_part_at_dc(result.part, dc)}; a row for 0 Hz sets the value"
    if not result.tail and phase_below(result.samples) > 1:
        return (
            f"{start}, and does not show how it carries on below that. The model happens to give "
            f"{value}. For a step or a bias, use data that starts lower"
        )
    if result.tail:
        return (
            f"{start}, and grows like 1 / f toward there, as with a DC block or a bias tee. What "
            f"is assumed below is a guess: {value}. Add a row for 0 Hz before you rely on a bias"
        )
    return (
        f"{start}. Below that the model is assumed to carry on as its poles do, which gives "
        f"{value}. A large DC block would not show; a row for 0 Hz sets the value"
    )


def _part_at_dc(part: LumpedPart, dc: Array) -> str:
    if (ohms := abs(part.impedance(dc[None])[0])) < 1e6 * part.z0.min():
        return f"Below that the part is assumed to carry on, which gives {ohms:.3g} ohm at DC"
    return "Its impedance grows like 1 / f toward there, so it is taken to block DC, with no leak"


def _extreme_level(s: Array, tol: float) -> str | None:
    for words, sign in (("a short", 1), ("an open", -1)):
        distance = abs(s + sign * np.eye(s.shape[1])).max(axis=(1, 2))
        if np.mean(distance < min(10 * tol, 0.02)) > 0.1:
            return words
    return None
