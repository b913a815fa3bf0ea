"""A library that other programs and other users have their hands on."""

import fcntl
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import contextmanager
from pathlib import Path

import h5py
import pytest

import nutl_export as nutl
from nutl_export.adapters.library import sharing, store

EDITOR = """
import sys, h5py
with h5py.File(sys.argv[1], "r+", locking=sys.argv[2] == "True") as file:
    file.attrs["mine"] = 1
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def path(exported, monkeypatch):
    """In a folder that every user may write."""
    monkeypatch.setattr(sharing, "_EDITOR_WAIT", 0.1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(shutil.copy(exported.files["library"], Path(folder, "lib.h5")))
        path.parent.chmod(0o777)
        path.chmod(0o666)
        yield path


@contextmanager
def editor(path, locking=True):
    words = [sys.executable, "-c", EDITOR, path, str(locking)]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        child.stdout.readline()
        yield child


@contextmanager
def without_privileges():
    import filelock  # noqa: F401  (while its files can surely be read)

    if os.getuid():
        yield
        return
    os.setresuid(65534, 65534, 0)
    try:
        yield
    finally:
        os.setresuid(0, 0, 0)


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_library_that_this_process_has_open_can_be_read(path, mode):
    library = nutl.Library(path)
    with h5py.File(path, mode) as file:
        assert (library.load("taper").s == file["models/taper/s"][:]).all()
        if mode == "r+":
            with pytest.raises(nutl.InputError, match="open for writing"):
                library.remove("taper")
        else:
            library.remove("taper")
    assert len(library.list()) == (mode == "r+")


@pytest.mark.parametrize("locking", [True, False])
def test_another_programs_edit_is_never_lost(path, exported, locking):
    with editor(path, locking):
        assert len(nutl.Library(path).list()) == 1
        with pytest.raises(nutl.InputError, match="open for writing"):
            nutl.Library(path).add(exported.files["library"], replace=True)
    with h5py.File(path) as file:
        assert file.attrs["mine"] == 1


def test_an_export_does_not_replace_a_library_under_its_editor(exported, taper, tmp_path):
    with (
        editor(shutil.copy(exported.files["library"], tmp_path)),
        pytest.raises(nutl.InputError, match="open for writing"),
    ):
        nutl.export(taper, tmp_path)


def test_a_short_edit_is_waited_for(path, monkeypatch):
    monkeypatch.setattr(sharing, "_EDITOR_WAIT", 60)
    with editor(path) as child:
        threading.Timer(0.2, child.stdin.close).start()
        nutl.Library(path).remove("taper")
    with h5py.File(path) as file:
        assert (file.attrs["mine"], len(file["models"])) == (1, 0)


def test_an_edit_made_during_a_change_wins(path):
    with (
        pytest.raises(sharing.InUse),
        store.changing(path),
        h5py.File(path, "r+", locking=False) as file,
    ):
        file["mine"] = range(1000)
    with h5py.File(path) as file:
        assert "mine" in file


def test_only_damage_is_called_damage(path):
    library = nutl.Library(path)
    with h5py.File(path, "r+") as file:
        file["models/taper/notes"] = ["measured", "twice"]
    assert library.load("taper").name == "taper"
    for name in ("\udcff", "taper\0", 5):
        with pytest.raises(nutl.InputError, match="no model named"):
            library.remove([name])
    with h5py.File(path, "r+") as file:
        file["models/taper/s"][0] = 0
        file.flush()
        with pytest.raises(nutl.InputError, match="open for writing"):
            library.load("taper")
    with pytest.raises(nutl.InputError, match="damaged"):
        library.load("taper")
    path.chmod(0)
    with without_privileges(), pytest.raises(nutl.InputError, match="Permission denied"):
        library.list()


@pytest.mark.parametrize("mode", [0o666, 0o444, 0o000])
def test_another_users_leftover_lock_is_no_obstacle(path, mode):
    lock = path.with_name(".lib.h5.lock")
    lock.touch()
    lock.chmod(mode)
    with without_privileges():
        nutl.Library(path).remove("taper")
    assert nutl.Library(path).list() == []


def test_another_users_live_lock_is_respected(path, monkeypatch):
    monkeypatch.setattr(sharing, "_WAIT", 0.1)
    with path.with_name(".lib.h5.lock").open("w") as lock:
        os.fchmod(lock.fileno(), 0o444)
        fcntl.flock(lock, fcntl.LOCK_EX)
        with without_privileges(), pytest.raises(nutl.InputError, match="another process"):
            nutl.Library(path).remove("taper")


@pytest.mark.parametrize(("leftover", "words"), [(True, r"\.lib\.h5\.lock"), (False, "its folder")])
def test_a_refusal_names_what_is_in_the_way(path, leftover, words):
    if leftover:
        path.with_name(".lib.h5.lock").touch(0o444)
    path.parent.chmod(0o555)
    with without_privileges(), pytest.raises(nutl.InputError, match=words):
        nutl.Library(path).remove("taper")
