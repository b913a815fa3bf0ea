"""Lock a library against other writers: other nutl processes, and programs that edit HDF5."""

import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO
from weakref import WeakValueDictionary

from ..common import DataError

if sys.platform != "win32":
    import fcntl

_WAIT = 600  # seconds to wait for another nutl, which holds the lock while it copies the library
_EDITOR_WAIT = 5  # seconds. An editor may stay open all day, and may be this very process
# One lock object for each file, so that `locked` can nest. filelock's own `is_singleton` forgets
# that the lock is held, before version 3.15.
_LOCKS: WeakValueDictionary[Path, Any] = WeakValueDictionary()


class InUse(DataError):
    """Another program is editing the library."""

    def __init__(self) -> None:
        super().__init__(
            "it is open for writing in h5py or another program. Close it there, and try again"
        )


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other nutl writers out. The system frees the lock of a process that dies."""
    from filelock import FileLock

    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    name = path.with_name(f".{path.name}.lock")
    lock = _LOCKS.setdefault(name, FileLock(name, timeout=_WAIT, mode=0o666))
    with ExitStack() as stack:
        try:
            try:
                stack.enter_context(lock)
            except PermissionError:
                _remove_foreign_lock(name)
                stack.enter_context(lock)
        except TimeoutError:
            raise DataError(
                f"another process has been writing it for {_WAIT} s. Try later"
            ) from None
        except PermissionError:
            raise DataError(
                f"no permission to use or remove its lock, {name}. Have its owner remove it"
                if os.path.lexists(name)
                else f"no permission to write in its folder, {name.parent}. Use another folder"
            ) from None
        yield


def _remove_foreign_lock(lock: Path) -> None:
    """Remove another user's lock file that we cannot write, once they have released it."""
    deadline = time.monotonic() + _WAIT
    with suppress(FileNotFoundError):
        if not os.access(lock, os.R_OK):  # `exclude_editors` still detects a concurrent write
            lock.unlink()
            return
        with lock.open("rb") as file:
            while not _flock(file, exclusive=True):
                if time.monotonic() > deadline:
                    raise TimeoutError
                time.sleep(0.05)
            if os.path.samestat(os.fstat(file.fileno()), lock.stat()):
                lock.unlink()


def _flock(file: BinaryIO, exclusive: bool = False) -> bool:
    """Try to lock the file. False if another lock prevents it. Closing the file releases ours."""
    if sys.platform != "win32":  # Windows itself refuses to replace a file that is open
        try:
            fcntl.flock(file, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
        except OSError as error:  # some file systems have no locks
            return not isinstance(error, BlockingIOError)
    return True


def _has_editor(file: BinaryIO) -> bool:
    """True if another program has the file open for writing.

    libhdf5 holds an exclusive flock while it writes, unless its locking is turned off.
    """
    if not _flock(file):
        return True
    if sys.platform == "linux":  # a read lease is refused while anyone has the file open to write
        try:
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # harmless, unlike the default SIGIO
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK)
        except OSError as error:
            return isinstance(error, BlockingIOError) and _grants_leases(file)
    return False


def _grants_leases(file: BinaryIO) -> bool:
    """False on network file systems, which may refuse a lease even if nobody is writing."""
    device = os.fstat(file.fileno()).st_dev
    number = f"{os.major(device)}:{os.minor(device)}"
    with suppress(OSError):
        for line in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines():
            if line.split()[2] == number:
                return not line.partition(" - ")[2].startswith(("nfs", "cifs", "smb"))
    return True


def require_no_editor(path: Path) -> None:
    with path.open("rb") as file:
        if _has_editor(file):
            raise InUse from None


@contextmanager
def exclude_editors(path: Path) -> Iterator[None]:
    """Wait for any editor to close the file and lock it. Raises InUse if it changed anyway."""
    if not path.exists():
        yield
        return
    deadline = time.monotonic() + _EDITOR_WAIT
    with path.open("rb") as file:
        while _has_editor(file):
            if time.monotonic() > deadline:
                raise InUse
            time.sleep(0.05)
        before = _file_state(path)
        yield
        if _has_editor(file) or _file_state(path) != before:
            raise InUse


def _file_state(path: Path) -> tuple[int, int, int]:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns
