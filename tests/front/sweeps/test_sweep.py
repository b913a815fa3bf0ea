import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from distributed import LocalCluster
from truth import design, exponential_taper

import nutl_export as nutl
from nutl_export.design.model import spec_of
from nutl_export.sweeps.points import sweep_points


def assert_true_to_their_parameters(path, count):
    library = nutl.Library(path)
    assert len(library.list()) == count
    for entry in library.list():
        model, values = library.load(entry["name"]), entry["parameters"]
        truth = exponential_taper(model.frequency, 50, values["far"], values["size"])
        assert abs(model.s - truth).max() < 1e-6
        assert abs(model.macromodel.response(model.frequency) - truth).max() < 1e-3


def test_a_grid_with_a_failing_point_goes_on_and_records_it(run, taper, tmp_path):
    words = "sweep", taper, "--vary", "far=-5,60,75", "--vary", "size=20mm:30mm:2", "-o", "lib.h5"
    assert "NOT OK" in run(*words, status=1).stdout
    assert_true_to_their_parameters(tmp_path / "lib.h5", 4)
    failed = json.loads(run("library", "list", "lib.h5", "--failed", "--json").stdout)
    assert [point["parameters"] for point in failed] == [
        {"far": -5, "size": 0.02},
        {"far": -5, "size": 0.03},
    ]
    assert "one sign" in failed[0]["reason"]
    chosen = run("library", "list", "lib.h5", "--failed", "--where", "size=30mm", "--json")
    assert json.loads(chosen.stdout) == failed[1:]
    assert json.loads(run(*words, "--json", status=1).stdout)["reused"] == 4


def test_models_of_another_design_are_not_taken_for_finished(taper, tmp_path):
    path, vary = tmp_path / "lib.h5", {"far": [60]}
    nutl.sweep(nutl.load_design(taper), path, vary, verify=False)
    assert nutl.sweep(nutl.load_design(taper), path, vary).reused == 0  # it was not checked before
    taper.write_text(taper.read_text().replace("4 GHz", "3 GHz"))
    with pytest.raises(nutl.InputError, match=r"lib.h5: it holds .* --replace .* another library$"):
        nutl.sweep(nutl.load_design(taper), path, vary)
    (name,) = nutl.sweep(nutl.load_design(taper), path, vary, replace=True).models
    assert nutl.Library(path).load(name).frequency[-1] == 3e9
    wider = nutl.sweep(nutl.load_design(taper), path, {"far": [70]}, tol=2e-3, verify=False)
    assert "also holds 1 models" in wider.warnings[0]


def test_a_sweep_needs_no_program_on_the_path(run, taper):
    words = "sweep", taper, "--vary", "far=60,70", "--no-verify", "-o", "lib.h5"
    assert "ok" in run(*words, env={"PATH": "/nowhere"}).stdout


def test_random_tolerances_are_seeded_and_fill_their_range(taper):
    def draws(count, seed):
        return sweep_points(
            spec_of(nutl.load_design(taper)), {}, {"far": "10%", "size": "2 mm"}, count, seed
        )

    assert draws(5, 1) == draws(400, 1)[:5] != draws(5, 2)
    far, size = np.array([[*point.values()] for point in draws(400, 1)]).T
    assert [far.min(), far.max(), 1e3 * size.min(), 1e3 * size.max()] == pytest.approx(
        [90, 110, 48, 52], abs=0.3
    )
    assert abs(np.corrcoef(far, size)[0, 1]) < 0.15


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"fra": "1,2"}, "Did you mean far"),
        ({"size": "1GHz,2GHz"}, "takes m"),
        ({"size": "10:20mm:3"}, "only some"),
        ({"far": "60:70"}, "FROM:TO:COUNT"),
        ({"far": "1:2:1000", "size": "1:2:1000"}, "limit is 100000"),
        ({}, "nothing to sweep"),
    ],
)
def test_a_bad_sweep_writes_nothing(taper, tmp_path, vary, words):
    with pytest.raises(nutl.InputError, match=words):
        nutl.sweep(nutl.load_design(taper), tmp_path / "lib.h5", vary)
    assert list(tmp_path.iterdir()) == [taper]


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_an_interrupted_sweep_resumes_without_redoing_models(run, taper, tmp_path, how):
    words = ["sweep", str(taper), "--tolerance", "far=20%", "--monte-carlo", "16", "-o", "lib.h5"]
    with subprocess.Popen(
        [sys.executable, "-m", "nutl_export", *words],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # `make test &` ignores it
    ) as child:
        while len(list(tmp_path.glob(".lib.h5.spool/*.h5"))) < 3:
            assert child.poll() is None
            time.sleep(0.01)
        os.killpg(child.pid, how)
        assert b"Traceback" not in child.stderr.read()
    assert 4 <= json.loads(run(*words, "--json").stdout)["reused"] < 16
    assert_true_to_their_parameters(tmp_path / "lib.h5", 16)


def test_a_point_that_kills_its_worker_fails_alone(tmp_path):
    parent = os.getpid()

    def deadly(x):
        if np.max(x) > 0.035 and os.getpid() != parent:
            os._exit(1)
        return 60 + 0 * x

    line = design(
        {"type": "ideal", "length": "size", "impedance": deadly}, parameters={"size": 0.01}
    )
    done = nutl.sweep(line, tmp_path / "lib.h5", {"size": [0.01, 0.04, 0.02, 0.03]}, verify=False)
    assert len(done.models) == 3
    assert [point["parameters"] for point in nutl.Library(tmp_path / "lib.h5").failures()] == [
        {"size": 0.04}
    ]


def test_a_cluster_that_loses_a_worker_gives_the_same_models(taper, tmp_path):
    line, vary = nutl.load_design(taper), {"far": "60:100:12"}
    taper.unlink()  # the workers get all that they need over the network
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        victim = cluster.workers[0].pid

        def progress(message):
            if " 3 of " in message:
                os.kill(victim, signal.SIGKILL)

        done = nutl.sweep(
            line, tmp_path / "far.h5", vary, scheduler=cluster.scheduler_address, progress=progress
        )
        assert cluster.workers[0].pid != victim
    assert done.ok
    assert_true_to_their_parameters(tmp_path / "far.h5", 12)
    assert nutl.sweep(line, tmp_path / "near.h5", vary, verify=False).models == done.models
    for name in done.models:
        far, near = (nutl.Library(tmp_path / file).load(name) for file in ("far.h5", "near.h5"))
        assert far.netlist == near.netlist


@pytest.mark.parametrize("rule", [{"formula": "1 * near"}, "near"])
def test_a_derived_parameter_is_drawn_around_its_value_at_each_point(rule):
    section = {"type": "ideal", "length": 0.01, "impedance": "far"}
    keys = {"frequency": {"stop": 1e9}, "parameters": {"near": 50, "far": rule}}
    spec = spec_of(nutl.build_design(**keys, section=[section]))
    points = sweep_points(spec, {"near": [20, 80]}, {"far": "1%", "near": "30%"}, 20, 0)
    assert 0.005 < max(abs(point["far"] / point["near"] - 1) for point in points) <= 0.01
