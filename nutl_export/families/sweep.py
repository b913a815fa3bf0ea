"""`sweep`: a family of models in one library.

A finished model goes at once into a small file in a folder beside the library, where a later run
finds it. These are merged in batches that grow with the library, which keeps the cost of copying
it constant per model.
"""

import hashlib
import os
from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ..adapters.common import DataError, Progress, silent
from ..adapters.files import write_files
from ..adapters.library import edits, store
from ..adapters.library.layout import member, read_entry
from ..adapters.spice import ngspice
from ..adapters.spice.verification import SECONDS
from ..adapters.touchstone.writer import Style
from ..design.arguments import checked_count, checked_timeout
from ..design.model import Design, Spec, spec_of
from ..design.reader import from_keys, read_parameters
from ..design.writer import design_text
from ..errors import InputError, blame
from ..models.build import Options, build
from ..models.fit import goal_of
from ..solver.marching.threads import cores
from ..sources.line import LineSource
from .points import Point, point_name, sweep_points
from .workers import locally, on_cluster

_SMALLEST_BATCH = 20


@dataclass(frozen=True)
class Sweep:
    ok: bool  # every point gave a model that met every check
    models: tuple[str, ...] = field(repr=False)  # in the order of the points
    reused: int  # of them, how many the library had already
    problems: dict[str, str]  # by name: why a point gave no model, or which check its model missed
    warnings: tuple[str, ...]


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
    verify: bool = True,
    timeout: float = SECONDS,
    replace: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Sweep:
    """Export every point into `library`, but for those that it holds already.

    `vary` gives each parameter a list, "A,B,C" or "FROM:TO:COUNT". `tolerances` gives each a half
    width like "5%" or "20 um", within which `monte_carlo` points are drawn evenly.
    """
    spec, path = spec_of(design), Path(library)
    with blame(spec.origin):
        options = Options(goal_of(tol, max_order, True), verify, checked_timeout(timeout))
        jobs = cores() if jobs is None else checked_count("jobs", jobs, 1, 1024)
        points = sweep_points(spec, vary or {}, tolerances or {}, monte_carlo, seed)
        for name in points[0].keys() - spec.used:
            raise InputError(
                f"nothing uses the parameter {name}, so all models would be alike. Use it"
            )
        named = {point_name(spec.name, _parameters(spec, p)): p for p in points}
    recipe = _recipe(spec, options)
    with blame(path):
        spool = _Spool(path)
        spool.merge()
        held = {} if replace else _held(path, named, recipe)
        others = _others(path, spec.name, named, recipe)
    todo = [(name, point) for name, point in named.items() if name not in held]
    work = partial(_model, spec.keys, spec.origin, options, recipe)
    problems = {name: reason for name, reason in held.items() if reason}
    older = f"the library also holds {others} models of this name from another design or tolerance"
    warnings = {"older": older} if others else {}
    results = on_cluster(work, todo, scheduler) if scheduler else locally(work, todo, jobs)
    missing = set()
    with blame(path), closing(results):
        try:
            for count, ((name, point), result) in enumerate(results, len(held) + 1):
                died = _Outcome(None, "the worker died, perhaps for lack of memory")
                outcome = result if isinstance(result, _Outcome) else died
                spool.keep(name, outcome, _parameters(spec, point))
                problems |= {name: outcome.problem} if outcome.problem else {}
                missing |= set() if outcome.image else {name}
                warnings |= {"".join(filter(str.isalpha, text)): text for text in outcome.warnings}
                progress(f"sweep: {count} of {len(named)} done, {len(problems)} with problems")
        finally:
            spool.merge()
    models = tuple(name for name in named if name not in missing)
    return Sweep(not problems, models, len(held), problems, tuple(sorted(warnings.values())))


def _parameters(spec: Spec, point: Point) -> dict[str, float]:
    """All of them, derived ones too; or only the given ones if the others have no value there."""
    with suppress(InputError):
        return read_parameters(spec.keys["parameters"], point)[0].numbers()
    return {**spec.parameters, **point}


