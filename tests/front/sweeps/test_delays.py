"""Libraries that hold models with delays, and the choice of that form."""

import json
import re
import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
from paths import model_of, one_way_channel, s_of
from truth import s_from_transfer, uniform_transfer

import nutl_export as nutl
from nutl_export.adapters.library import store
from nutl_export.adapters.macromodel.model import Block, CascadeModel
from nutl_export.adapters.macromodel.terms import Terms
from nutl_export.adapters.spice.writer import netlist_text

F = np.linspace(0, 3e9, 23)
Z0, ENDS = np.array([40.0, 50, 60, 70]), np.array([0, 2, 3, 1])
PAIRS = [  # the voltage of each mode on each conductor, and the modes' impedances and delays
    (np.array([[1, 0.8], [0.6, -1]]), (70, 35), (2e-9, 2.3e-9)),
    (np.array([[1, -0.2], [0.3, 1]]), (45, 90), (0.4e-9, 0.7e-9)),
]
CABLE = """
[frequency]
stop = "6 GHz"
points = 11

[parameters]
size = 30

[[section]]
type = "rlgc"
length = "size"
l = 360e-9
c = 64e-12
r = 0.1
"""


def pairs_model():
    """Two lossless pairs of unequal conductors, with a block of plain wires between them."""

    def block(vectors, ohms, delays):
        constant = [np.kron([[0, 1.0], [1, 0]], np.diag(k)) for k in ([0, 0], [1, 0], [0, 1])]
        waves = np.array([vectors * np.sqrt(ohms)] * 2)
        none = np.zeros(0, complex), np.zeros((3, 0, 4, 4), complex)
        return Block(waves, Terms(np.r_[0, delays], *none, np.array(constant)))

    first, last = (block(*pair) for pair in PAIRS)
    through = last.terms.constant.sum(axis=0)[None]
    wires = Block(
        last.waves, Terms(np.zeros(1), last.terms.poles, last.terms.residues[:1], through)
    )
    figures = {"max_error": 0.0, "passive": True, "max_singular_value": 1.0}
    return CascadeModel(**figures, blocks=(first, wires, last), z0=Z0, ends=ENDS)


def pairs_truth():
    whole = np.eye(4)
    for vectors, ohms, delays in PAIRS:
        modal, basis = np.zeros((len(F), 4, 4), complex), np.zeros((4, 4))
        for k in range(2):
            modal[:, k::2, k::2] = uniform_transfer(ohms[k], 2j * np.pi * F * delays[k])
        basis[:2, :2], basis[2:, 2:] = vectors, np.linalg.inv(vectors).T
        whole = basis @ modal @ np.linalg.inv(basis) @ whole
    return s_from_transfer(whole, Z0)[:, ENDS[:, None], ENDS]


def stored(exported, path, model, s, z0):
    record = replace(
        nutl.Library(exported.files["library"]).load("taper")._record,
        **{"name": path.stem, "frequency": F, "s": s, "z0": z0},
        macromodel=model,
        netlist=netlist_text(path.stem, model, z0, []),
    )
    path.write_bytes(store.library_bytes(record))
    return path


@pytest.fixture
def pairs(exported, tmp_path):
    return stored(exported, tmp_path / "pairs.h5", pairs_model(), pairs_truth(), Z0[ENDS])


@pytest.fixture
def channel(exported, tmp_path):
    paths = one_way_channel()
    return stored(exported, tmp_path / "channel.h5", model_of(paths), s_of(paths, F), Z0[:3])


@pytest.fixture
def by_the_manual(root):
    code = "".join(
        re.findall(r"(?ms)^```python\n(.*?)^```", (root / "docs/formats.md").read_text())
    )
    assert "nutl" not in code
    exec(code, names := {})

    def evaluate(path, name, f):
        with h5py.File(path) as file:
            model = file[f"models/{name}/macromodel"]
            response = names["channel_response" if "terms" in model else "response"]
            return np.array([response(model, x) for x in f])

    return evaluate


def version(path):
    with h5py.File(path) as file:
        return file.attrs["format_version"]


