"""A temporary folder, and a program run in it, that are cleaned up even if this process is killed.

No handler runs after SIGKILL, so a watchdog process does the cleaning. It runs this file, and waits
for a pipe from this process to close. The file imports only the standard library, so that the
watchdog starts quickly.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from subprocess import DEVNULL, PIPE, STDOUT


@dataclass(frozen=True)
class Scratch:
    folder: Path
    watchdog: "subprocess.Popen[bytes] | None"

    def run(self, command: Sequence[str], variables: Mapping[str, str], seconds: float) -> bytes:
        """Run a program and return its output. Raises TimeoutExpired, or OSError."""
        env = {**os.environ, **variables}
        with subprocess.Popen(
            command, cwd=self.folder, env=env, stdin=DEVNULL, stdout=PIPE, stderr=STDOUT
        ) as child:
            try:
                self._register_child(child.pid)
                return child.communicate(timeout=seconds)[0]
            finally:
                child.kill()
                self._register_child(0)  # the system may soon reuse the pid

    def _register_child(self, pid: int) -> None:
        """Tell the watchdog which process to kill; 0 for none."""
        if self.watchdog and self.watchdog.stdin:
            with suppress(OSError):
                self.watchdog.stdin.write(b"%d\n" % pid)


@contextmanager
def scratch() -> Iterator[Scratch]:
    with ExitStack() as cleanup, tempfile.TemporaryDirectory(prefix="nutl-") as folder:
        watchdog = None
        with suppress(OSError):  # the work can go on without a watchdog
            watchdog = subprocess.Popen(
                [sys.executable, "-I", "-S", __file__, folder],
                bufsize=0,
                stdin=PIPE,
                stdout=DEVNULL,
                stderr=DEVNULL,
                start_new_session=True,  # out of reach of a signal to the whole job
            )
            cleanup.enter_context(watchdog)
            cleanup.callback(watchdog.kill)
        yield Scratch(Path(folder), watchdog)


def _run_watchdog(folder: str) -> None:
    if pid := int(["0", *sys.stdin.read().split()][-1]):
        with suppress(OSError):
            os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _run_watchdog(sys.argv[1])
