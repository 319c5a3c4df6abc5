"""A study of bands, which can also extend runs that were stored with fewer outputs or settings."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import xarray as xr

from simstudy import Design, Study
from simstudy._core.errors import require
from simstudy._core.files import PathLike
from simstudy.checks.coverage.stored_bands import unnamed_joint
from simstudy.engine.store.folder import Folder
from simstudy.engine.store.stores import FileStore
from simstudy.intervals import Intervals
from simstudy.intervals.registry import Choice
from simstudy.intervals.study_methods import band_methods


class BandStudy(Study):
    """``by_default(method, cell)`` says where a method runs unless the methods are named."""

    def __init__(
        self,
        design: Design,
        generate: Callable[..., Intervals],
        named: Mapping[str, Choice],
        *,
        applies: Callable[..., bool],
        by_default: Callable[[str, Mapping[str, Any]], bool] | None = None,
        **options: Any,
    ) -> None:
        # A replay gives whole Datasets, which a run has no time to build.
        self._marked = unnamed_joint(named)
        bands = {
            name: partial(_band, method=method, marked=name in self._marked)
            for name, method in named.items()
        }
        super().__init__(design, generate, bands, applies=applies, **options)
        self._named = named
        self._variant: Callable[..., Study] = partial(Study, design, generate, **options)
        self._is_defined = applies
        self._by_default = by_default

    def run(self, reps: int | Mapping[str, int] | None = None, **options: Any) -> xr.Dataset:
        rescale = self.settings.get("rescale", True)
        require(isinstance(rescale, bool), f"rescale must be true or false, not {rescale!r}")
        out = None if options.get("on_mismatch") == "restart" else options.get("out")
        study = self._variant(
            band_methods(self._named, estimates=not _lacks_estimates(out), marked=self._marked),
            applies=self._is_defined
            if options.get("methods") or isinstance(reps, Mapping)
            else self._runs_by_default,
        )
        for name in ("name", "design", "default_methods", "default_reps", "command_line"):
            setattr(study, name, getattr(self, name))
        study.settings = dict(self.settings)
        if not rescale and _lacks_setting(out, "rescale"):
            del study.settings["rescale"]  # a run without the setting is unscaled
        return study.run(reps, **options)

    def _runs_by_default(self, method: str, **cell: Any) -> bool:
        wanted = self._by_default is None or self._by_default(method, cell)
        return wanted and self._is_defined(method, **cell)


def _band(intervals: Intervals, level: float, method: Choice, marked: bool) -> xr.Dataset:
    band = intervals.band(method, level)
    return band.assign(joint=1) if marked else band


def _lacks_estimates(out: PathLike | None) -> bool:
    """Reads the blocks, as ``open_run`` would assemble the whole cube of an unfinished run."""
    if out is None:
        return False
    records = FileStore(Folder(out).blocks).index.values()
    outputs = {field.name for held in records for stored in held for field in stored.entry.schema}
    return "lower" in outputs and "estimate" not in outputs


def _lacks_setting(out: PathLike | None, name: str) -> bool:
    if out is None or not Folder(out).manifest_file.exists():
        return False
    return name not in Folder(out).read().settings
