"""Keep a sweep's results safe on their way into the library.

A finished model goes at once into a small file in a folder beside the library, where a later run
finds it. These are merged in batches that grow with the library, which keeps the cost of copying
it constant per model.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..adapters.common import DataError
from ..adapters.files import write_files
from ..adapters.library import edits
from ..adapters.library.sharing import InUse, locked

_MIN_BATCH = 20


class StagingFolder:
    def __init__(self, library: Path) -> None:
        self.library = library.resolve()
        self.folder = self.library.with_name(f".{self.library.name}.spool")
        self.failures: dict[str, edits.Failure] = {}
        self.pending_bytes = 0  # bytes
        self.pending_models = 0

    def add(self, name: str, image: bytes) -> None:
        with locked(self.library), self._explain_permission_error():
            if not self.folder.exists():
                self.folder.mkdir()
                with suppress(OSError):  # whoever shares the library may have to finish the job
                    shutil.copymode(self.library.parent, self.folder)
            write_files({self.folder / f"{name}.h5": image})
        self.pending_bytes, self.pending_models = (
            self.pending_bytes + len(image),
            self.pending_models + 1,
        )
        size = self.library.stat().st_size if self.library.exists() else 0
        if (self.pending_models >= _MIN_BATCH and self.pending_bytes > size / 2) or not size:
            self.pending_bytes = self.pending_models = 0
            with suppress(InUse):  # they can wait for the next batch
                self.merge()

    def merge(self) -> None:
        if not (self.failures or self.folder.exists()):
            return
        with locked(self.library):  # another sweep may share the folder
            files = {file: [file.stem] for file in sorted(self.folder.glob("*.h5"))}
            edits.add(self.library, files, replace=True, failures=self.failures)
            with self._explain_permission_error():
                for file in [*files, *self.folder.glob(".*.part")]:
                    file.unlink()
            with suppress(OSError):
                self.folder.rmdir()
        self.failures = {}

    @contextmanager
    def _explain_permission_error(self) -> Iterator[None]:
        try:
            yield
        except PermissionError:
            raise DataError(
                f"no permission to write in {self.folder}, where a sweep keeps its models. "
                "Have its owner remove it"
            ) from None
