"""Add models to a library, remove them, and record a sweep's failed points."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypedDict

from ..common import DataError
from ..files import check_name
from .delays import version_of
from .layout import (
    Damaged,
    fixed_text,
    is_held,
    member,
    models_of,
    read_parameters,
    read_record,
    write_parameters,
)
from .store import changing, lower_format_version, raise_format_version, reading

Failure = tuple[Mapping[str, float], str]  # a point's parameters, and why it failed
_FEW = 100  # a library of up to this many models is rewritten in about 0.1 s
_MAX_UNUSED = 0.25  # the fraction of a file that may be unused
_UNUSED_ATTRIBUTE = "unused_bytes"  # HDF5 1.8 forgets its free space when a file is closed


class _NeedsRewrite(Exception):
    """Abandon this edit, because rewriting the library is cheaper or frees more space."""


class Failed(TypedDict):
    name: str
    parameters: dict[str, float]
    reason: str


def require_models(file: Any, names: Collection[str]) -> None:
    for name in names:
        possible = isinstance(name, str) and not re.search(r"^\.*$|[/\x00\ud800-\udfff]", name)
        if not (possible and name in file["models"]):
            near = get_close_matches(str(name), list(file["models"]), 1)
            hint = f"Did you mean {near[0]!r}?" if near else "`nutl library list` gives the names"
            raise DataError(f"there is no model named {name!r}. {hint}")


def validate_models(path: Path) -> list[str]:
    """Read every model of a library to check that it is intact, and return their names."""
    with reading(path) as file:
        return [read_record(group, check_name(name)).name for name, group in models_of(file)]


def add(
    path: Path,
    sources: Mapping[Path, Sequence[str]],
    replace: bool,
    failures: Mapping[str, Failure] | None = None,
) -> None:
    """Copy the named models of each source into the library at `path`."""
    with changing(path) as file:
        models, failed, newer = file["models"], _failures_group(file), False
        for source, names in sources.items():
            with reading(source) as other:
                for name in names:
                    if name in models:
                        if not replace:
                            raise DataError(
                                f"a model named {name!r} exists. Give --replace to replace it"
                            )
                        newer |= _delete_model(models, name)
                    other.copy(member(other["models"], name), models, name)
                    raise_format_version(file, models[name])
                    failed.pop(name, None)
        if newer:
            lower_format_version(file)
        for name, (parameters, reason) in (failures or {}).items():
            failed.pop(name, None)
            if name not in models:  # otherwise the model stands, and only a retry failed
                write_parameters(failed.create_group(name), parameters)
                failed[name].attrs["reason"] = fixed_text(reason[:4000])


def remove(path: Path, names: Collection[str]) -> None:
    """Remove models, and rewrite the library to free their space.

    A large library is rewritten only once a quarter of it is unused.
    """
    with suppress(_NeedsRewrite, Damaged):  # a rewrite also drops models too damaged to unlink
        _unlink_models(path, names)
        return
    with changing(path, empty=True) as file, reading(path) as old:
        require_models(old, names)
        _copy_all_but(names, old, file)


def _unlink_models(path: Path, names: Collection[str]) -> None:
    with changing(path) as file:
        require_models(file, names)
        models = file["models"]
        if len(models) <= _FEW or len(names) > _MAX_UNUSED * len(models):
            raise _NeedsRewrite
        newer = [_delete_model(models, name) for name in names]
        unused = int(file.attrs.get(_UNUSED_ATTRIBUTE, 0)) + file.id.get_freespace()
        if unused > _MAX_UNUSED * path.stat().st_size:
            raise _NeedsRewrite
        file.attrs[_UNUSED_ATTRIBUTE] = unused
        if any(newer):
            lower_format_version(file)


def _delete_model(models: Any, name: str) -> bool:
    """Delete a model, and return whether it needed a format version above 1."""
    newer = is_held(models, name) and version_of(models[name]) > 1
    del models[name]
    return newer


def begin_replacing(path: Path, names: Collection[str], sweep_id: int) -> None:
    """Remove these models and failures, and record that the sweep `sweep_id` is replacing them."""
    with changing(path, empty=True) as file:
        if path.exists():
            with reading(path) as old:
                _copy_all_but(names, old, file)
        failed = _failures_group(file)
        for name in set(failed) & set(names):
            del failed[name]
        file.attrs["replacing"] = sweep_id


def is_replacing(path: Path, sweep_id: int) -> bool:
    """True if the sweep `sweep_id` began to replace models here and has not finished."""
    if not path.exists():
        return False
    with reading(path) as file:
        return bool(file.attrs.get("replacing") == sweep_id)


def end_replacing(path: Path, sweep_id: int) -> None:
    if is_replacing(path, sweep_id):
        with changing(path) as file:
            file.attrs.pop("replacing", None)


def _copy_all_but(names: Collection[str], old: Any, file: Any) -> None:
    file.attrs.update(old.attrs)
    file.attrs.pop(_UNUSED_ATTRIBUTE, None)
    file["models"].attrs.update(old["models"].attrs)
    for name in set(old) - {"models"}:
        _copy(old, file, name)
    for name in set(old["models"]) - set(names):
        _copy(old["models"], file["models"], name)
    lower_format_version(file)


def _copy(old: Any, new: Any, name: str) -> None:
    """Copy a member of a group. A link stays a link."""
    if is_held(old, name):
        old.copy(name, new)
    else:
        new[name] = old.get(name, getlink=True)


def _failures_group(file: Any) -> Any:
    return member(file, "failures") if "failures" in file else file.create_group("failures")


def failures(file: Any) -> list[Failed]:
    failed = member(file, "failures") if "failures" in file else {}
    groups = {name: member(failed, name) for name in failed}
    return [
        Failed(name=name, parameters=read_parameters(group), reason=group.attrs["reason"].decode())
        for name, group in groups.items()
    ]
