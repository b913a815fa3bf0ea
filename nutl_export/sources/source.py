"""What a design and a data file both answer, so that nothing above need tell them apart."""

from collections.abc import Iterator
from typing import Any, Protocol

from ..adapters.common import Array, Progress
from ..adapters.macromodel.trials import FitOptions, Fitted
from ..adapters.spice.verification import Reference
from ..design.model import Spec
from .data import Data

DC_LIMIT = 1e-6  # on S
MOST_RATIONAL = 500  # wavelengths x ports, of a model without delays


class Source(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def origin(self) -> str:
        """The file to error_context, or ""."""

    @property
    def z0(self) -> Array:
        """The references of its ports."""

    @property
    def spec(self) -> Spec | None:
        """The line, for those who draw or store it."""

    @property
    def judged_as(self) -> Spec | None:
        """The line on the ports that its goals were set for."""

    def prepared(self, name: str, numbering: str | None, z0: Any) -> "Source":
        """Under the name, port numbering and references that its files will have."""

    def data(self, goal: FitOptions, progress: Progress) -> Data:
        """S at the frequencies to write."""

    def fitted(self, goal: FitOptions, progress: Progress) -> Fitted: ...

    def notes(self, fitted: Fitted, goal: FitOptions) -> Iterator[str]:
        """What the model leaves open."""

    def acausality(self) -> str:
        """Why it might be that no passive model follows it, if nothing else explains that."""

    def dc_assumed(self) -> bool: ...

    def dc_limit(self, goal: FitOptions) -> float: ...

    def truth(self, fitted: Fitted, goal: FitOptions, progress: Progress) -> Reference:
        """What the netlist of that fit must do."""

    def foreign_truth(
        self, goal: FitOptions, progress: Progress
    ) -> tuple[Reference, tuple[str, ...]]:
        """What a netlist from elsewhere must do, with any warnings."""
