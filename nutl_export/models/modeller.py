"""How each kind of source becomes a model, so that nothing above need tell the kinds apart."""

from collections.abc import Iterator
from typing import Protocol

from ..adapters.macromodel.budget import Budget
from ..adapters.macromodel.problem import FitOptions
from ..adapters.macromodel.result import FitResult
from ..adapters.spice.verification import Reference
from ..sources.source import DesignSource, Source
from .of_data import DataModeller
from .of_line import LineModeller
from .of_network import NetworkModeller


class Modeller(Protocol):
    def fit(self) -> FitResult: ...

    def notes(self, result: FitResult) -> Iterator[str]:
        """Warnings on what the model assumes or leaves open."""

    def why_not_causal(self) -> str:
        """The likely reason that the response is not causal, for a miss with no other cause."""

    def weakest_part(self) -> tuple[str, FitResult] | None:
        """The name and the fit of the part that is to blame for a miss, if one is."""

    def reference(self, result: FitResult) -> Reference:
        """What the netlist of that fit must do in ngspice."""

    def foreign_reference(self) -> tuple[Reference, tuple[str, ...]]:
        """What a netlist from elsewhere must do, with any warnings."""


def modeller_for(source: Source, options: FitOptions, budget: Budget) -> Modeller:
    if isinstance(source, DesignSource):
        kind = LineModeller if source.spec.network.line else NetworkModeller
        return kind(source.spec, options, budget)
    return DataModeller(source.known, options, budget)
