"""The report of a coverage check."""

import pandas as pd
import xarray as xr

from simstudy.checks import recommend
from simstudy.engine.cubes import provenance
from simstudy.measures import coverage, select, to_table
from simstudy.report import Page, plot_measure, plot_responses
from simstudy.studies.pages.intervals import describe_cell, horizon_figures

_MODELS = {
    "fitted": "fitted: the estimated model, with its own residuals resampled",
    "bias_corrected": "bias_corrected: the same, with the estimated bias of its "
    "coefficients removed",
    "unit_root": "unit_root: the model at the lower rank that the trace test does not reject",
}


def fill(page: Page, cube: xr.Dataset) -> None:
    settings, advice = provenance(cube)["settings"], recommend(cube)
    level, models = settings["level"], cube["model"].to_numpy().tolist()
    page.text(settings["description"] + ".")
    page.heading("Recommendation")
    page.text(advice.text)
    own = xr.Dataset(
        {end: cube[f"data_{end}"] for end in ("estimate", "lower", "upper")}, attrs={"level": level}
    )
    own = own.isel(model=0, drop=True).sel(band=advice.method, drop=True)
    page.figure(
        "responses",
        plot_responses({advice.method: own}),
        f"Your responses, with {advice.method} bands.",
    )
    page.table(
        "methods",
        advice.table,
        "Average coverage under the hardest model, the lowest coverage of any response and horizon "
        "(a minimum of many noisy rates, so it errs low), length relative to the shortest, and the "
        "share of failed samples.",
    )

    page.heading("Coverage and length")
    tried = "; ".join(_MODELS.get(model, model) for model in models)
    page.text(
        f"{cube.sizes['rep']} samples were drawn from each of these models. {tried}. "
        f"{' '.join(settings['notes'])}"
    )
    parts = [
        describe_cell(select(cube, model=model), model, level)[1]
        for model in models
        if (select(cube, model=model)["status"] == 0).any()
    ]
    horizon_figures(page, "by_horizon", pd.concat(parts, ignore_index=True), level)
    table = to_table(coverage(select(cube, method=[advice.method]))).drop(columns="method")
    table = table.assign(response=table.pop("shock") + " → " + table["response"])
    figure = plot_measure(
        table,
        "horizon",
        lines="model",
        nominal=level,
        label="coverage",
        columns=cube.sizes["shock"],
    )
    page.figure(
        "coverage_recommended",
        figure,
        f"Coverage of {advice.method} for each response, with 95% Monte Carlo bands.",
    )

    page.heading("What this check cannot see")
    chosen = [
        name
        for name, again in (("lags", settings["max_lags"]), ("rank", settings["choose_rank"]))
        if not again
    ]
    page.text(
        "Every simulated sample comes from a linear VAR with constant coefficients and independent "
        "errors, in which your identifying restrictions are true. The check says nothing about "
        "omitted variables, breaks, changing volatility or a wrong identification. A fitted model "
        "also understates persistence, which flatters every method; the other models allow for "
        "that only in part."
        + f" Your choice of {' and '.join(chosen)} was taken as given in every sample."
        * bool(chosen)
    )
