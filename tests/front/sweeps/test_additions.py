"""What users add to a library with h5py neither breaks it nor is lost."""

import shutil

import h5py
import numpy as np
import pytest

import nutl_export as nutl


@pytest.fixture
def library(exported, tmp_path):
    shutil.copy(exported.files["library"], tmp_path / "lib.h5")
    with h5py.File(tmp_path / "lib.h5", "r+", libver="v108") as file:
        file["models"].copy("taper", "spare")
    return nutl.Library(tmp_path / "lib.h5")


@pytest.mark.parametrize("place", ["mine", "models/mine", "models/taper/mine"])
@pytest.mark.parametrize("link", [False, True])
def test_an_addition_is_ignored_and_kept(library, tmp_path, place, link):
    with h5py.File(library.path, "r+", libver="latest") as file:
        if link:
            file[place] = h5py.SoftLink("/models/taper")
        else:
            file.create_dataset(place, data=np.arange(100), compression="gzip", maxshape=(None,))
    assert nutl.Library(tmp_path / "copy.h5").add(library.path) == ["spare", "taper"]
    library.remove("spare")
    assert [entry["name"] for entry in library.list()] == ["taper"]
    assert library.load("taper").s.shape == (41, 2, 2)
    with h5py.File(library.path) as file:
        if link:
            assert file.get(place, getlink=True).path == "/models/taper"
        else:
            assert list(file[place]) == [*range(100)]


def test_a_rewritten_library_is_still_of_hdf5_1_8(library):
    library.remove("spare")
    with (
        h5py.File(library.path) as old,
        h5py.File(library.path.with_name("b"), "w", libver=("v108", "v108")) as new,
    ):
        assert old.id.get_create_plist().get_version()[0] == 2  # of the superblock
        old.copy("models", new)  # which refuses any newer object
