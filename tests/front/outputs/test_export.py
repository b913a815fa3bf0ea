import json
import os
import re
import resource
from html.parser import HTMLParser

import numpy as np
import pytest
from simulators import measured_s
from truth import C0, design, exponential_taper, network, uniform_line

import nutl_export as nutl


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_every_file_agrees_with_the_closed_form(run, taper, tmp_path):
    done = run("export", taper, "-o", "out", "--set", "far=80", "--name", "my taper")
    assert done.stdout.startswith("my taper: ok\n")
    out, truth = tmp_path / "out", exponential_taper(np.linspace(0, 4e9, 41), 50, 80, 0.05)
    assert sorted(contents(out)) == [
        f"my taper.{end}" for end in ("cir", "h5", "html", "json", "s2p")
    ]
    assert abs(nutl.read_touchstone(out / "my taper.s2p").s - truth).max() < 1e-6
    error = abs(measured_s(out / "my taper.cir", "my_taper", np.array([50, 50]), 4e9, 41) - truth)
    summary = json.loads((out / "my taper.json").read_text())
    assert error[0].max() < 1e-6
    assert error.max() <= summary["macromodel"]["max_error"] + 1e-6 < 1e-3
    model = nutl.Library(out / "my taper.h5").load("my taper")
    assert (model.summary, model.parameters) == (summary, {"far": 80, "size": 0.05})
    assert model.netlist == (out / "my taper.cir").read_text()
    for s in (model.s, model.network.s, nutl.solve(model.design).s):
        assert abs(s - truth).max() < 1e-6


def test_a_stored_design_needs_neither_its_tables_nor_its_functions(tmp_path):
    (tmp_path / "z.csv").write_text("0,70\n0.02,70\n")
    first = {"type": "ideal", "length": 0.02, "impedance": {"table": tmp_path / "z.csv"}}
    line = design(first, {"length": 0.03}, line={"type": "ideal", "impedance": lambda x: 70.0})
    done = nutl.export(line, tmp_path, verify=False, report=False)
    (tmp_path / "z.csv").unlink()
    rebuilt = nutl.solve(nutl.Library(done.files["library"]).load("line").design)
    assert abs(rebuilt.s - uniform_line(line.frequency, 70, 0.05 / C0)).max() < 1e-6


def test_renormalising_applies_to_the_whole_export(run, taper, tmp_path):
    run(
        "export",
        taper,
        "-o",
        ".",
        "--renormalize",
        "75,30",
        "--form",
        "db",
        "--unit",
        "GHz",
        "--no-report",
    )
    truth = exponential_taper(np.linspace(0, 4e9, 41), 50, 100, 0.05, [75, 30])
    assert "[Reference] 75 30" in (tmp_path / "taper.s2p").read_text()
    assert abs(nutl.read_touchstone(tmp_path / "taper.s2p").s - truth).max() < 1e-6
    assert (
        abs(measured_s(tmp_path / "taper.cir", "taper", np.array([75, 30]), 4e9, 41) - truth).max()
        < 1e-3
    )


@pytest.mark.parametrize(
    ("numbering", "paths"), [("near-far", ((0, 2), (1, 3))), ("through", ((0, 1), (2, 3)))]
)
def test_two_lines_of_different_delay_pin_the_numbering_in_each_format(tmp_path, numbering, paths):
    pair = {
        "type": "rlgc",
        "length": 0.1,
        "l": np.diag([2e-7, 4.5e-7]),
        "c": np.diag([8e-11, 8e-11]),
    }
    done = nutl.export(design(pair, stop=3e9, z0=[50, 75, 50, 75]), tmp_path, numbering=numbering)
    truth, z0 = np.zeros((41, 4, 4), complex), np.zeros(4)
    for (near, far), delay, ohms in zip(paths, (4e-10, 6e-10), (50, 75), strict=True):
        truth[:, near, far] = truth[:, far, near] = np.exp(
            -2j * np.pi * np.linspace(0, 3e9, 41) * delay
        )
        z0[[near, far]] = ohms
    model = nutl.Library(done.files["library"]).load("line")
    assert done.ok
    for s in (
        nutl.read_touchstone(done.files["touchstone"]).s,
        model.s,
        nutl.solve(model.design).s,
    ):
        assert abs(s - truth).max() < 1e-9
    assert abs(measured_s(done.files["netlist"], "line", z0, 3e9, 41) - truth).max() < 1e-3
    assert all(numbering.encode() in path.read_bytes() for path in done.files.values())


