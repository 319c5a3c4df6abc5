"""The summary of a cube."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial

import numpy as np
import xarray as xr

from simstudy._core.errors import SimstudyError
from simstudy._core.types import Array
from simstudy.measures.by_method import (
    Caller,
    NothingToMeasure,
    failed_throughout,
    join,
    measure,
    measure_many,
    only,
)
from simstudy.measures.contract import GAP, announce, cell_and_method_dims, own_dims, stated_level
from simstudy.measures.definitions.bias_eliminated import centred_coverage
from simstudy.measures.definitions.coverage import (
    covered,
    lengths,
    missed,
    paths_covered,
    scores,
    unbounded,
)
from simstudy.measures.definitions.estimation import as_share, estimates, root, spread
from simstudy.measures.definitions.quantiles import between_quartiles, middle, quantile
from simstudy.measures.definitions.rejection import rejections
from simstudy.measures.definitions.standard_errors import model_errors, relative_errors
from simstudy.measures.outputs.by_name import MeasureInput, playing
from simstudy.measures.outputs.by_role import inputs_for
from simstudy.measures.outputs.implied import has_test, implied_limits, implied_tests
from simstudy.measures.reduction import (
    Measured,
    average,
    median,
    proportion,
    reduce,
    reduce_many,
    runs_and_successes,
)
from simstudy.measures.truth.values import TrueValues, stored_truth

Measures = Iterator[tuple[str, xr.Dataset]]


def summarise(cube: xr.Dataset) -> dict[str, xr.Dataset]:
    """Every standard measure that the methods' outputs allow, by name.

    ``pvalue`` gives the rejection rate at 5%; ``lower`` and ``upper`` give coverage and length;
    an estimate and the truth give the measures of bias and spread. Other outputs get their mean.
    ``estimate`` and ``se`` give the model standard error, and coverage and power where a method
    has no limits or test of its own.

    Parameters
    ----------
    cube : Dataset
        The result of a study.

    Returns
    -------
    dict of Dataset
        Each measure under its name, ready for ``to_table``.

    Examples
    --------
    >>> import simstudy as ss
    >>> def normal(rng, n):
    ...     return rng.standard_normal(n)
    >>> cube = ss.Study(ss.grid(n=10), normal, {"mean": lambda x: x.mean()}, truth=0).run(500)
    >>> print(ss.to_table(ss.summarise(cube)).round(3))
        n method                measure  value   mcse  n_valid
    0  10   mean                   bias -0.017  0.014      500
    1  10   mean                   rmse  0.311  0.010      500
    2  10   mean           empirical_se  0.311  0.010      500
    3  10   mean                    mse  0.097  0.006      500
    4  10   mean            median_bias  0.005  0.017      500
    5  10   mean  median_absolute_error  0.190  0.013      500
    6  10   mean    interquartile_range  0.381  0.021      500
    7  10   mean                   mean -0.017  0.014      500
    """
    if lost := failed_throughout(cube):
        announce(f"the summary leaves out {'; '.join(lost)}")
    summary = dict(standard_measures(cube, "summary"))
    for name, found in _from_estimates(cube, summary.get("coverage")):
        if found["n_valid"].any():
            parts = [summary[name], found] if name in summary else [found]
            summary[name] = join(parts, cell_and_method_dims(cube))
    return summary


def main_measure(cube: xr.Dataset) -> xr.Dataset:
    for _, found in standard_measures(cube, "summary"):
        return found
    raise SimstudyError("the cube has no results to measure")


def _from_estimates(cube: xr.Dataset, own_coverage: xr.Dataset | None) -> Measures:
    """What ``estimate`` adds together with limits or ``se``."""
    truth = None if stored_truth(cube) is None else TrueValues(cube)
    coverages = [] if own_coverage is None else [own_coverage]
    if truth and (limits := list(implied_limits(cube))):
        for name, found in of_intervals(cube, truth, "summary", limits):
            coverages += [found] if name == "coverage" else []
            yield name, found
    if coverages:
        with suppress(NothingToMeasure):
            found = centred_coverage(cube, "summary")
            yield "bias_eliminated_coverage", _beside(cube, found, coverages)
    with suppress(NothingToMeasure):
        tests = implied_tests(cube, "pvalue", beside_limits=False)
        yield "rejection_rate", rejections(cube, 0.05, None, "summary", tests)
    if not playing(cube, "se"):
        return
    # Without a truth, a test's estimate and error only serve its p-value.
    wanted = xr.Variable((), True) if truth else ~has_test(cube).variable
    for name, errors in (("model_se", model_errors), ("relative_se_error", relative_errors)):
        with suppress(NothingToMeasure):
            if wanted.any():
                yield name, only(errors(cube, "summary"), wanted)


def _beside(cube: xr.Dataset, found: xr.Dataset, coverages: list[xr.Dataset]) -> xr.Dataset:
    """Only where coverage is measured, which leaves out responses that restrictions fix."""
    counts = join(coverages, cell_and_method_dims(cube))["n_valid"]
    counts = counts.max([dim for dim in counts.dims if dim not in found.dims])
    return only(found, (counts.reindex_like(found, fill_value=0) > 0).variable)


# A test's statistic and estimate only serve its p-value; other outputs are wanted for themselves.
_SERVES = {
    **dict.fromkeys(
        ("pvalue", "upper_tail", "statistic", "estimate", "se", "lag"), "rejection_rate"
    ),
    **dict.fromkeys(("lower", "upper", *GAP), "mean_length"),
}
_ONLY_IF_SEEN = ("unbounded_share", "empty_share")
_OF_ESTIMATES = (
    "bias",
    "rmse",
    "empirical_se",
    "mse",
    "relative_bias",
    "median_bias",
    "median_absolute_error",
    "interquartile_range",
)


def standard_measures(cube: xr.Dataset, caller: Caller) -> Measures:
    """The measures of what methods return themselves. The first one decides when a run stops."""
    truth = None if stored_truth(cube) is None else TrueValues(cube)
    measured = {}
    for group in (_of_tests, of_intervals, _of_estimates):
        with suppress(NothingToMeasure):
            for name, found in group(cube, truth, caller):
                measured[name] = found
                yield name, found
    yield from _means(cube, measured)


def _of_tests(cube: xr.Dataset, truth: TrueValues | None, caller: Caller) -> Measures:
    if playing(cube, "pvalue"):
        own = inputs_for(cube, "pvalue", implied=False)
        yield "rejection_rate", rejections(cube, 0.05, None, caller, own)


def of_intervals(
    cube: xr.Dataset,
    truth: TrueValues | None,
    caller: Caller,
    limits: list[MeasureInput] | None = None,
) -> Measures:
    limits = limits or list(inputs_for(cube, "interval", implied=False))
    level = stated_level(cube)
    names = ["mean_length", "median_length", *_ONLY_IF_SEEN]
    if truth:
        names = ["coverage", "miss_below", "miss_above", *names]
        names += ["interval_score"] if level else []

    def of_lengths(lower: Array, upper: Array, true: Array | float = 0) -> list[Measured]:
        length = np.where(np.isnan(true), np.nan, lengths(lower, upper))
        empty = proportion(lower > upper, ~np.isnan(length))
        return [average(length), median(length), unbounded(length), empty]

    def in_one_reading(*slabs: Array) -> list[Measured]:
        lower, upper, true = slabs[:3]
        misses = [missed(*slabs, side=side) for side in ("below", "above")]
        score = [average(scores(*slabs, level=level))] if level else []
        return [covered(*slabs), *misses, *of_lengths(lower, upper, true), *score]

    def compute(lower: xr.DataArray, upper: xr.DataArray, *gap: xr.DataArray) -> list[xr.Dataset]:
        if not truth:
            return reduce_many(cube, of_lengths, len(names), [lower, upper])
        arrays = [lower, upper, truth.beside(lower), *gap]
        return reduce_many(cube, in_one_reading, len(names), arrays)

    try:
        found = measure_many(cube, "coverage", "interval", compute, limits, caller)
    except NothingToMeasure:
        if truth:  # it does not line up, which has been said; lengths do not need it
            yield from of_intervals(cube, None, caller, limits)
        return
    for name, result in zip(names, found):
        if name not in _ONLY_IF_SEEN or (result["value"] > 0).any():
            yield name, result
    bands = [source for source in limits if "horizon" in source.arrays[0].dims]
    if truth and any("horizon" in own_dims(cube, band.arrays[0]) for band in bands):
        whole = partial(paths_covered, cube, truth, "horizon")
        yield "path_coverage", measure(cube, "path_coverage", "interval", whole, bands, caller)


def _of_estimates(cube: xr.Dataset, truth: TrueValues | None, caller: Caller) -> Measures:
    if not truth:
        return

    def in_one_reading(estimate: Array, true: Array) -> list[Measured]:
        error = estimate - true
        bias = average(error)
        mse = average(np.square(error))
        moments = [bias, root(mse), spread(estimate), mse, as_share(bias, true)]
        ordered = np.sort(error, axis=-1)
        return [*moments, quantile(ordered), middle(np.abs(error)), between_quartiles(ordered)]

    def compute(estimate: xr.DataArray) -> list[xr.Dataset]:
        return reduce_many(
            cube, in_one_reading, len(_OF_ESTIMATES), [estimate, truth.beside(estimate)]
        )

    # One number is not the truth of everything that a dict may hold.
    found = inputs_for(cube, "estimate") if truth.is_number else estimates(cube, None, truth)
    results = measure_many(cube, "bias", "estimate", compute, found, caller)
    for name, result in zip(_OF_ESTIMATES, results):
        if name != "relative_bias" or result["n_valid"].any():
            yield name, result


def _means(cube: xr.Dataset, measured: Mapping[str, xr.Dataset]) -> Measures:
    """The mean of each output, for the methods in which no other measure stands for it."""
    dims = cell_and_method_dims(cube)
    succeeded = xr.Variable(dims, runs_and_successes(cube)[1]) if "status" in cube else True
    for name, output in cube.data_vars.items():
        if "rep" not in output.dims or name == "status":
            continue
        title = "mean" if name == "value" else f"mean_{name}"
        if (other := measured.get(_SERVES.get(str(name), ""))) is None:
            yield title, reduce(cube, average, [output])
            continue
        unserved = ~(other["n_valid"] > 0).any(own_dims(cube, other["n_valid"])).variable
        if (unserved & succeeded).any():
            found = only(reduce(cube, average, [output]), unserved)
            if found["n_valid"].any():
                yield title, found
