"""A run's folder: its files, its lock, and the rules against mixing or overwriting results."""

import dataclasses
import re
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock, Timeout

from simstudy._core.errors import SimstudyError, listing, require
from simstudy._core.files import (
    TEMPORARY_SUFFIX,
    PathLike,
    cannot_write,
    remove,
    user_path,
    write_text,
)
from simstudy._core.options import option
from simstudy.engine.replication.record import CellRecord, Record
from simstudy.engine.store.handles import let_go
from simstudy.engine.store.manifest import Manifest
from simstudy.engine.store.migrations import format_2_witness
from simstudy.engine.store.parts import DamagedPart, parts_in, read_part, write_part
from simstudy.engine.store.stores import FileStore, MemoryStore, RecordKey

NOTES_FILE = "notes.json"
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
    "witness.npz",
)


def restart_advice() -> str:
    return f"{option('on_mismatch', 'restart')} deletes them, or choose another folder"


class Folder:
    def __init__(self, path: PathLike) -> None:
        self.path = user_path(path).absolute()  # a method may change directory
        self.manifest_file = self.path / "run.json"
        self.blocks = self.path / "blocks"
        self.cube_file = self.path / "cube.nc"
        self.witness_file = self.path / "witness.npz"
        self.crash_marker = self.path / "run.computing"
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

    @contextmanager
    def marked_as_computing(self) -> Iterator[None]:
        """The marker is left behind by a run that dies while it computes in its own process."""
        with suppress(OSError):  # a folder that cannot be written is reported by the store
            self.crash_marker.touch()
        try:
            yield
        finally:
            self.crash_marker.unlink(missing_ok=True)

    def write_witness(self, records: list[Record | CellRecord]) -> None:
        if records:
            write_part(self.witness_file, records)

    def read_witness(self) -> MemoryStore:
        """The replications that every shard of a run computes."""
        try:
            return MemoryStore(read_part(self.witness_file))
        except DamagedPart:
            return MemoryStore(format_2_witness(self.manifest_file))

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
            require(
                not found, f"{self.path} holds other results ({listing(found)}); {restart_advice()}"
            )
            return None
        try:
            stored = self.read()
        except SimstudyError as error:
            raise SimstudyError(f"{error}. For its results, {restart_advice()}") from None
        conflicts = manifest.conflicts(stored)
        if self.cube_file.exists() and not self.blocks.exists():
            conflicts.append("its blocks were deleted, so the cube cannot be extended")
        require(
            not conflicts,
            f"{self.path} holds other results: {'; '.join(conflicts)}. {restart_advice()}",
        )
        return stored

    def discard(self, keys: Collection[RecordKey], stored: Manifest, store: FileStore) -> None:
        """Delete stale records. They are listed first, so that a kill leaves none behind."""
        if keys:
            listed = [list(key) for key in sorted(keys, key=str)]
            self.write(dataclasses.replace(stored, finished=False, discarding=listed))
            self._delete_outputs()
            store.discard(keys)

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
