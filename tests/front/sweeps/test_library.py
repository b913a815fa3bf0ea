import json
import resource
import shutil
import subprocess
import sys
import time

import h5py
import numpy as np
import pytest
from truth import exponential_taper

import nutl_export as nutl

ADDER = """
import sys, h5py, shutil, nutl_export as nutl
library, source, prefix, count = sys.argv[1:]
for k in range(int(count)):
    shutil.copy(source, f"{library}.{prefix}")
    with h5py.File(f"{library}.{prefix}", "r+") as file:
        file["models"].move("taper", f"{prefix}{k}")
    nutl.Library(library).add(f"{library}.{prefix}")
    print(f"{prefix}{k}", flush=True)
"""


@pytest.fixture
def path(exported, tmp_path):
    return shutil.copy(exported.files["library"], tmp_path / "lib.h5")


def adder(path, exported, prefix, count):
    words = [sys.executable, "-c", ADDER, path, exported.files["library"], prefix, str(count)]
    return subprocess.Popen(words, stdout=subprocess.PIPE, text=True)


def names(path):
    return {entry["name"] for entry in nutl.Library(path).list()}


def test_a_library_of_format_version_1_opens_whole(root, tmp_path):
    library = nutl.Library(root / "tests/front/sweeps/version1.h5")
    assert library.list()[0]["parameters"] == {"far": 100, "size": 0.05}
    model = library.load("taper")
    truth = exponential_taper(model.frequency, 50, 100, 0.05)
    assert abs(model.macromodel.response(model.frequency) - truth).max() < 1e-3
    library.extract("taper", tmp_path)
    for s in (model.s, nutl.solve(model.design).s, nutl.read_touchstone(tmp_path / "taper.s2p").s):
        assert abs(s - truth).max() < 1e-6
    assert nutl.verify(tmp_path / "taper.cir", tmp_path / "taper.design.toml")["ok"]


def test_add_select_extract_and_remove(run, path, taper, tmp_path):
    other = nutl.export(
        nutl.load_design(taper, {"size": "20 mm"}),
        tmp_path / "other",
        name="short",
        form="MA",
        version=2,
        report=False,
    )
    run("library", "add", path, other.files["library"])
    assert "--replace" in run("library", "add", path, other.files["library"], status=2).stderr
    run("library", "add", path, other.files["library"], "--replace")
    for where, found in (("size=20mm", ["short"]), ("size=3cm:1m", ["taper"]), ("far=99", [])):
        assert [
            m["name"]
            for m in json.loads(run("library", "list", path, "--where", where, "--json").stdout)
        ] == found
    assert "size=0.02" in run("library", "show", path, "short").stdout
    assert "Did you mean 'short'" in run("library", "show", path, "shrot", status=2).stderr

    run("library", "extract", path, "short", "-o", "back")
    for kind in ("touchstone", "netlist", "summary"):
        assert (tmp_path / "back" / other.files[kind].name).read_bytes() == other.files[
            kind
        ].read_bytes()
    run("library", "extract", path, "--all", "-o", "both.lib")
    assert nutl.verify(tmp_path / "both.lib", taper, subckt="taper")["ok"]
    assert not nutl.verify(tmp_path / "both.lib", taper, subckt="short")["ok"]

    size = path.stat().st_size
    run("library", "remove", path, "taper")
    assert names(path) == {"short"}
    assert path.stat().st_size < size


def test_h5dump_reads_a_library(path, exported):
    nutl.Library(path).add(exported.files["library"], replace=True)
    dump = subprocess.run(["h5dump", path], capture_output=True, text=True, check=True).stdout
    assert '"nutl-library"' in dump
    assert ".subckt taper p1 p2 ref" in dump


def test_listing_reads_no_arrays(path, monkeypatch):
    monkeypatch.delattr(h5py.Dataset, "__getitem__")
    assert names(path) == {"taper"}


def test_a_killed_writer_loses_and_damages_nothing(path, exported):
    stored = {"taper"}
    for round_, delay in enumerate(np.random.default_rng(0).uniform(0, 0.05, 8)):
        with adder(path, exported, f"r{round_}_", 1000) as writer:
            stored.add(writer.stdout.readline().strip())
            time.sleep(delay)
            writer.kill()
            stored |= set(writer.stdout.read().split())
        assert stored <= names(path)
    assert all(nutl.Library(path).load(name).s.shape == (41, 2, 2) for name in names(path))
    nutl.Library(path).remove("taper")
    assert not list(path.parent.glob(".*.part"))


def test_two_writers_and_a_reader_at_once(path, exported):
    with adder(path, exported, "a", 25) as first, adder(path, exported, "b", 25) as second:
        while first.poll() is None or second.poll() is None:
            assert nutl.Library(path).load("taper").s.shape == (41, 2, 2)
    assert len(names(path)) == 51


@pytest.mark.parametrize("room", [-5000, 100, 5000])
def test_a_full_disk_leaves_the_library_as_it_was(run, path, tmp_path, room):
    with h5py.File(shutil.copy(path, tmp_path / "other.h5"), "r+") as file:
        file["models"].move("taper", "other")
    before = path.read_bytes()

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) + room,) * 2)

    assert (
        "free space"
        in run("library", "add", path, "other.h5", status=2, preexec_fn=small_disk).stderr
    )
    assert path.read_bytes() == before
    assert not list(tmp_path.glob(".*.part"))


def relink(file, name, link):
    del file[name]
    file[name] = link


def external_storage(file, outside):
    del file["models/taper/netlist"]
    file.create_dataset("models/taper/netlist", (4,), "u1", external=[(outside, 0, 4)])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda file, _: file.attrs.pop("format"), "not a model library"),
        (lambda file, _: file.attrs.modify("format_version", 4), "version 4.*Upgrade"),
        (lambda file, _: file.pop("models/taper/s"), "damaged or incomplete"),
        (lambda file, to: relink(file, "models", h5py.ExternalLink(to, "models")), "not followed"),
        (
            lambda file, to: relink(file, "models/taper", h5py.ExternalLink(to, "models/taper")),
            "not followed",
        ),
        (
            lambda file, to: relink(
                file, "models/taper/s", h5py.ExternalLink(to, "models/taper/s")
            ),
            "not followed",
        ),
        (external_storage, "not followed"),
    ],
)
def test_a_foreign_newer_or_linked_file_is_refused(path, exported, tmp_path, change, words):
    with h5py.File(path, "r+") as file:
        change(file, str(exported.files["library"]))
    with pytest.raises(nutl.InputError, match=words):
        nutl.Library(path).load("taper")
    with pytest.raises(nutl.InputError, match=words):
        nutl.Library(tmp_path / "new.h5").add(path)
    assert not (tmp_path / "new.h5").exists()


def test_damage_anywhere_is_refused_or_does_no_harm(path):
    whole, original = path.read_bytes(), nutl.Library(path).load("taper")
    refused = 0
    for at in range(0, len(whole), 97):
        path.write_bytes(
            whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :] if at % 5 else whole[:at]
        )
        try:
            model = nutl.Library(path).load("taper")
        except nutl.InputError:
            refused += 1
        else:
            assert (model.netlist, model.s.tobytes()) == (original.netlist, original.s.tobytes())
    assert refused > 100


def test_a_stored_name_cannot_lead_out_of_the_folder(path, tmp_path):
    with h5py.File(path, "r+") as file:
        file["models"].move("taper", "..\\up")
    with pytest.raises(nutl.InputError, match="cannot name a file"):
        nutl.Library(path).extract("..\\up", tmp_path / "out")
