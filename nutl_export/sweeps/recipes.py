"""What a library holds of a sweep already, and whether it was built in the same way.

A recipe is a fingerprint of all that shapes a model but for its parameters, which are in its name.
A library stores twice that, plus 1 if ngspice gave a verdict.
"""

import hashlib
import json
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..adapters.library import store
from ..adapters.library.layout import member, read_entry
from ..design.model import Spec
from ..design.writer import design_text, with_models_named
from ..models.build import Options
from ..wording import faults
from .points import point_name


def fingerprint(text: str) -> int:
    return int(hashlib.sha256(text.encode()).hexdigest()[:12], 16)


@dataclass(frozen=True)
class Recipe:
    number: int
    keys: Mapping[str, Any]  # of the design to build
    alike: frozenset[int]  # every number that stands for the same models


def recipes_of(spec: Spec, options: Options) -> tuple[Recipe, Recipe | None]:
    """Today's, and that of the first release if it took other line models for this design."""
    asked = options.fit  # without a choice of form, the text is that of earlier releases
    form_asked = () if asked.delay is None else (asked.delay,)
    goal = repr((asked.tol, asked.max_order, *form_asked))
    number = fingerprint(design_text(spec, parameters=False) + goal)
    now = [section.values.get("model") for section in spec.line]
    alike, earlier = {number}, None
    # The first release stored no model that the design left out. The user may have named it since.
    for form in (spec, replace(spec, keys=_without_models(spec.keys))):
        text = design_text(form, parameters=False, models=False)
        tables, old = tomllib.loads(with_models_named(text))["section"], fingerprint(text + goal)
        then = [
            model and table.get("model", model).strip().lower()
            for table, model in zip(tables, now, strict=True)
        ]
        if then == now:
            alike.add(old)
        elif form is spec:
            pairs = zip(spec.keys["section"], then, strict=True)
            named = [table | {"model": model} if model else table for table, model in pairs]
            earlier = Recipe(old, {**spec.keys, "section": named}, frozenset({old}))
    return Recipe(number, spec.keys, frozenset(alike)), earlier


def _without_models(keys: Mapping[str, Any]) -> dict[str, Any]:
    def bare(table: Mapping[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in table.items() if key != "model"}

    line = {"line": bare(keys["line"])} if "line" in keys else {}
    return {**keys, **line, "section": [*map(bare, keys["section"])]}


@dataclass(frozen=True)
class Stored:
    recipe: int
    checked: bool  # ngspice ran to a verdict, good or bad
    problem: str
    goals_met: bool | None


def family_in(path: Path, stem: str, names: Collection[str]) -> dict[str, Stored]:
    """The models of these names, and all other swept models that are named like them."""
    if not path.exists():
        return {}
    family = point_name(stem, {}).rpartition("_")[0]
    with store.reading(path) as file:
        kin = (name for name in file["models"] if name.rpartition("_")[0] == family)
        groups = ((name, member(file["models"], name)) for name in kin)
        return {
            n: _stored(group, n) for n, group in groups if n in names or "recipe" in group.attrs
        }


def _stored(group: Any, name: str) -> Stored:
    recipe, checked = divmod(int(group.attrs.get("recipe", 0)), 2)
    entry = read_entry(group, name)
    if entry["ok"]:
        return Stored(recipe, bool(checked), "", entry.get("goals_met"))
    # Only the summary tells a miss from a check that timed out, in the first release's files.
    summary = json.loads(member(group, "summary")[()])
    problem = "; ".join(faults(summary)) or "it missed a check earlier"
    return Stored(recipe, summary["spice"]["ac_error"] is not None, problem, entry.get("goals_met"))
