"""What ``simstudy var`` shows, as text, as JSON and as a page."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from simstudy import var
from simstudy._core.errors import SimstudyError
from simstudy._core.files import write_text
from simstudy._core.tables import write_csv
from simstudy.analyses.instrument import advice, first_stage_of
from simstudy.analyses.json_text import as_json
from simstudy.analyses.sets import methods_with_gaps, note_on_unbounded, with_shapes
from simstudy.intervals import Intervals, LocalProjection
from simstudy.intervals.registry import Choice, parse_method
from simstudy.measures.contract import GAP
from simstudy.var.estimation.degeneracy import require_random
from simstudy.var.fit import fit_of

RANK_TESTS = ("asymptotic", "cheung_lai", "simulated", "bootstrap", "wild")
_COUNTS = ["failed_draws", "explosive_draws", "inexact_draws"]
_FIRST_STAGE = ["nobs", "f", "robust_f", "wald"]


class VarAnalysis:
    """An identified model with its rank tests, diagnostics, responses and bands.

    Responses, bands and variance shares are those of ``part``: labels by axis, or nothing for all.
    """

    def __init__(
        self,
        structural: var.StructuralVar,
        description: str,
        horizon: int,
        form: Any,
        rank_test: str,
        methods: dict[str, Choice],
        level: float,
        sampling: dict[str, Any],
        part: dict[str, list[str]],
    ) -> None:
        self._part = part
        self._structural = structural
        self._description = description
        self._form = form
        self._fit = fit = fit_of(structural, "an analysis")
        require_random(fit.estimation.sample)
        self._responses = structural.responses(horizon, form=form).sel(part)
        self._shares = _if_defined(lambda: structural.variance_shares(horizon, form=form).sel(part))
        self._long_run = _if_defined(lambda: structural.long_run)
        self._rank_test = rank_test
        self._ranks = _ranks(fit, rank_test, sampling)
        self._bands = (
            Intervals(structural, horizon, form=form, **sampling).bands(methods, level).sel(part)
            if methods
            else None
        )
        self._first_stage = first_stage_of(structural)
        self._advice = advice(structural, methods)
        self._projections = _projection_options(
            methods, structural.identification.instrument is not None
        )
        tests = {
            "autocorrelation (portmanteau)": lambda: var.portmanteau_test(
                fit, max(fit.lags + 4, min(16, fit.nobs // 4))
            ),
            "autocorrelation (LM, 4 lags)": lambda: var.autocorrelation_test(fit),
            "normality": lambda: var.normality_test(fit),
            "ARCH (1 lag)": lambda: var.arch_test(fit),
            "over-identification": lambda: var.overidentification_test(structural),
        }
        found = {name: _if_defined(test) for name, test in tests.items()}
        rows = {name: test[:3] for name, test in found.items() if test}
        self._diagnostics = pd.DataFrame.from_dict(
            rows, "index", columns=["statistic", "pvalue", "df"]
        )

    @cached_property
    def json(self) -> str:
        fit = self._fit
        structural = self._structural
        found = {
            "data": self._description,
            "variables": fit.variables,
            "shocks": structural.shocks,
            "nobs": fit.nobs,
            "lags": fit.lags,
            "rank": fit.rank,
            "deterministic": fit.estimation.options.deterministic,
            **{str(name): values for name, values in self._ranks.items()},
            "rank_test": self._rank_test,
            "rank_note": self._ranks.attrs["note"],
            "alpha": fit.alpha,
            "beta": fit.beta,
            "lag_matrices": fit.lag_matrices,
            "sigma": fit.sigma,
            "root_moduli": np.abs(fit.roots),
            "diagnostics": self._diagnostics.to_dict("index"),
            "impact": structural.impact,
            "long_run": self._long_run,
            "form": self._form,
            "responses": self._responses,
            "variance_shares": self._shares,
        }
        if self._part:
            found["reported"] = self._part
        if self._first_stage:
            found["first_stage"] = self._first_stage
        if self._bands is not None:
            bands = with_shapes(self._bands)
            # An estimate that all methods share is already under "responses".
            varying = bands[[name for name in bands if "method" in bands[name].dims]]
            by_method = {m: dict(varying.sel({"method": m})) for m in bands["method"].to_numpy()}
            found |= {"level": bands.attrs["level"], "bands": by_method}
        if self._projections:
            found["projections"] = self._projections
        if notes := self.notes():
            found["notes"] = notes
        return as_json(found) + "\n"

    def notes(self) -> list[str]:
        """What must be read with the bands."""
        notes = [self._first_stage["verdict"]] if self._first_stage else []
        if self._bands is not None:
            notes.append(note_on_unbounded(self._bands))
        return list(filter(None, [*notes, self._advice]))

    def tables(self) -> dict[str, tuple[str, pd.DataFrame]]:
        """By file name, a caption and a table. Long paths are shown at a few horizons."""
        note = self._ranks.attrs["note"]
        last = self._responses.sizes["horizon"] - 1
        some = {"horizon": sorted({h for h in (0, 1, 4, 8, 12, last) if h <= last})}
        moduli = ", ".join(f"{modulus:.3f}" for modulus in np.abs(self._fit.roots[:6]))
        tables = {
            "rank_tests": (
                f"Rank tests ({self._rank_test}){((f'. Note: {note}') if note else '')}",
                self._ranks.to_dataframe(),
            ),
            "diagnostics": (
                f"Diagnostics. The largest roots have moduli {moduli}",
                self._diagnostics,
            ),
            "impact": ("Impact of each shock", self._structural.impact.to_pandas()),
        }
        if stage := self._first_stage:
            statistics = {name: [stage[name]] for name in _FIRST_STAGE}
            tables["first_stage"] = (
                "First stage, with a constant; robust_f is HC1",
                pd.DataFrame(statistics, [stage["policy"]]),
            )
        if self._long_run is not None:
            tables["long_run"] = ("Long-run effects", self._long_run.to_pandas())
        if self._bands is None:
            tables["responses"] = (
                f"Responses ({self._form})",
                _by_horizon(self._responses.sel(some)),
            )
        else:
            tables["responses"] = (
                f"Responses ({self._form}) with {self._bands.attrs['level']:.0%} bands",
                _side_by_side(self._responses.sel(some), self._bands.sel(some)),
            )
            tables["draws"] = ("Counts of draws", self._bands[_COUNTS].to_dataframe())
        if self._projections:
            options = pd.DataFrame(self._projections).fillna("default").T
            tables["projections"] = ("Options of the local projections", options)
        if self._shares is not None:
            tables["variance_shares"] = (
                "Shares of the forecast error variance",
                _by_horizon(self._shares.sel(some)),
            )
        return tables

    def would_replace_other_results(self, out: Path) -> bool:
        stored = out / "result.json"
        if stored.is_file():
            return stored.read_bytes() != self.json.encode()
        return any((out / name).exists() for name in ("report.html", "responses.csv"))

    def write(self, out: Path) -> Path:
        from simstudy import report

        structural = self._structural
        fit = self._fit
        write_text(out / "result.json", self.json)
        paths = (
            self._responses.rename("estimate").to_dataset()
            if self._bands is None
            else with_shapes(self._bands).drop_vars(_COUNTS)
        )
        write_csv(paths.to_dataframe().reset_index(), out / "responses.csv")
        page = report.Page("VAR analysis", out)
        page.text(f"{self._description}. {repr(fit).splitlines()[0]}.")
        for note in self.notes():
            page.text(note)
        last = self._responses.sizes["horizon"] - 1
        figures = {
            "responses": lambda: report.plot_responses(
                self._responses if self._bands is None else self._bands
            ),
            "variance_shares": lambda: report.plot_variance_shares(
                structural.variance_shares(last, form=self._form).sel(self._part)
            ),
            "structural_shocks": lambda: report.plot_shocks(structural.structural_shocks()),
            "historical_decomposition": lambda: report.plot_components(
                structural.historical_decomposition()
            ),
            "permanent_components": lambda: report.plot_components(
                structural.permanent_components(), fit.data
            ),
        }
        for name, draw in figures.items():
            caption = name.replace("_", " ").capitalize()
            try:
                figure = draw()
            except SimstudyError as reason:
                page.text(f"{caption} not drawn: {reason}.")
            else:
                page.figure(name, figure, f"{caption}.")
        if 0 < fit.rank < len(fit.variables):
            page.table("beta", fit.beta.to_pandas(), "Cointegrating relations.", digits=4)
        for name, (caption, table) in self.tables().items():
            page.table(name, table, f"{caption}.", digits=4)
        page.table("coefficients", fit.coefficients, "Coefficients.", digits=4)
        return page.write()


def holds_a_study(out: Path) -> bool:
    return any((out / name).exists() for name in ("run.json", "cube.nc", "summary.csv"))


def _if_defined(compute: Callable[[], Any]) -> Any:
    with suppress(SimstudyError):
        return compute()
    return None


def _projection_options(
    methods: dict[str, Choice], has_instrument: bool
) -> dict[str, dict[str, Any]]:
    """With an instrument the default errors are none of the named kinds."""
    return {
        name: asdict(method)
        | {"errors": method.errors if has_instrument else method.kind_of_errors}
        for name, choice in methods.items()
        if isinstance(method := parse_method(choice)[0], LocalProjection)
    }


def _side_by_side(responses: xr.DataArray, bands: xr.Dataset) -> pd.DataFrame:
    """The model's estimate, and each method's limits with its own estimate and gap, if any."""
    differ = "method" in bands["estimate"].dims
    fields = ["estimate", "lower", "upper"] if differ else ["lower", "upper"]
    gapped = methods_with_gaps(bands)
    limits = bands[[*fields, *(GAP if gapped else ())]].to_dataframe(
        ["response", "shock", "horizon", "method"]
    )
    columns = [
        (method, field)
        for method in bands["method"].to_numpy()
        for field in [*fields, *(GAP if method in gapped else ())]
    ]
    wide = limits.unstack("method", sort=False).swaplevel(axis=1)[columns]
    wide.insert(0, ("model" if differ else "", "estimate"), responses.to_series())
    return wide


def _by_horizon(paths: xr.DataArray) -> pd.DataFrame:
    return paths.to_series().unstack("horizon", sort=False)


def _ranks(fit: var.VarFit, kind: str, sampling: dict[str, Any]) -> xr.Dataset:
    if kind in ("asymptotic", "cheung_lai"):
        return var.rank_test(fit, correction="cheung_lai" if kind == "cheung_lai" else "none")
    from simstudy import checks

    run = {"seed": sampling["seed"], "jobs": sampling["jobs"]}
    if kind == "simulated":
        return checks.simulated_rank_test(fit, **run)
    return checks.bootstrap_rank_test(
        fit, "wild" if kind == "wild" else "residual", reps=sampling["draws"], **run
    )
