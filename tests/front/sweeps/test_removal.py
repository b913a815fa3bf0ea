"""Removing models from a library that is too large to write anew each time."""

import shutil

import h5py
import numpy as np
import pytest

import nutl_export as nutl
from nutl_export.adapters.library import edits

COUNT = 24


@pytest.fixture
def library(exported, tmp_path, monkeypatch):
    monkeypatch.setattr(edits, "_FEW", 2)
    path = tmp_path / "lib.h5"
    shutil.copy(exported.files["library"], path)
    with h5py.File(exported.files["library"]) as one, h5py.File(path, "r+", libver="v108") as file:
        for k in range(1, COUNT):
            one.copy("models/taper", file["models"], f"m{k}")
    return nutl.Library(path)


def test_the_other_models_are_not_copied_one_by_one(library, monkeypatch):
    before = library.load("m2").s
    monkeypatch.delattr(h5py.Group, "copy")
    with h5py.File(library.path, "r") as reader:
        library.remove(["m1", "taper"])
        assert (reader["models/m1/s"][:] == before).all()
    assert {entry["name"] for entry in library.list()} == {f"m{k}" for k in range(2, COUNT)}
    assert (library.load("m2").s == before).all()


def test_adding_and_removing_for_ever_keeps_the_size_bounded(library):
    start, sizes = library.path.stat().st_size, []
    for k in range(1, COUNT):
        library.remove(f"m{k}")
        with h5py.File(library.path, "r+", libver="v108") as file:
            file["models"].copy("taper", f"n{k}")
        sizes.append(library.path.stat().st_size)
    assert 1.1 * start < max(sizes) < 1.45 * start


def test_one_huge_model_gives_its_space_back_at_once(library):
    start = library.path.stat().st_size
    with h5py.File(library.path, "r+") as file:
        file["models/m1/notes"] = np.ones(start // 8)
        file["models/m2/notes"] = np.ones(1000)  # HDF5 itself gives back the end of a file
    library.remove("m1")
    assert library.path.stat().st_size < 1.1 * start


@pytest.mark.parametrize("part", ["models/m1", "models/m1/s"])
def test_a_model_with_a_damaged_header_can_be_removed(library, part):
    with h5py.File(library.path) as file:
        address = h5py.h5o.get_info(file[part].id).addr
    with library.path.open("r+b") as file:
        file.seek(address + 8)
        file.write(b"\xff" * 16)
    library.remove("m1")
    assert len([library.load(entry["name"]) for entry in library.list()]) == COUNT - 1
