"""Data as a source: it is known at its samples and nowhere else."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..adapters.common import Array, Progress
from ..adapters.macromodel.descent import INFERRED, turn_below
from ..adapters.macromodel.diagnosis import blind_gaps, is_coarse, leaps
from ..adapters.macromodel.fitting import fit_samples
from ..adapters.macromodel.model import Macromodel
from ..adapters.macromodel.parts import Part
from ..adapters.macromodel.sampling import Samples
from ..adapters.macromodel.trials import FitOptions, Fitted
from ..adapters.spice.verification import Reference, widened
from ..errors import InputError
from ..wording import hertz
from .data import Data
from .flaws import findings, measures_of, one_path_problems
from .source import DC_LIMIT


@dataclass(frozen=True)
class DataSource:
    known: Data
    spec = None
    judged_as = None

    @property
    def name(self) -> str:
        return self.known.name

    @property
    def origin(self) -> str:
        return self.known.origin

    @property
    def z0(self) -> Array:
        return self.known.z0

    def prepared(self, name: str, numbering: str | None, z0: Any) -> "DataSource":
        if numbering not in (None, self.known.numbering):
            raise InputError("numbering is for designs; data keeps its own. Leave the option out")
        problems = *self.known.problems, *one_path_problems(self.known)  # before z0 hides the zeros
        return DataSource(replace(self.known, name=name, problems=problems).on(z0).fixed())

    def data(self, goal: FitOptions, progress: Progress) -> Data:
        return self.known

    def fitted(self, goal: FitOptions, progress: Progress) -> Fitted:
        if goal.delay:
            raise InputError(
                "only a design gets a model with delays; data keeps the rational form. "
                "Leave out --delay (delay=True), or give the line's design"
            )
        return fit_samples(Samples(self.known.fixed().f, self.known.s), goal, progress, self.z0)

    def notes(self, fitted: Fitted, goal: FitOptions) -> Iterator[str]:
        model, tol = fitted.model, goal.tol
        if fitted.seen.f[0] and fitted.inferred is None:
            yield _assumed_dc(fitted)
        if not fitted.part and (extreme := _extreme_level(fitted.seen.s, tol)):
            yield (
                f"in much of the band the network is so near {extreme} that an error of {tol:g} "
                "in S hides its impedance. Refer the ports to an impedance near its own "
                "(--renormalize)"
            )
        if is_coarse(fitted.seen.s) or model.order > 0.7 * len(fitted.seen.f):
            yield "the data has too few samples to fix the response between them. Use a finer grid"
        gaps = blind_gaps(fitted.seen.f, model.response)
        if fitted.inferred is not None:
            gaps = [gap for gap in gaps if gap[0]]
            yield _carried_on(fitted, fitted.inferred)
        if gaps:
            ranges = ", ".join(f"{hertz(a)} to {hertz(b)}" for a, b in gaps[:3])
            yield (
                f"the data has no samples from {ranges}{' and in more gaps' if gaps[3:] else ''}. "
                "There the model is only passive, and may be far from the truth"
                + ("" if gaps[0][0] else ", and so may its response to a step")
            )
        for name, finding in findings(measures_of(self.known)).items():
            if goal.passive or name != "passivity":  # gain that was asked for has its own note
                yield finding

    def acausality(self) -> str:
        return "non-causal data, as from de-embedding, drift or a constant loss tangent"

    def dc_assumed(self) -> bool:
        return bool(self.known.f[0])

    def dc_limit(self, goal: FitOptions) -> float:
        return DC_LIMIT if self.dc_assumed() else goal.tol

    def truth(self, fitted: Fitted, goal: FitOptions, progress: Progress) -> Reference:
        """With no DC sample, the operating point must be the value that the user was told of."""
        truth = widened(_carried(self.known, fitted.model), fitted.model.response)
        return replace(truth, dc=fitted.model.response(0)[0]) if self.dc_assumed() else truth

    def foreign_truth(
        self, goal: FitOptions, progress: Progress
    ) -> tuple[Reference, tuple[str, ...]]:
        """A fit only carries the data from sample to sample, for the transient's reference."""
        data = self.known.fixed()
        samples, notes = Samples(data.f, data.s), data.notes
        if is_coarse(data.s):
            sparse = "the samples are too far apart to be a reference for the transient"
            if (count := int(leaps(data.s).argmax())) >= 10:
                samples = samples[np.arange(count)]
                notes += (f"above {hertz(samples.f[-1])} {sparse}, so its pulse stays below that",)
            else:
                notes += (f"{sparse}. If only that fails, check against a finer grid or a design",)
        carrier = fit_samples(samples, goal, progress).model
        return replace(_carried(data, carrier), band=(samples.f[0], samples.f[-1])), notes