def test_a_stored_row_of_coupled_blocks_gives_the_closed_form(pairs, by_the_manual):
    model = nutl.Library(pairs).load("pairs").macromodel
    assert model.delays == (2e-9, 2.3e-9, 0.4e-9, 0.7e-9)
    for s in (model.response(F), by_the_manual(pairs, "pairs", F)):
        assert abs(s - pairs_truth()).max() < 1e-12
    with pytest.raises(ValueError, match=r"no plain sum of poles.*--no-delay"):
        model.poles  # noqa: B018


@pytest.mark.parametrize("anew", [True, False])
def test_the_version_is_2_only_while_a_model_has_delays(
    pairs, exported, tmp_path, monkeypatch, anew
):
    if not anew:
        monkeypatch.setattr("nutl_export.adapters.library.edits._FEW", 0)
        monkeypatch.setattr("nutl_export.adapters.library.edits._MAX_UNUSED", 1)
    plain, library = exported.files["library"], nutl.Library(path := tmp_path / "lib.h5")
    library.add(plain)
    assert (version(plain), version(path), version(pairs)) == (1, 1, 2)
    library.add(pairs)
    library.add(plain, replace=True)
    assert version(path) == 2
    library.remove("taper")
    assert version(path) == 2
    library.add(plain)
    library.remove("pairs")
    assert version(path) == 1

    with h5py.File(shutil.copy(plain, tmp_path / "renamed.h5"), "r+") as file:
        file["models"].move("taper", "pairs")
    nutl.Library(pairs).add(tmp_path / "renamed.h5", replace=True)
    assert version(pairs) == 1


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("blocks/2", None, "blocks has 2 of 3"),
        ("blocks", None, "blocks has 0 of 3"),
        ("orders", None, "orders is missing"),
        ("blocks/1/waves", None, "blocks/1/waves is missing"),
        ("blocks/0/waves", np.ones((2, 2, 2)), "singular"),
        ("blocks/0/delays", [0, -1e-9, 1e-9], "negative"),
        ("blocks/0/delays", [0, np.nan, 1e-9], "not finite"),
        ("blocks/0/delays", [0, 1e-9], "residues has the shape"),
        ("blocks/0/delays", [b"a", b"b", b"c"], "wrong type"),
        ("blocks/0/poles", [-1e9], "poles has the shape"),
        ("ends", [0, 1, 1, 3], "each end once"),
        ("z0", [50, 50, -50, 50], "not a reference"),
        ("blocks/0/constant", h5py.SoftLink("/models"), "is a link"),
    ],
)
def test_damaged_blocks_are_refused(pairs, name, value, words):
    with h5py.File(pairs, "r+") as file:
        del file["models/pairs/macromodel"][name]
        if value is not None:
            file["models/pairs/macromodel"][name] = value
    with pytest.raises(nutl.InputError, match=words):
        nutl.Library(pairs).load("pairs")


def test_a_stored_channel_gives_the_closed_form(channel, by_the_manual):
    model = nutl.Library(channel).load("channel").macromodel
    assert model.delays == pytest.approx((2e-9, 2.2e-9, 4e-9), abs=1e-15)
    for s in (model.response(F), by_the_manual(channel, "channel", F)):
        assert abs(s - s_of(one_way_channel(), F)).max() < 1e-12


@pytest.mark.parametrize("anew", [True, False])
def test_the_version_is_the_lowest_that_holds_the_models(
    channel, pairs, exported, tmp_path, monkeypatch, anew
):
    if not anew:
        monkeypatch.setattr("nutl_export.adapters.library.edits._FEW", 0)
        monkeypatch.setattr("nutl_export.adapters.library.edits._MAX_UNUSED", 1)
    library = nutl.Library(path := tmp_path / "lib.h5")
    library.add([channel, pairs, exported.files["library"]])
    assert (version(channel), version(path)) == (3, 3)
    library.remove("pairs")
    assert version(path) == 3
    library.add(pairs)
    library.remove("channel")
    assert version(path) == 2
    library.add(channel)
    library.remove(["pairs", "channel"])
    assert version(path) == 1


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("delays", None, "terms/delays is missing"),
        ("delays", [0, 2e-9, 1e-9, 0], "does not rise"),
        ("delays", [-1e-9, 0, 1e-9, 2e-9], "negative"),
        ("poles", [1e9, -1 + 1j, -1 - 1j], "not stable"),
        ("poles", [-1e9, -1e9 + 1e9j, -1e9 - 2e9j], "poles is not in conjugate pairs"),
        ("residues", np.full((4, 3, 3, 3), 1j), "residues is not in conjugate pairs"),
        ("residues", np.zeros((4, 3, 2, 2)), "residues has the shape"),
        ("constant", np.zeros((4, 3, 2)), "constant has the shape"),
        ("constant", np.full((4, 3, 3), np.inf), "not finite"),
    ],
)
def test_damaged_terms_are_refused(channel, name, value, words):
    with h5py.File(channel, "r+") as file:
        del file["models/channel/macromodel/terms"][name]
        if value is not None:
            file["models/channel/macromodel/terms"][name] = value
    with pytest.raises(nutl.InputError, match=words):
        nutl.Library(channel).load("channel")


