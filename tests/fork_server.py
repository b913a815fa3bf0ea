"""Run `nutl` in a fork of a process that has already loaded the libraries and the solver.

Loading them takes about a second, which is more than most commands do. Each fork has its own
arguments, folder, environment and output, and ends as Python ends. A test of start-up, of signals
or of a variable that is read on import needs a new process instead.
"""

import gc
import importlib
import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

SECONDS = 300  # for one command
LIBRARIES = ["jinja2", "matplotlib.figure", "scipy.interpolate", "scipy.optimize", "skrf"]


@contextmanager
def start():
    """Yields a function of a command's words, folder and environment, which runs it to its end."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen([sys.executable, "-P", __file__], **pipes) as server,
    ):
        outputs = [Path(folder, "stdout"), Path(folder, "stderr")]

        def run(words, cwd, env):
            request = [words, str(cwd), env, [str(path) for path in outputs]]
            print(json.dumps(request), file=server.stdin, flush=True)
            status = int(server.stdout.readline())
            if status == -signal.SIGALRM:
                raise subprocess.TimeoutExpired(["nutl", *words], SECONDS)
            return subprocess.CompletedProcess(words, status, *(p.read_text() for p in outputs))

        yield run


def preload():
    import nutl_export as nutl

    for name in [*LIBRARIES, "nutl_export.cli"]:
        importlib.import_module(name)
    for name in nutl.__all__:
        getattr(nutl, name)
    taper = {"shape": "linear", "from": 50, "to": 75}
    section = {"type": "ideal", "length": 0.01, "impedance": taper}
    nutl.solve(nutl.build_design(frequency={"stop": 1e9, "points": 3}, section=[section]))
    gc.freeze()  # or each fork would copy all memory when it collects


def serve():
    """Fork for each request. Only a fork returns, with the request that it is to run."""
    for line in sys.stdin:
        if not (child := os.fork()):
            return json.loads(line)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
    sys.exit()


def run_command(words, cwd, env, outputs):
    for number, path in enumerate([os.devnull, *outputs]):
        with Path(path).open("wb" if number else "rb") as file:
            os.dup2(file.fileno(), number)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    sys.argv[1:] = words
    signal.alarm(SECONDS)
    runpy.run_module("nutl_export", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    preload()
    run_command(*serve())
