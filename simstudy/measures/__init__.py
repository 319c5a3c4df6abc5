"""From a cube of replications to size, power, coverage and bias, with Monte Carlo errors.

Each measure returns a Dataset of ``value``, ``mcse`` and ``n_valid`` over the cube's dimensions
other than ``rep``. Failed replications are left out, and ``n_valid`` counts the others. A
``MeasureWarning`` names any method, label or cell that cannot be measured.
"""

from simstudy.measures.contract import MeasureWarning
from simstudy.measures.definitions.bias_eliminated import bias_eliminated_coverage
from simstudy.measures.definitions.coverage import (
    coverage,
    interval_length,
    interval_score,
    miss_rate,
    path_coverage,
)
from simstudy.measures.definitions.estimation import (
    bias,
    empirical_se,
    mean,
    mse,
    relative_bias,
    rmse,
)
from simstudy.measures.definitions.paired import paired_difference
from simstudy.measures.definitions.quantiles import (
    interquartile_range,
    median_absolute_error,
    median_bias,
)
from simstudy.measures.definitions.rejection import rejection_rate
from simstudy.measures.definitions.size_adjusted import size_adjusted_power
from simstudy.measures.definitions.standard_errors import (
    model_se,
    relative_precision,
    relative_se_error,
)
from simstudy.measures.selection import common_successes, select
from simstudy.measures.summary import summarise
from simstudy.measures.table import to_table

__all__ = [
    "MeasureWarning",
    "bias",
    "bias_eliminated_coverage",
    "common_successes",
    "coverage",
    "empirical_se",
    "interquartile_range",
    "interval_length",
    "interval_score",
    "mean",
    "median_absolute_error",
    "median_bias",
    "miss_rate",
    "model_se",
    "mse",
    "paired_difference",
    "path_coverage",
    "rejection_rate",
    "relative_bias",
    "relative_precision",
    "relative_se_error",
    "rmse",
    "select",
    "size_adjusted_power",
    "summarise",
    "to_table",
]
