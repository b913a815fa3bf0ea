"""The model of data, and what it assumes below and between the samples."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..adapters.common import Array
from ..adapters.macromodel.budget import Budget, one_thread
from ..adapters.macromodel.data import fit_data
from ..adapters.macromodel.diagnosis import is_coarse, leaps, unsampled_gaps
from ..adapters.macromodel.model import Macromodel
from ..adapters.macromodel.problem import FitOptions
from ..adapters.macromodel.result import FitResult, fit_and_advise
from ..adapters.network.samples import Samples, jumps_from_dc
from ..adapters.spice.verification import Reference, widened
from ..sources.data import Data
from ..sources.flaws import findings, measures_of
from ..wording import hertz
from .dc import dc_note

NOT_CAUSAL = "non-causal data, as from de-embedding, drift or a constant loss tangent"


@dataclass(frozen=True)
class DataModeller:
    data: Data
    options: FitOptions
    budget: Budget

    def fit(self) -> FitResult:
        samples = Samples(self.data.fixed().f, self.data.s)

        def fit(options: FitOptions) -> FitResult:
            return fit_data(samples, self.data.z0, options, self.budget)

        return fit_and_advise(fit, self.options, self.budget)

    def notes(self, result: FitResult) -> Iterator[str]:
        model = result.model
        if note := dc_note(result, self.data.z0):
            yield note
        if not result.part and (extreme := _hidden_level(result)):
            yield (
                f"in much of the band the network is so near {extreme} that its impedance is lost "
                "in the data's noise or the model's rounding. Refer the ports to an impedance near "
                "its own (--renormalize), or use data with more digits"
            )
        if self.options.delay and not model.delays:
            yield "the model has no delays. The data shows none that is long enough to gain"
        if is_coarse(result.samples.s) or model.order > 0.7 * len(result.samples.f):
            yield "the data has too few samples to fix the response between them. Use a finer grid"
        if model.delays and jumps_from_dc(result.samples):
            yield (
                f"the data jumps between 0 Hz and {hertz(result.samples.f[1])}, as with a DC "
                "block, and does not show where. The model's droop after a step is a guess. Add "
                "samples at lower frequencies"
            )
        gaps = unsampled_gaps(result.samples.f, model.response)
        gaps = [gap for gap in gaps if gap[0] or not (result.dc and result.dc.below)]
        if gaps:
            ranges = ", ".join(f"{hertz(a)} to {hertz(b)}" for a, b in gaps[:3])
            yield (
                f"the data has no samples from {ranges}{' and in more gaps' if gaps[3:] else ''}. "
                "There the model is only passive, and may be far from the truth"
                + ("" if gaps[0][0] else ", and so may its response to a step")
            )
        for name, finding in findings(measures_of(self.data)).items():
            if self.options.passive or name != "passivity":  # gain on request has its own note
                yield finding

    def why_not_causal(self) -> str:
        return NOT_CAUSAL

    def weakest_part(self) -> None:
        return None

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
            model = fit_data(samples, data.z0, self.options, self.budget).model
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


def _hidden_level(result: FitResult) -> str | None:
    """Whether the whole network is a short or an open, to within what the aim in ohms can tell."""
    s = result.samples.s
    threshold = np.interp(result.samples.f, result.aim.f, result.aim.extreme) if result.aim else 0
    for words, sign in (("a short", 1), ("an open", -1)):
        distance = abs(s + sign * np.eye(s.shape[1])).max(axis=(1, 2))
        if np.mean((distance > 0) & (distance < np.minimum(threshold, 0.02))) > 0.1:
            return words
    return None
