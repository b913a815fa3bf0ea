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
from ..design.writer import design_text, pin_legacy_models
from ..models.build import Options
from ..wording import faults
from .points import point_name


def fingerprint(text: str) -> int:
    return int(hashlib.sha256(text.encode()).hexdigest()[:12], 16)


@dataclass(frozen=True)
class CacheKey:
    digest: int
    keys: Mapping[str, Any]  # of the design to build
    equivalents: frozenset[int]  # every number that stands for the same models


def cache_keys(spec: Spec, options: Options) -> tuple[CacheKey, CacheKey | None]:
    """Today's, and that of the first release if it took other line models for this design."""
    fit = options.fit  # without a choice of form, the text is that of earlier releases
    delay = () if fit.delay is None else (fit.delay,)
    fit_text = repr((fit.tol, fit.max_order, *delay))
    digest = fingerprint(design_text(spec, parameters=False) + fit_text)
    current_models = [section.values.get("model") for section in spec.line]
    equivalents, legacy = {digest}, None
    # The first release stored no model that the design left out. The user may have named it since.
    for variant in (spec, replace(spec, keys=_without_models(spec.keys))):
        text = design_text(variant, parameters=False, models=False)
        tables = tomllib.loads(pin_legacy_models(text))["section"]
        legacy_digest = fingerprint(text + fit_text)
        legacy_models = [
            model and table.get("model", model).strip().lower()
            for table, model in zip(tables, current_models, strict=True)
        ]
        if legacy_models == current_models:
            equivalents.add(legacy_digest)
        elif variant is spec:
            pairs = zip(spec.keys["section"], legacy_models, strict=True)
            named = [table | {"model": model} if model else table for table, model in pairs]
            legacy = CacheKey(
                legacy_digest, {**spec.keys, "section": named}, frozenset({legacy_digest})
            )
    return CacheKey(digest, spec.keys, frozenset(equivalents)), legacy


def _without_models(keys: Mapping[str, Any]) -> dict[str, Any]:
    def drop_model(table: Mapping[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in table.items() if key != "model"}

    line = {"line": drop_model(keys["line"])} if "line" in keys else {}
    return {**keys, **line, "section": [*map(drop_model, keys["section"])]}


@dataclass(frozen=True)
class StoredModel:
    cache_key: int
    checked: bool  # ngspice ran to a verdict, good or bad
    problem: str
    goals_met: bool | None


def read_family(path: Path, stem: str, names: Collection[str]) -> dict[str, StoredModel]:
    """The models of these names, and all other swept models that are named like them."""
    if not path.exists():
        return {}
    family = point_name(stem, {}).rpartition("_")[0]
    with store.reading(path) as file:
        related = (name for name in file["models"] if name.rpartition("_")[0] == family)
        groups = ((name, member(file["models"], name)) for name in related)
        return {
            n: _read_stored(group, n)
            for n, group in groups
            if n in names or "recipe" in group.attrs
        }


def _read_stored(group: Any, name: str) -> StoredModel:
    cache_key, checked = divmod(int(group.attrs.get("recipe", 0)), 2)
    entry = read_entry(group, name)
    if entry["ok"]:
        return StoredModel(cache_key, bool(checked), "", entry.get("goals_met"))
    # Only the summary tells a miss from a check that timed out, in the first release's files.
    summary = json.loads(member(group, "summary")[()])
    problem = "; ".join(faults(summary)) or "it missed a check earlier"
    return StoredModel(
        cache_key, summary["spice"]["ac_error"] is not None, problem, entry.get("goals_met")
    )
