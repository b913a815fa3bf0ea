"""`sweep`: a family of models in one library."""

import os
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ..adapters.common import DataError, Progress, silent
from ..adapters.library import edits, store
from ..adapters.spice import ngspice
from ..adapters.spice.verification import SECONDS
from ..adapters.touchstone.writer import Style
from ..design.arguments import checked_count, checked_timeout
from ..design.model import Design, spec_of
from ..design.reader import from_keys
from ..errors import InputError, error_context
from ..models.build import Options, build
from ..models.fit import fit_options
from ..solver.integration.threads import cores
from ..sources.line import LineSource
from ..wording import faults
from .cache import CacheKey, StoredModel, cache_keys, fingerprint, read_family
from .cluster import run_on_cluster
from .points import Point, materialise_axis, nominal_points, parameters_at, point_name, sweep_points
from .staging import StagingFolder
from .workers import locally
from .yields import Yield, estimate_yields


@dataclass(frozen=True)
class Sweep:
    ok: bool  # every point gave a model that met every check; a goal is no check
    models: tuple[str, ...] = field(repr=False)  # in the order of the points
    reused: int  # of them, how many the library had already
    problems: dict[str, str]  # by name: why a point gave no model, or which check its model missed
    warnings: tuple[str, ...]
    goals_met: dict[str, bool] = field(default_factory=dict, repr=False)  # by name
    yields: tuple[Yield, ...] = ()  # of a Monte Carlo sweep, one for each point of the grid


