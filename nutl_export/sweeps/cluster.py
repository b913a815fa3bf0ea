"""Run one function over many tasks on a Dask cluster, after checking what it has installed."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from sysconfig import get_python_version
from typing import Any

from .. import __version__
from ..adapters.common import Progress
from ..errors import InputError
from .workers import Results, Task, run_tasks

_WORKER_WAIT = 30  # seconds without a worker: enough for one to start, or to restart


def run_on_cluster(
    work: Callable[[Task], Any], tasks: list[Task], address: str, verify: bool, progress: Progress
) -> Results[Task]:
    """Yield each task with its result, or with the exception if its workers kept dying."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            'a scheduler needs Dask. Install the extra: pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler = {address!r} does not answer ({error}). Give the address that "
            "`dask scheduler` prints, like tcp://HOST:8786"
        ) from None
    with client:
        if not tasks:
            return
        monitor = _ClusterMonitor(client, address, verify, progress)
        threads = monitor.start()
        executor = client.get_executor(pure=False)
        for task, result in run_tasks(
            lambda task: executor.submit(work, task),
            tasks,
            max(32, 2 * threads),
            True,
            monitor.poll,
        ):
            if isinstance(result, BaseException) and not isinstance(result, KilledWorker):
                raise _cluster_error(result)
            yield task, result


def _cluster_error(error: BaseException) -> InputError:
    return InputError(
        f"the cluster failed ({error!r}). Check that it runs and that its scheduler and workers "
        "have nutl-export; the same command then resumes"
    )


def _make_probe() -> Callable[[str, bool], str]:
    """Return a function that says what a machine lacks, or "".

    It is a local function so that it is pickled by value, and runs even without this package.
    """

    def missing_requirement(version: str, verify: bool) -> str:
        from importlib import import_module

        try:
            if (found := import_module("nutl_export").__version__) != version:
                return f"nutl-export {version} (it has {found})"
            import_module("nutl_export.sweeps.sweep")
            ngspice = import_module("nutl_export.adapters.spice.ngspice")
        except Exception as error:
            return f"a working nutl-export {version} ({error})"
        if verify and not (ngspice.find_library() or ngspice.find_executable()):
            return "ngspice, which only --no-verify does without"
        return ""

    return missing_requirement


@dataclass
class _ClusterMonitor:
    """Checks the installation on the scheduler, and on each worker as it joins."""

    client: Any
    address: str
    verify: bool
    progress: Progress
    checked: set[str] = field(default_factory=set)
    threads: int = 0
    last_had_workers: float = field(default_factory=time.monotonic)

    def start(self) -> int:
        """Wait for a worker, and return the number of threads."""
        self.progress("checking the cluster")
        self.poll(scheduler=True)
        if not self.threads:
            demand = self.client.submit(int, pure=False)  # an adaptive cluster grows only for work
            while not self.threads:
                time.sleep(0.2)
                self.poll()
            demand.release()
        return self.threads

    def poll(self, scheduler: bool = False) -> None:
        """Check new workers. Raises if one lacks something, or if there are none for too long."""
        try:
            workers = self.client.nthreads()
            missing = self._find_missing(sorted(workers.keys() - self.checked), scheduler)
        except Exception as error:  # Dask has many ways to say that its scheduler is gone
            raise _cluster_error(error) from None
        if missing:
            more = f"; and {len(missing) - 3} more" if missing[3:] else ""
            raise InputError(
                f"on the cluster at {self.address}, {'; '.join(missing[:3])}{more}. "
                "Install what is missing there, restart them, and run the same command"
            )
        self.threads = sum(workers.values())
        if workers:
            self.last_had_workers = time.monotonic()
        elif time.monotonic() - self.last_had_workers < _WORKER_WAIT:
            self.progress("the cluster has no workers; waiting for one")
        else:
            raise InputError(
                f"the cluster at {self.address} has had no workers for {_WORKER_WAIT:g} s. Start "
                f"some with `dask worker {self.address}`; the same command then resumes"
            )

    def _find_missing(self, workers: list[str], scheduler: bool) -> list[str]:
        def ask(function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
            """Run `function` on the workers. One that is just leaving gives no answer."""
            run = self.client.run
            found = run(function, *arguments, workers=workers, on_error="ignore") if workers else {}
            self.checked |= found.keys()
            return {f"the worker {name}": answer for name, answer in found.items()}

        # The probe's bytecode runs only on this version of Python, so check the version first.
        ours, pythons = get_python_version(), ask(get_python_version)
        if scheduler:
            pythons = {"the scheduler": self.client.run_on_scheduler(get_python_version)} | pythons
        missing = {who: f"Python {ours} (it has {v})" for who, v in pythons.items() if v != ours}
        if not missing:
            if scheduler:  # it unpickles each task, but runs none
                missing["the scheduler"] = self.client.run_on_scheduler(
                    _make_probe(), __version__, False
                )
            missing |= ask(_make_probe(), __version__, self.verify)
        return [f"{who} lacks {what}" for who, what in missing.items() if what]
