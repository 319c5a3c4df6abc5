"""A run's folder: its files, its lock, and the rules against mixing or overwriting results."""

import dataclasses
import re
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from simstudy._core.errors import SimstudyError, listing, require
from simstudy._core.files import TEMPORARY_SUFFIX, PathLike, cannot_write, remove, write_text
from simstudy.engine.store.handles import let_go
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.store.parts import FileStore, Pair, parts_in

NOTES_FILE = "notes.json"
RESTART = "--on-mismatch restart deletes them, or choose another folder"
# A report lists the files that were written with it.
_REPORTED = re.compile(r'<meta name="file" content="((?:figures|tables)/[\w-]+\.\w+)">')
_OUTPUTS = (
    "cube.nc",
    "summary.csv",
    "summary-unfinished.csv",
    "failures.csv",
    "warnings.csv",
    NOTES_FILE,
    "report.html",
)


class Folder:
    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self.manifest_file = self.path / "run.json"
        self.blocks = self.path / "blocks"
        self.cube_file = self.path / "cube.nc"
        self._lock = FileLock(self.path / "run.lock", timeout=1)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder. The operating system frees the lock of a killed run."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
        except Timeout:
            raise SimstudyError(
                f"another run is writing to {self.path}; wait for it or choose another folder"
            ) from None
        except OSError as error:
            raise cannot_write(self.path, error) from error
        try:
            for place in (self.path, self.blocks):
                for leftover in place.glob(f".*{TEMPORARY_SUFFIX}"):  # of a killed run
                    leftover.unlink(missing_ok=True)
            yield
        finally:
            self._lock.release()

    def outputs(self) -> list[str]:
        return [name for name in (*_OUTPUTS, "blocks") if (self.path / name).exists()]

    def read(self) -> Manifest:
        require(
            self.manifest_file.is_file() or not self.cube_file.exists(),
            f"{self.path} holds no run: it has no run.json, only a cube, as of results made "
            "elsewhere; simstudy report and open_run read that",
        )
        require(self.manifest_file.is_file(), f"{self.path} holds no run: it has no run.json")
        return Manifest.from_json(self.manifest_file.read_bytes(), self.manifest_file)

    def write(self, manifest: Manifest) -> None:
        write_text(self.manifest_file, manifest.to_json())

    def stored_run(self, manifest: Manifest) -> Manifest | None:
        """The run held here, if any. One that ``manifest`` can never build on is refused."""
        if not self.manifest_file.exists():
            found = self.outputs()
            require(not found, f"{self.path} holds other results ({listing(found)}); {RESTART}")
            return None
        try:
            stored = self.read()
        except SimstudyError as error:
            raise SimstudyError(f"{error}. For its results, {RESTART}") from None
        conflicts = manifest.conflicts(stored)
        if self.cube_file.exists() and not self.blocks.exists():
            conflicts.append("its blocks were deleted, so the cube cannot be extended")
        require(
            not conflicts, f"{self.path} holds other results: {'; '.join(conflicts)}. {RESTART}"
        )
        return stored

    def discard(self, pairs: Collection[Pair], stored: Manifest, store: FileStore) -> None:
        """Delete stale records. They are listed first, so that a kill leaves none behind."""
        if pairs:
            listed = [list(pair) for pair in sorted(pairs)]
            self.write(dataclasses.replace(stored, finished=False, discarding=listed))
            self._delete_outputs()
            store.discard(pairs)

    def clear(self) -> None:
        """Delete a run's own files and nothing else. The manifest goes last."""
        self._delete_outputs()
        for part in parts_in(self.blocks):
            part.unlink()
        self.manifest_file.unlink(missing_ok=True)

    def _delete_outputs(self) -> None:
        report = self.path / "report.html"
        page = report.read_text("utf-8", errors="replace") if report.is_file() else ""
        reported = [self.path / name for name in _REPORTED.findall(page)]
        let_go(self.cube_file)
        for file in (*reported, *(self.path / name for name in _OUTPUTS)):
            remove(file)
        for directory in {file.parent for file in reported}:
            with suppress(OSError):  # it holds files of the user's
                directory.rmdir()

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.path).free