def _recipe(spec: Spec, options: Options) -> int:
    """A fingerprint of all that shapes a model, but for its parameters, which are in its name."""
    text = design_text(spec, parameters=False) + repr((options.goal.tol, options.goal.max_order))
    return int(hashlib.sha256(text.encode()).hexdigest()[:12], 16) * 2 + options.verify


def _held(path: Path, names: Mapping[str, Point], recipe: int) -> dict[str, str]:
    """The finished models, each with its problem if it has one. Unchecked ones may be redone."""
    if not path.exists():
        return {}
    held = {}
    can_check = ngspice.library() or ngspice.executable()
    with store.reading(path) as file:
        for name in names.keys() & set(file["models"]):
            group = member(file["models"], name)
            stored = int(group.attrs.get("recipe", 0))
            if stored // 2 != recipe // 2:
                raise DataError(
                    f"it holds {name}, from another design or tolerance. "
                    "Give --replace to build such models again, or use another library"
                )
            if stored >= recipe or not can_check:
                ok = read_entry(group, name)["ok"] and stored >= recipe
                held[name] = (
                    "" if ok else "it missed a check earlier; `nutl library show` says which"
                )
    return held


def _others(path: Path, stem: str, names: Mapping[str, Point], recipe: int) -> int:
    """How many swept models are named like this family's, but were built in another way."""
    if not path.exists():
        return 0
    family = point_name(stem, {}).rpartition("_")[0]
    with store.reading(path) as file:
        kin = (n for n in file["models"] if n.rpartition("_")[0] == family and n not in names)
        stored = (member(file["models"], name).attrs.get("recipe", recipe) for name in kin)
        return sum(int(other) // 2 != recipe // 2 for other in stored)


@dataclass(frozen=True)
class _Outcome:
    image: bytes | None  # a library that holds the model
    problem: str
    warnings: tuple[str, ...] = ()


def _model(
    keys: Mapping[str, Any], origin: str, options: Options, recipe: int, task: tuple[str, Point]
) -> _Outcome:
    """One point. This runs in a worker, which needs no file of the caller's."""
    name, point = task
    try:
        with blame():
            spec = from_keys({**keys, "name": name}, point, origin)
            built = build(LineSource(spec), options, silent)
    except Exception as error:  # whatever stops one point must not stop the sweep
        return _Outcome(None, str(error) if isinstance(error, InputError) else repr(error))
    summary, checked = built.summary, built.verdict.status != "skipped"
    image = store.library_bytes(built.record(Style()), recipe=recipe // 2 * 2 + checked)
    return _Outcome(image, "; ".join(summary["problems"]), tuple(summary["warnings"]))


class _Spool:
    def __init__(self, library: Path) -> None:
        self.library = library.resolve()
        self.folder = self.library.with_name(f".{self.library.name}.spool")
        self.failures: dict[str, edits.Failure] = {}
        self.waiting = 0  # bytes
        self.count = 0

    def keep(self, name: str, outcome: _Outcome, parameters: Mapping[str, float]) -> None:
        if outcome.image is None:
            self.failures[name] = parameters, outcome.problem
            return
        with store.locked(self.library):
            write_files({self.folder / f"{name}.h5": outcome.image})
        self.waiting, self.count = self.waiting + len(outcome.image), self.count + 1
        size = self.library.stat().st_size if self.library.exists() else 0
        if (self.count >= _SMALLEST_BATCH and self.waiting > size / 2) or not size:
            self.merge()

    def merge(self) -> None:
        if not (self.failures or self.folder.exists()):
            return
        with store.locked(self.library):  # another sweep may share the folder
            files = {file: [file.stem] for file in sorted(self.folder.glob("*.h5"))}
            edits.add(self.library, files, replace=True, failures=self.failures)
            for file in [*files, *self.folder.glob(".*.part")]:
                file.unlink()
            with suppress(OSError):
                self.folder.rmdir()
        self.failures, self.waiting, self.count = {}, 0, 0
