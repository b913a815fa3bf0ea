"""Clusters that cannot do the job. Each is started here, on the loopback interface."""

import shutil
import subprocess
import sys

import pytest
from distributed import LocalCluster

import nutl_export as nutl
from nutl_export.sweeps import cluster

LOCAL = {"host": "127.0.0.1", "protocol": "tcp", "processes": False, "dashboard_address": None}
BARE = f"""
import sys
from distributed import LocalCluster
sys.modules["nutl_export"] = None
with LocalCluster(n_workers=1, **{LOCAL}) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def swept(taper, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_WORKER_WAIT", 0.5)
    line = nutl.load_design(taper)
    return lambda address, far="60,70", **options: nutl.sweep(
        line, tmp_path / "lib.h5", {"far": far}, scheduler=address, **options
    )


def test_a_cluster_without_workers_is_named_and_costs_no_model(swept, exported, tmp_path):
    path, said = shutil.copy(exported.files["library"], tmp_path / "lib.h5"), []
    with (
        LocalCluster(n_workers=0, **LOCAL) as empty,
        pytest.raises(nutl.InputError, match=r"no workers .* `dask worker tcp://127"),
    ):
        swept(empty.scheduler_address, replace=True, progress=said.append)
    assert "waiting for one" in said[-1]
    assert path.read_bytes() == exported.files["library"].read_bytes()


def test_a_cluster_that_loses_every_worker_does_not_hang(swept, tmp_path):
    with LocalCluster(n_workers=1, threads_per_worker=1, **LOCAL) as local:

        def progress(message):
            if " 1 of " in message:
                local.scale(0)

        with pytest.raises(nutl.InputError, match="no workers"):
            swept(local.scheduler_address, "60:90:60", verify=False, progress=progress)
    assert nutl.Library(tmp_path / "lib.h5").list()


def test_a_scheduler_and_a_worker_without_the_package_are_named(swept):
    words = [sys.executable, "-c", BARE]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as bare:
        address = bare.stdout.readline().strip()
        for _ in range(2):  # the worker survives
            with pytest.raises(
                nutl.InputError, match=r"scheduler lacks .*nutl-export.*worker tcp.* lacks .*nutl-e"
            ):
                swept(address)


def test_a_worker_needs_ngspice_only_to_verify(swept, monkeypatch):
    with LocalCluster(n_workers=1, threads_per_worker=1, **LOCAL) as local:
        monkeypatch.setenv("PATH", "")
        monkeypatch.setenv("NGSPICE_LIBRARY_PATH", "")
        with pytest.raises(nutl.InputError, match=r"worker tcp.* lacks ngspice"):
            swept(local.scheduler_address)
        assert swept(local.scheduler_address, verify=False).ok


def test_a_worker_that_joins_later_is_examined_too(swept, monkeypatch):
    with LocalCluster(n_workers=1, threads_per_worker=1, **LOCAL) as local:

        def progress(message):
            if " 1 of " in message:
                monkeypatch.setattr(nutl, "__version__", "0.0.1")
                local.scale(2)

        with pytest.raises(nutl.InputError, match=r"worker tcp.* lacks .*it has 0\.0\.1"):
            swept(local.scheduler_address, "60:90:500", verify=False, progress=progress)
