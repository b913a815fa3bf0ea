"""Awkward names, folders that refuse, signals, and faults of our own."""

import ctypes
import errno
import html
import os
import re
import select
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

import nutl_export as nutl
from nutl_export.solver.integration import loading
from nutl_export.sweeps.workers import run_locally

LOAD = "# GHz S RI R 50\n" + "".join(f"{k} 0.2 0\n" for k in range(9))  # 75 ohm


@pytest.fixture
def load(tmp_path):
    (tmp_path / "load.s1p").write_text(LOAD)
    return tmp_path / "load.s1p"


@pytest.mark.parametrize("name", ["Temper", "a;b $c"])
def test_the_lines_in_the_report_run(load, tmp_path, name):
    done = nutl.export(load, tmp_path / "out", name=name)
    assert done.ok
    lines = html.unescape(
        re.search(r"(?s)<pre>(\.inc.*?)</pre>", done.files["report"].read_text())[1]
    )
    deck = f"test\n{lines}\ni1 0 n1 1\n.control\nop\nprint v(n1)\nquit\n.endc\n.end\n"
    (tmp_path / "out/deck.sp").write_text(deck)
    said = subprocess.check_output(["ngspice", "-b", "deck.sp"], cwd=tmp_path / "out", text=True)
    assert float(re.search(r"v\(n1\) = (\S+)", said)[1]) == pytest.approx(75, rel=1e-3)


def test_names_that_may_collide_are_kept_and_warned_of(load, tmp_path):
    for name, subcircuit, words in [
        ("z-10", "z_10", "cannot spell"),
        ("z+10", "z_10", "z-10.cir in this folder"),
        ("фильтр", "m__", "cannot spell"),
        ("low-pass", "low_pass", None),
        ("low-pass", "low_pass", None),
        ("Low pass", "Low_pass", "low-pass.cir in this folder"),
    ]:
        found = nutl.export(load, tmp_path / "out", name=name, verify=False, report=False).summary
        assert found["spice"]["subcircuit"] == subcircuit
        warned = [text for text in found["warnings"] if "--name" in text]
        assert words in warned[0] if words else not warned


def test_an_unwritable_folder_is_refused_before_the_work(taper, tmp_path, monkeypatch):
    def refuse(dir):  # permissions would not stop root
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    with pytest.raises(nutl.InputError, match=r"nothing can be written.*Permission denied"):
        nutl.export(taper, tmp_path / "new/out", progress=pytest.fail)
    assert not (tmp_path / "new").exists()


def test_a_command_checks_its_output_first(run, taper):
    assert "nothing can be written" in run("solve", taper, "-o", f"{taper}/a.s2p", status=2).stderr


def test_an_interrupt_inside_a_compiler_callback_is_not_lost():
    callback = ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            loading.load(callback, (), print)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ("1 / 0", 70, "a fault in nutl itself"),
        ("os.write(os.open('/dev/full', os.O_WRONLY), b'a')", 2, "free space"),
        ("(weakref.finalize(set(), signal.raise_signal, 15), time.sleep(1))", 130, "interrupted"),
    ],
)
def test_the_status_tells_whose_fault_it_is(body, status, words):
    if "/dev/full" in body and not Path("/dev/full").exists():
        pytest.skip("no full device here")
    program = (
        "import os, signal, time, weakref; from nutl_export import cli\n"
        f"cli.nutl.command('act')(lambda: {body}); cli.main()"
    )
    done = subprocess.run([sys.executable, "-c", program, "act"], capture_output=True, text=True)
    assert done.returncode == status
    assert words in done.stderr


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGHUP])
def test_a_killed_run_leaves_no_simulator_and_no_folder(load, tmp_path, how):
    temporary, pipe, fake = tmp_path / "tmp", tmp_path / "pipe", tmp_path / "ngspice"
    temporary.mkdir()
    os.mkfifo(pipe)
    fake.write_text(
        f"#!/bin/sh\nexec 3>'{pipe}'\nsleep 0.2\necho up >&3\nsleep 5 3>&-\necho on >&3\n"
    )
    fake.chmod(0o755)
    env = {"TMPDIR": str(temporary), "NGSPICE_LIBRARY_PATH": "", "PATH": f"{tmp_path}:{os.defpath}"}
    words = [sys.executable, "-m", "nutl_export", "export", load, "-o", tmp_path / "out"]
    reading = os.open(pipe, os.O_RDWR)  # so that opening it below does not wait for a writer
    with (
        subprocess.Popen(
            words, env=os.environ | env, preexec_fn=lambda: signal.signal(1, signal.SIG_DFL)
        ) as run,
        pipe.open() as simulator,
    ):
        assert select.select([simulator], [], [], 60)[0]
        os.close(reading)
        assert simulator.readline() == "up\n"
        assert any(temporary.iterdir())
        run.send_signal(how)
        assert simulator.read() == ""  # it did not live to say more
    for _ in range(200):
        if any(temporary.iterdir()):
            time.sleep(0.05)
    assert not any(temporary.iterdir())


def test_workers_that_are_stopped_leave_no_folder():
    results = run_locally(tempfile.mkdtemp, ["a", "b"], 1)
    folder = Path(next(results)[1])
    assert folder.is_dir()
    results.close()
    assert not folder.exists()
