"""Monte Carlo studies in time-series econometrics."""

from simstudy._core.batching import batched
from simstudy._core.errors import SimstudyError
from simstudy._core.version import __version__
from simstudy.engine.cube.notes import ReplicationWarning, timings, warnings_of
from simstudy.engine.cube.reading import failures, provenance
from simstudy.engine.design import Design, Labelled, grid
from simstudy.engine.merge import merge
from simstudy.engine.results import FailureWarning, open_run, status
from simstudy.engine.study import Study
from simstudy.engine.verify.doubts import StudyWarning
from simstudy.measures import (
    MeasureWarning,
    bias,
    bias_eliminated_coverage,
    common_successes,
    coverage,
    empirical_se,
    interquartile_range,
    interval_length,
    interval_score,
    mean,
    median_absolute_error,
    median_bias,
    miss_rate,
    model_se,
    mse,
    paired_difference,
    path_coverage,
    rejection_rate,
    relative_bias,
    relative_precision,
    relative_se_error,
    rmse,
    select,
    size_adjusted_power,
    summarise,
    to_table,
)
from simstudy.tabular.exporting import to_replications
from simstudy.tabular.importing import from_replications

__all__ = [
    "Design",
    "FailureWarning",
    "Labelled",
    "MeasureWarning",
    "ReplicationWarning",
    "SimstudyError",
    "Study",
    "StudyWarning",
    "__version__",
    "batched",
    "bias",
    "bias_eliminated_coverage",
    "common_successes",
    "coverage",
    "empirical_se",
    "failures",
    "from_replications",
    "grid",
    "interquartile_range",
    "interval_length",
    "interval_score",
    "mean",
    "median_absolute_error",
    "median_bias",
    "merge",
    "miss_rate",
    "model_se",
    "mse",
    "open_run",
    "paired_difference",
    "path_coverage",
    "provenance",
    "rejection_rate",
    "relative_bias",
    "relative_precision",
    "relative_se_error",
    "rmse",
    "select",
    "size_adjusted_power",
    "status",
    "summarise",
    "timings",
    "to_replications",
    "to_table",
    "warnings_of",
]
