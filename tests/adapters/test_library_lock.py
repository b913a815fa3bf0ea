"""A library's lock nests within one thread, and keeps everyone else out."""

import pytest
from filelock import FileLock, Timeout

from nutl_export.adapters.library.sharing import locked


def test_the_lock_is_held_until_its_outermost_block_ends(tmp_path):
    path, other = tmp_path / "a.h5", FileLock(tmp_path / ".a.h5.lock")
    with locked(path):
        with locked(path), pytest.raises(Timeout):
            other.acquire(timeout=0)
        with pytest.raises(Timeout):
            other.acquire(timeout=0)
    with other.acquire(timeout=0):
        assert other.is_locked