def _carried(data: Data, model: Macromodel) -> Reference:
    """Between samples, the truth is the model plus its error, interpolated."""
    miss = (data.s - model.response(data.f)).reshape(len(data.f), -1)

    def response(f: Array) -> Array:
        between = np.stack([np.interp(f, data.f, column) for column in miss.T], axis=1)
        return model.response(f) + between.reshape(len(f), *data.s.shape[1:])

    worst = np.argsort(abs(miss).max(axis=1))[-3:]
    dc = data.s[0] if data.f[0] == 0 else None
    return Reference(data.f, data.s, data.z0, dc, response, (data.f[0], data.f[-1]), worst)


def _at_dc(fitted: Fitted) -> str:
    """The value at DC of the strongest path from port 1, and what that does to a step."""
    row, size = 0, abs(fitted.seen.s[:, 1:, 0])
    if size.size:  # the first to be strong: higher up, far-end crosstalk can be stronger
        row = 1 + int(size[(size.max(axis=1) >= size.max() / 2).argmax()].argmax())
    value = round(float(fitted.model.response(0)[0, row, 0].real), 6) + 0
    words = f"S{row + 1},1 = {value:.6g} at DC"
    if not row:
        return words
    how = "inverted, at" if value < -0.01 else "at"
    return f"{words}, so a step settles {how} {abs(value):.1%} of what a perfect through gives"


def _carried_on(fitted: Fitted, inferred: Samples) -> str:
    f = fitted.seen.f
    words = f"the data has no samples from 0 Hz to {hertz(f[f > 0][0])}"
    words += " and no DC point" if f[0] else ""
    if (miss := inferred.errors(fitted.model.response).max()) > 5 * max(
        INFERRED, fitted.model.max_error
    ):
        return (
            f"{words}. There the model is up to {miss:.2g} from the path that its delay implies, "
            f"so the shape of a step may be wrong. It gives {_at_dc(fitted)}"
        )
    return (
        f"{words}. It is a through path, and is carried on to DC along its delay, which gives "
        f"{_at_dc(fitted)}" + (". A large DC block would not show" if f[0] else "")
    )


def _assumed_dc(fitted: Fitted) -> str:
    low, value = fitted.seen.f[0], _at_dc(fitted)
    start = f"the data starts at {hertz(low)}, with no DC point"
    if fitted.part:
        dc = fitted.model.response(0)[0].real
        return f"{start}. {_part_at_dc(fitted.part, dc)}; a row for 0 Hz sets the value"
    if not fitted.tail and turn_below(fitted.seen) > 1:
        return (
            f"{start}, and does not show how it carries on below that. The model happens to give "
            f"{value}. For a step or a bias, use data that starts lower"
        )
    if fitted.tail:
        return (
            f"{start}, and grows like 1 / f toward there, as with a DC block or a bias tee. What "
            f"is assumed below is a guess: {value}. Add a row for 0 Hz before you rely on a bias"
        )
    return (
        f"{start}. Below that the model is assumed to carry on as its poles do, which gives "
        f"{value}. A large DC block would not show; a row for 0 Hz sets the value"
    )


def _part_at_dc(part: Part, dc: Array) -> str:
    if (ohms := abs(part.impedance(dc[None])[0])) < 1e6 * part.z0.min():
        return f"Below that the part is assumed to carry on, which gives {ohms:.3g} ohm at DC"
    return "Its impedance grows like 1 / f toward there, so it is taken to block DC, with no leak"


def _extreme_level(s: Array, tol: float) -> str | None:
    for words, sign in (("a short", 1), ("an open", -1)):
        distance = abs(s + sign * np.eye(s.shape[1])).max(axis=(1, 2))
        if np.mean(distance < min(10 * tol, 0.02)) > 0.1:
            return words
    return None
