"""The design space. Each design is a point u, with every entry from 0 to 1."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from ..design.free import FreeProfile, Range, free_parameters, free_profiles, with_value
from ..design.goals import read_goals
from ..design.model import Spec
from ..design.reader import Keys, read_frequencies, read_parameters
from ..design.values import Scope, number
from ..errors import InputError, error_context
from ..solver.common import Array

MAX_VARIABLES = 300


@dataclass(frozen=True, eq=False)
class DesignSpace:
    """The free parameters come first in u, and then the knots of each free profile."""

    keys: Keys
    parameters: dict[str, Range]
    profiles: tuple[FreeProfile, ...]
    fixed: frozenset[str]  # the parameters that bounds refer to

    @cached_property
    def slots(self) -> list[slice]:
        """The entries of u that hold each profile's knots."""
        ends = accumulate((profile.size for profile in self.profiles), initial=len(self.parameters))
        return [slice(*pair) for pair in pairwise(ends)]

    @property
    def size(self) -> int:
        return len(self.parameters) + sum(profile.size for profile in self.profiles)

    def scope(self, u: Array) -> Scope:
        ranges = zip(self.parameters.items(), u, strict=False)
        changes = {name: float(bounds.at(share)) for (name, bounds), share in ranges}
        return Scope(read_parameters(self.keys.get("parameters", {}), changes)[0].parameters)

    def changing(self, u: Array) -> set[str]:
        """The free parameters, and those whose formulas follow them near u."""
        here = self.scope(u).parameters
        steps = np.diag(np.where(u > 0.5, -1e-3, 1e-3))[: len(self.parameters)]
        moved = [self.scope(u + step).parameters for step in steps]
        return {name for name in here if any(there[name] != here[name] for there in moved)}

    def as_given(self) -> Array:
        """The point with the parameters as given, and each profile straight between its ends."""
        scope = read_parameters(self.keys.get("parameters", {}), {})[0]
        u = [bounds.share(scope.numbers()[name]) for name, bounds in self.parameters.items()]
        for profile in self.profiles:
            pins = [number(pin, profile.range.unit, scope) for pin in profile.with_fixed_ends([])]
            ends = [profile.range.share(pin) for pin in pins] or [0.5]
            straight = np.linspace(ends[0], ends[-1], profile.knots)
            u += straight[profile.loose].tolist()
        return np.array(u)

    def with_knots(self, knots: list[list[Any]]) -> Keys:
        """The keys, with a table in the place of each free profile."""
        keys = {name: raw for name, raw in self.keys.items() if name != "free"}
        for profile, values in zip(self.profiles, knots, strict=True):
            for place in profile.places:
                keys = with_value(keys, place, {"values": values, "interpolation": "pchip"})
        return keys

    def design(self, u: Array) -> Keys:
        """The keys of a plain design."""
        knots = [
            profile.with_fixed_ends([profile.range.format_at(share) for share in u[slot]])
            for profile, slot in zip(self.profiles, self.slots, strict=True)
        ]
        keys = self.with_knots(knots)
        for (name, bounds), share in zip(self.parameters.items(), u, strict=False):
            keys = with_value(keys, ("parameters", name), bounds.format_at(share))
        return keys

    def check(self, spec: Spec) -> None:
        """Refuse a free parameter that is unused, or that sets a frequency, a goal or a bound."""
        for name in sorted(self.parameters.keys() - spec.used):
            raise InputError(f"[free]: nothing uses the parameter {name}. Use it, or remove it")
        scope = Scope(self.scope(self.as_given()).parameters, used=set(self.fixed))
        f = read_frequencies(self.keys["frequency"], scope)
        read_goals(self.keys["goal"], f, spec.ports, spec.numbering, spec.z0, scope)
        for k, name in enumerate(self.parameters):
            here = self.as_given()
            here[k] += 1e-3 if here[k] < 0.5 else -1e-3
            if any(self.scope(here).parameters[n] != scope.parameters[n] for n in scope.used):
                raise InputError(
                    f"[free]: {name} sets a frequency, a goal or a bound, and those must stay "
                    "fixed in a search. Give them a value of their own"
                )


def space_of(keys: Keys, changes: Keys) -> DesignSpace:
    with error_context("[parameters]"):
        read, given = read_parameters(keys.get("parameters", {}), changes)
    scope = Scope(read.parameters)
    with error_context("[free]"):
        parameters = free_parameters(keys.get("free", {}), Scope(read.parameters))
    profiles = free_profiles(keys, scope)
    keys = {**keys, "parameters": given} if given else keys
    space = DesignSpace(keys, parameters, profiles, frozenset(scope.used))
    if not keys.get("goal"):
        raise InputError('there is no goal. Add a [[goal]], such as s = "S11" with max_db = -20')
    if not space.size:
        raise InputError(
            "nothing is free. List parameters and their bounds under [free], or give a profile as "
            '{ shape = "free", min = ..., max = ... }'
        )
    if space.size > MAX_VARIABLES:
        raise InputError(
            f"{space.size} values are free; the limit is {MAX_VARIABLES}. Use fewer knots"
        )
    return space
