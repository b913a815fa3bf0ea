import gc
import os
import subprocess
import sys
from pathlib import Path

import fork_server
import pytest
from hypothesis import HealthCheck, settings

import nutl_export as nutl

# The tests already fill the cores, and the processes that they start need not compile our source.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

# NUTL_FUZZ=20000 runs each property test on that many fresh examples.
FUZZ = int(os.environ.get("NUTL_FUZZ", 0))
settings.register_profile(
    "nutl",
    max_examples=FUZZ or 60,
    derandomize=not FUZZ,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("nutl")

TAPER = """
[frequency]
stop = "4 GHz"
points = 41

[parameters]
far = 100
size = "50 mm"

[[section]]
type = "ideal"
length = "size"
impedance = { shape = "exponential", from = 50, to = "far" }
"""


def pytest_collection_finish():
    gc.freeze()  # the garbage collector need not go through the imported libraries again


@pytest.fixture
def root():
    return Path(__file__).parent.parent


@pytest.fixture
def taper(tmp_path):
    path = tmp_path / "taper.toml"
    path.write_text(TAPER)
    return path


@pytest.fixture(scope="session")
def forked():
    with fork_server.start() as run:
        yield run


@pytest.fixture
def run(tmp_path, forked):
    """The real command, in the test's folder. With `env` or `options` it gets a new process."""

    def run(*words, status=0, env=None, **options):
        words = [str(word) for word in words]
        variables = os.environ | {"NUTL_DEBUG": "1"} | (env or {})
        if env or options:
            done = subprocess.run(
                [sys.executable, "-m", "nutl_export", *words],
                cwd=tmp_path,
                env=variables,
                capture_output=True,
                text=True,
                timeout=fork_server.SECONDS,
                **options,
            )
        else:
            done = forked(words, tmp_path, variables)
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def exported(tmp_path_factory):
    """The taper, exported once. Tests must not change its files."""
    folder = tmp_path_factory.mktemp("exported")
    (folder / "taper.toml").write_text(TAPER)
    return nutl.export(folder / "taper.toml", folder)