def test_a_changed_delay_fails_its_checksum(pairs):
    with h5py.File(pairs, "r+") as file:
        file["models/pairs/macromodel/blocks/0/delays"][1] = 1e-9
    with pytest.raises(nutl.InputError, match="delays is damaged"):
        nutl.Library(pairs).load("pairs")


def test_short_data_keeps_the_rational_form(exported, tmp_path):
    done = nutl.export(exported.files["touchstone"], tmp_path, verify=False, report=False)
    assert done.summary["macromodel"]["delays"] == exported.summary["macromodel"]["delays"] == []
    assert version(done.files["library"]) == 1


def cable(f, size=30):
    """What CABLE is."""
    z, y = 0.1 + 2j * np.pi * f * 360e-9, 2j * np.pi * f * 64e-12
    return s_from_transfer(uniform_transfer(np.sqrt(z / y), size * np.sqrt(z * y)))


def test_a_library_of_format_version_2_opens_whole(root, tmp_path, by_the_manual):
    path, f = root / "tests/front/sweeps/version2.h5", np.geomspace(1e3, 6e9, 50)
    library = nutl.Library(path)
    assert (version(path), library.list()[0]["parameters"]) == (2, {"size": 30})
    model = library.load("cable")
    for s in (model.macromodel.response(f), by_the_manual(path, "cable", f)):
        assert abs(s - cable(f)).max() < 1e-3
    assert abs(nutl.solve(model.design).s[1:] - cable(model.frequency[1:])).max() < 1e-6
    library.extract("cable", tmp_path)
    assert (tmp_path / "cable.cir").read_text() == model.netlist
    assert "\nT" in model.netlist


def test_a_library_of_format_version_3_opens_whole(root, tmp_path, by_the_manual):
    path, f = root / "tests/front/sweeps/version3.h5", np.linspace(0, 5e9, 98)
    model = nutl.Library(path).load("channel")
    assert (version(path), model.design, len(model.macromodel.delays)) == (3, None, 3)
    for s in (model.macromodel.response(f), by_the_manual(path, "channel", f)):
        assert abs(s - s_of(one_way_channel(8e-9), f)).max() < 1e-3
    nutl.Library(path).extract("channel", tmp_path)
    assert (tmp_path / "channel.cir").read_text() == model.netlist


def test_a_sweep_with_delays_resumes_and_is_replaced_by_one_without(run, tmp_path):
    (tmp_path / "cable.toml").write_text(CABLE.replace("6 GHz", "30 MHz"))
    path, words = tmp_path / "a.h5", ["sweep", "cable.toml", "--vary", "size=20,30", "-o", "a.h5"]
    done = json.loads(run(*words, "--delay", "--no-verify", "-j", 1, "--json").stdout)
    model, f = nutl.Library(path).load(done["models"][0]), np.geomspace(1e3, 3e7, 50)
    assert abs(model.macromodel.response(f) - cable(f, 20)).max() < 1e-3
    assert version(path) == 2
    assert "delay" in run("library", "show", path, model.name).stdout

    def sweep(**options):
        line = nutl.load_design(tmp_path / "cable.toml")
        return nutl.sweep(line, path, {"size": [20, 30]}, verify=False, jobs=1, **options)

    assert sweep(delay=True).reused == 2
    with pytest.raises(nutl.InputError, match="choice of --delay"):
        sweep()
    assert sweep(delay=False, replace=True).ok
    assert version(path) == 1