def test_ports_that_follow_the_line_export_only_if_constant(tmp_path):
    ideal = {"type": "ideal", "length": 0.02, "impedance": 63}
    assert nutl.export(design(ideal, z0="line"), tmp_path, report=False).summary["z0"] == [63, 63]
    with pytest.raises(nutl.InputError, match=r"Give fixed ports, like z0 = \[6[\d.]+, 6[\d.]+\]"):
        nutl.export(design(ideal | {"tan_delta": 0.01}, z0="line"), tmp_path)


@pytest.mark.parametrize(
    "words",
    [
        ["--tol", "0"],
        ["--tol", "nan"],
        ["--set", "far=-5"],
        ["--set", "far"],
        ["--name", "a/b"],
        ["--max-order", "0"],
        ["--form", "xy"],
    ],
)
def test_bad_input_exits_2_and_writes_nothing(run, taper, tmp_path, words):
    assert run("export", taper, "-o", "out", *words, status=2).stderr
    assert not (tmp_path / "out").exists()


def test_an_export_never_replaces_its_input_or_a_library(run, exported, tmp_path):
    (tmp_path / "a.s2p").write_bytes(exported.files["touchstone"].read_bytes())
    (tmp_path / "b.h5").write_bytes(exported.files["library"].read_bytes())
    before = contents(tmp_path)
    assert "is the input" in run("export", "a.s2p", "-o", ".", status=2).stderr
    refusal = run("export", "a.s2p", "-o", ".", "--name", "b", status=2).stderr
    assert "would be overwritten: it holds other models" in refusal
    assert contents(tmp_path) == before


def test_a_failed_or_interrupted_export_leaves_earlier_files_whole(
    run, taper, tmp_path, monkeypatch
):
    nutl.export(taper, tmp_path / "out", verify=False)
    before = contents(tmp_path / "out")

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    run(
        "export",
        taper,
        "-o",
        "out",
        "--set",
        "far=60",
        "--no-verify",
        status=2,
        preexec_fn=small_disk,
    )
    assert contents(tmp_path / "out") == before

    def interrupted(descriptor):
        if len(contents(tmp_path / "out")) > 7:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupted)
    with pytest.raises(KeyboardInterrupt):
        nutl.export(nutl.load_design(taper, {"far": 60}), tmp_path / "out", verify=False)
    assert contents(tmp_path / "out") == before


def test_a_report_of_an_earlier_model_does_not_stay(taper, tmp_path):
    report = nutl.export(taper, tmp_path, verify=False).files["report"]
    nutl.export(taper, tmp_path, verify=False, report=False)
    assert not report.exists()


def test_the_report_is_one_file_that_opens_with_the_verdict(exported):
    page = exported.files["report"].read_text()
    assert re.findall(r"<h[12]>(.*)</h", page) == [
        "taper: ok",
        "The line",
        "S-parameters",
        "TDR impedance",
        "Fit error and passivity",
        "Transient in ngspice",
        "For your SPICE deck",
    ]
    assert page.count("<svg") == 5
    assert not re.search(r"https?:|<script|<link|src=", page)


@pytest.mark.parametrize("ports", [1, 3])
def test_users_text_stays_text_in_the_report(tmp_path, ports):
    f, source = np.linspace(1e9, 2e9, 9), tmp_path / f"<script>{{{{7*7}}}}$x_$.s{ports}p"
    nutl.write_touchstone(network(f, np.zeros((9, ports, ports))), source)
    tags = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append(tag)
    parser.feed(page := nutl.export(source, tmp_path / "out").files["report"].read_text())
    assert "script" not in tags
    assert "&lt;script&gt;{{7*7}}" in page
