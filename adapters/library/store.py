"""Open a library to read it, or to change it atomically.

HDF5 has no journal, so a library is never written in place. A change is made to a copy, which is
then renamed over it. Readers always see a complete file, old or new, even after a crash.
"""

import errno
import io
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from glob import escape
from pathlib import Path
from typing import Any, BinaryIO

import h5py

from ..common import DataError
from ..files import atomic_write, require_file
from .delays import version_of
from .layout import Damaged, Record, is_held, member, write_record
from .sharing import exclude_editors, locked, require_no_editor

FORMAT = "nutl-library"
VERSION = 3  # the newest. A library has the lowest that can hold its models
_HDF5_1_8 = ("v108", "v108")  # checksummed metadata, which MATLAB and old h5dumps still read
_FROM_1_8 = ("v108", "latest")  # the same for what we write, but users' newer objects can be copied


@contextmanager
def _report_damage() -> Iterator[None]:
    try:
        yield
    except DataError:
        raise
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, AttributeError) as error:
        if isinstance(error, OSError) and error.errno in errno.errorcode:
            raise OSError(error.errno, os.strerror(error.errno or 0), error.filename) from None
        raise Damaged(
            f"the library is damaged or incomplete ({str(error)[:120]}). Restore it from a copy"
        ) from None


@contextmanager
def reading(path: Path) -> Iterator[Any]:
    """Open a library to read. Any error in the block except a DataError is reported as damage."""
    require_file(path)
    try:
        with _report_damage(), path.open("rb") as stream, _open_read_only(path, stream) as file:
            _require_library(file)
            yield _with_small_cache(file)
    except Damaged:
        require_no_editor(path)  # another program's unfinished edit looks like damage
        raise


def _open_read_only(path: Path, stream: BinaryIO) -> Any:
    with suppress(OSError):
        return h5py.File(path, "r", locking=False)
    if not h5py.is_hdf5(path):
        raise Damaged("this is not an HDF5 file. Give a library that nutl wrote")
    # libhdf5 refuses a file that this process has open in another way, but not a stream of it.
    return h5py.File(stream, "r")


def _with_small_cache(file: Any) -> Any:
    """Each model is visited once. libhdf5 would hold on to hundreds of megabytes of headers."""
    cache = file.id.get_mdc_config()
    cache.set_initial_size = True
    cache.min_size = cache.initial_size = cache.max_size = 2**20
    file.id.set_mdc_config(cache)
    return file


def _require_library(file: Any) -> None:
    found = file.attrs.get("format")
    if not isinstance(found, str | bytes) or found not in (FORMAT, FORMAT.encode()):
        raise DataError("this HDF5 file is not a model library. Give one that nutl wrote")
    if not 1 <= (version := int(file.attrs["format_version"])) <= VERSION:
        raise DataError(
            f"the library has format version {version}, and this release reads versions 1 "
            f"to {VERSION}. Upgrade nutl-export to read a newer library"
        )
    member(file, "models")


def _initialise(file: Any) -> None:
    file.attrs.update(format=FORMAT, format_version=1)
    file.create_group("models")


def raise_format_version(file: Any, group: Any) -> None:
    """Raise the library's format version if the new model `group` needs that."""
    if (needed := version_of(group)) > file.attrs["format_version"]:
        file.attrs["format_version"] = needed


def lower_format_version(file: Any) -> None:
    """Return to the lowest version that holds the models, so that earlier releases can read it."""
    models, needed = file["models"], 1
    for name in models:
        if needed >= file.attrs["format_version"]:
            return
        if is_held(models, name):
            needed = max(needed, version_of(models[name]))
    file.attrs["format_version"] = needed


def library_bytes(record: Record, **attributes: int) -> bytes:
    """A whole library that holds this one model."""
    image = io.BytesIO()
    with h5py.File(image, "w", libver=_HDF5_1_8) as file:
        _initialise(file)
        group = file["models"].create_group(record.name)
        group.attrs.update(attributes)
        write_record(group, record)
        raise_format_version(file, group)
    return image.getvalue()


class _DeferredErrorFile(io.FileIO):
    """A file that records a failed write and raises nothing, since libhdf5 can crash after one."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error
            return 0


@contextmanager
def changing(path: Path, empty: bool = False) -> Iterator[Any]:
    """Open a library, or create it, for changes that take effect together or not at all.

    With `empty`, the file starts empty, and the caller copies over what is to be kept.
    """
    with locked(path):
        for stale in path.resolve().parent.glob(f".{escape(path.resolve().name)}.????????.part"):
            with suppress(PermissionError):
                stale.unlink()  # left by a writer that was killed
        copy_existing = path.exists() and not empty
        with atomic_write(path) as draft, exclude_editors(path):
            if path.exists():
                with reading(path), path.open("rb+"):  # a read-only library stays as it is
                    pass
            if copy_existing:
                shutil.copyfile(path, draft)
            with _DeferredErrorFile(draft, "r+" if copy_existing else "w+") as stream:
                try:
                    with _report_damage(), _open_for_writing(stream, copy_existing) as file:
                        yield file
                finally:
                    if stream.failure:
                        raise stream.failure
            if os.name == "posix":
                with suppress(OSError):  # keep the group of a shared library
                    os.chown(draft, -1, path.stat().st_gid)


@contextmanager
def _open_for_writing(stream: BinaryIO | io.FileIO, existing: bool) -> Iterator[Any]:
    with h5py.File(stream, "r+" if existing else "w", libver=_FROM_1_8) as file:
        if not existing:
            _initialise(file)
        yield _with_small_cache(file)
