"""Open a library to read it, or to change it without risk to what it holds.

HDF5 has no journal, so a library is never written in place. A change goes to a copy, which is then
renamed over it: readers, and whoever comes after a crash, see the old file or the new one, whole.
"""

import errno
import io
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from glob import escape
from pathlib import Path
from typing import Any, BinaryIO

import h5py

from ..common import DataError
from ..files import replacing, require_file
from .layout import Record, member, write_record

FORMAT = "nutl-library"
VERSION = 1
_HDF5_1_8 = ("v108", "v108")  # checksummed metadata, which MATLAB and old h5dumps still read
_WAIT = 600  # seconds, for another writer


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except DataError:
        raise
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, AttributeError) as error:
        if isinstance(error, OSError) and error.errno in errno.errorcode:
            raise OSError(error.errno, os.strerror(error.errno or 0), error.filename) from None
        raise DataError(
            f"the library is damaged or incomplete ({str(error)[:120]}). Restore it from a copy"
        ) from None


@contextmanager
def reading(path: Path) -> Iterator[Any]:
    """The open file. Any error in the block but a DataError is taken for damage."""
    require_file(path)
    with _refusing_damage():
        if not h5py.is_hdf5(path):
            raise DataError("this is not an HDF5 file. Give a library that nutl wrote")
        with h5py.File(path, "r", locking=False) as file:
            mark = file.attrs.get("format")
            if not isinstance(mark, str | bytes) or mark not in (FORMAT, FORMAT.encode()):
                raise DataError("this HDF5 file is not a model library. Give one that nutl wrote")
            if (version := int(file.attrs["format_version"])) != VERSION:
                raise DataError(
                    f"the library has format version {version}, and this release reads version "
                    f"{VERSION}. Upgrade nutl-export to read a newer library"
                )
            member(file, "models")
            yield file


def _start(file: Any) -> None:
    file.attrs.update(format=FORMAT, format_version=VERSION)
    file.create_group("models")


def library_bytes(record: Record, **attributes: int) -> bytes:
    """A whole library that holds this one model."""
    image = io.BytesIO()
    with h5py.File(image, "w", libver=_HDF5_1_8) as file:
        _start(file)
        group = file["models"].create_group(record.name)
        group.attrs.update(attributes)
        write_record(group, record)
    return image.getvalue()


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other writers out. The system frees the lock of a process that dies."""
    from filelock import FileLock, Timeout

    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(path.with_name(f".{path.name}.lock"), timeout=_WAIT, is_singleton=True):
            yield
    except Timeout:
        raise DataError(f"another process has been writing it for {_WAIT} s. Try later") from None


class _Deferring(io.FileIO):
    """A file that keeps a failed write to itself: libhdf5 can crash while it closes after one."""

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
def changing(path: Path, compact: bool = False) -> Iterator[Any]:
    """The library, made if it is absent, open for changes that take effect together or not at all.

    With `compact`, the file starts empty, and the caller copies over what is to be kept.
    """
    with locked(path):
        for stale in path.resolve().parent.glob(f".{escape(path.resolve().name)}.????????.part"):
            stale.unlink()  # of a writer that was killed
        keep = path.exists() and not compact
        if path.exists():
            with reading(path), path.open("rb+"):  # a read-only library stays as it is
                pass
        with replacing(path) as draft:
            if keep:
                shutil.copyfile(path, draft)
            with _Deferring(draft, "r+" if keep else "w+") as stream:
                try:
                    with _refusing_damage(), _opened(stream, keep) as file:
                        yield file
                finally:
                    if stream.failure:
                        raise stream.failure


@contextmanager
def _opened(stream: BinaryIO | io.FileIO, existing: bool) -> Iterator[Any]:
    with h5py.File(stream, "r+" if existing else "w", libver=_HDF5_1_8) as file:
        if not existing:
            _start(file)
        yield file