def sweep(
    design: Design,
    library: str | os.PathLike[str],
    vary: Mapping[str, Any] | None = None,
    *,
    tolerances: Mapping[str, Any] | None = None,
    monte_carlo: int | None = None,
    seed: int = 0,
    tol: float = 1e-3,
    max_order: int | None = None,
    delay: bool | None = None,
    verify: bool = True,
    timeout: float = SECONDS,
    replace: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Sweep:
    """Export every point into `library`, but for those that it holds already.

    `vary` gives each parameter a list, "A,B,C" or "FROM:TO:COUNT". `tolerances` gives each a half
    width like "5%" or "20 um", within which `monte_carlo` points are drawn evenly. `delay` is as
    for `export`.
    """
    spec, path = spec_of(design), Path(library)
    with error_context(spec.origin):
        options = Options(
            fit_options(tol, max_order, True, delay), verify, checked_timeout(timeout)
        )
        jobs = cores() if jobs is None else checked_count("jobs", jobs, 1, 1024)
        vary = {name: materialise_axis(values) for name, values in (vary or {}).items()}
        points = sweep_points(spec, vary, tolerances or {}, monte_carlo, seed)
        for name in points[0].keys() - spec.used:
            raise InputError(
                f"nothing uses the parameter {name}, so all models would be alike. Use it"
            )
        names = [point_name(spec.name, parameters_at(spec, point)) for point in points]
        named = dict(zip(names, points, strict=True))
    current, legacy = cache_keys(spec, options)
    sweep_id = fingerprint(repr((current.digest, sorted(named))))
    with error_context(path):
        staging = StagingFolder(path)
        staging.merge()
        family = read_family(path, spec.name, named)
        if replace:  # only the same command, cut short, leaves anything to keep
            kept = current.equivalents if edits.is_replacing(path, sweep_id) else ()
            family = {n: m for n, m in family.items() if n not in named or m.cache_key in kept}
        cache_key, notes = _choose_cache_key(family, named, current, None if replace else legacy)
    can_check = bool(scheduler or ngspice.library() or ngspice.executable())
    reused = _reusable_models({n: family[n] for n in named if n in family}, verify, can_check)
    todo = [(name, point) for name, point in named.items() if name not in reused]
    work = partial(_build_point, cache_key.keys, spec.origin, options, cache_key.digest)
    problems = {name: reason for name, reason in reused.items() if reason}
    warnings = {note: note for note in notes}
    if scheduler:
        results = run_on_cluster(work, todo, scheduler, verify, progress)
    else:
        results = locally(work, todo, jobs)
    missing = set()
    verdicts = {name: model.goals_met for name, model in family.items()}
    with error_context(path), closing(results):
        try:
            for count, ((name, point), result) in enumerate(results, len(reused) + 1):
                died = _PointResult(None, "the worker died, perhaps for lack of memory")
                outcome = result if isinstance(result, _PointResult) else died
                if replace and count == len(reused) + 1:  # not before the workers are seen to work
                    edits.begin_replacing(path, named.keys() - family.keys(), sweep_id)
                if outcome.image:
                    staging.add(name, outcome.image)
                    verdicts[name] = outcome.goals_met
                else:
                    staging.failures[name] = parameters_at(spec, point), outcome.problem
                problems |= {name: outcome.problem} if outcome.problem else {}
                missing |= set() if outcome.image or name in family else {name}
                warnings |= {"".join(filter(str.isalpha, text)): text for text in outcome.warnings}
                progress(f"sweep: {count} of {len(named)} done, {len(problems)} with problems")
        finally:
            staging.merge()
        edits.end_replacing(path, sweep_id)
    models = tuple(name for name in named if name not in missing)
    met = {name: found for name in models if (found := verdicts.get(name)) is not None}
    grid = nominal_points(spec, vary) if monte_carlo and spec.goals else []
    yields = estimate_yields(grid, [met.get(name) for name in names])
    all_warnings = tuple(sorted(warnings.values()))
    return Sweep(not problems, models, len(reused), problems, all_warnings, met, yields)


def _choose_cache_key(
    family: Mapping[str, StoredModel],
    named: Mapping[str, Point],
    current: CacheKey,
    legacy: CacheKey | None,
) -> tuple[CacheKey, list[str]]:
    """How to build the missing points so that they suit the stored ones, and what to warn of."""
    legacy_count = (
        sum(model.cache_key == legacy.digest for model in family.values()) if legacy else 0
    )
    known = current.equivalents | (legacy.equivalents if legacy else set())
    others = {name for name, model in family.items() if model.cache_key not in known}
    for name in sorted(others & named.keys()):
        raise DataError(
            f"it holds {name}, from another design or tolerance, or another choice of --delay. "
            "Give --replace to build such models again, or use another library"
        )
    also = f"the library also holds {len(others)} models of this name"
    notes = [f"{also} from another design or tolerance"] if others else []
    if not (legacy and legacy_count):
        return current, notes
    mixed = legacy_count + len(others) < len(family)
    models = sorted({table["model"] for table in legacy.keys["section"] if "model" in table})
    new = "the others have today's, so the family is mixed" if mixed else "new points get it too"
    notes.append(
        f"{legacy_count} of the stored models used the default line model of an earlier release "
        f"({', '.join(models)}), which has since been corrected, and {new}. "
        "Give --replace to build them with today's, or name the model in the design"
    )
    return current if mixed else legacy, notes


def _reusable_models(
    models: Mapping[str, StoredModel], verify: bool, can_check: bool
) -> dict[str, str]:
    """Each with its problem, if it has one. Those that still lack a verdict are left to redo."""
    unchecked = "it has not been checked, and ngspice was not found"
    return {
        name: model.problem or (unchecked if verify and not model.checked else "")
        for name, model in models.items()
        if model.checked or not (verify and can_check)
    }


@dataclass(frozen=True)
class _PointResult:
    image: bytes | None  # a library that holds the model
    problem: str
    warnings: tuple[str, ...] = ()
    goals_met: bool | None = None


def _build_point(
    keys: Mapping[str, Any], origin: str, options: Options, cache_key: int, task: tuple[str, Point]
) -> _PointResult:
    """One point. This runs in a worker, which needs no file of the caller's."""
    name, point = task
    try:
        with error_context():
            spec = from_keys({**keys, "name": name}, point, origin)
            built = build(LineSource(spec), options, silent)
    except Exception as error:  # whatever stops one point must not stop the sweep
        return _PointResult(None, str(error) if isinstance(error, InputError) else repr(error))
    summary, checked = built.summary, bool(built.verdict.errors)
    image = store.library_bytes(built.record(Style()), recipe=2 * cache_key + checked)
    problem = "; ".join(faults(summary))
    return _PointResult(image, problem, tuple(summary["warnings"]), summary.get("goals_met"))
