"""A fit's coefficients as its equations state them, with standard errors."""

import numpy as np
import pandas as pd

from simstudy._core.types import Array
from simstudy.var.estimation.specification import Specification
from simstudy.var.kernels.shape import offsets, term_position
from simstudy.var.systems import Systems, first, lag_matrices


def in_sample(rows: Array, specification: Specification, systems: Systems, factor: Array) -> Array:
    """Rows of the catalogue as vectors whose inner products are their sample moments."""
    start, _, end = offsets(specification.shape)
    return rows @ np.r_[factor, first(systems.relations) @ factor[start:end]]


def inverse_gram(vectors: Array) -> Array:
    """(XX′)⁻¹ for the rows of X, by a route that does not square their condition."""
    sizes = np.linalg.norm(vectors, axis=1)
    inverse = np.linalg.inv(np.linalg.qr((vectors / sizes[:, None]).T, mode="r"))
    return inverse @ inverse.T / np.outer(sizes, sizes)


def unrestricted_regression(
    specification: Specification, systems: Systems, factor: Array
) -> tuple[list[str], Array, Array]:
    """The regressors' names, the (equation, regressor) estimates, and (X′X)⁻¹.

    A model of full rank is written in levels, any other in error-correction form.
    """
    shape, variables = specification.shape, specification.variables
    k = shape.variables
    (start, levels, _) = offsets(shape)
    coefficients = first(systems.coefficients)
    if specification.rank < k:
        names = [*list(specification.catalogue)[:start], *specification.relations.names]
        vectors = np.r_[factor[:start], first(systems.relations) @ factor[start : levels + k]]
        return names, np.c_[coefficients[:, :start], first(systems.alpha)], inverse_gram(vectors)
    positions = [term_position(shape, term) for term in range(len(specification.term_names))]
    differences = factor[shape.outside : start].reshape(-1, k, len(factor))
    lagged = factor[levels : levels + k] - np.cumsum(
        np.r_[0 * factor[None, :k], differences], axis=0
    )
    names = [f"{name}.L{lag + 1}" for lag in range(shape.lags) for name in variables]
    estimates = np.c_[
        coefficients[:, positions], np.hstack(list(lag_matrices(coefficients, shape)))
    ]
    vectors = np.r_[factor[positions], lagged.reshape(-1, len(factor))]
    return [*specification.term_names, *names], estimates, inverse_gram(vectors)


def coefficient_table(
    specification: Specification, systems: Systems, factor: Array
) -> pd.DataFrame:
    if specification.equations:
        labels, estimates, variances = _subset(specification, systems, factor)
    else:
        names, estimates, inverse = unrestricted_regression(specification, systems, factor)
        prefix = "d." if specification.rank < specification.shape.variables else ""
        labels = [
            (prefix + variable, name) for variable in specification.variables for name in names
        ]
        variances = np.outer(first(systems.sigma).diagonal(), inverse.diagonal())
    index = pd.MultiIndex.from_tuples(labels, names=["equation", "regressor"])
    table = pd.DataFrame({"estimate": estimates.ravel(), "se": np.sqrt(variances.ravel())}, index)
    return table.assign(t=table["estimate"] / table["se"])


def _subset(
    specification: Specification, systems: Systems, factor: Array
) -> tuple[list[tuple[str, str]], Array, Array]:
    equations = specification.equations
    stated = specification.options.equations
    assert equations and stated and systems.unit_impacts is not None
    assert systems.subset_estimates is not None
    common = specification.term_names[: equations.common]
    gamma0 = np.linalg.inv(first(systems.unit_impacts))
    shared = gamma0 @ first(systems.coefficients)[:, : len(common)]
    own = dict(zip(specification.labels, first(systems.subset_estimates)))
    keys = [name if name in stated else f"d.{name}" for name in specification.variables]
    found: dict[tuple[str, str], float] = {}
    for key, row in zip(keys, shared):
        found |= {(key, name): value for name, value in zip(common, row)}
        found |= {label: value for label, value in own.items() if label[0] == key}

    rows = np.array([specification.catalogue[name] for _, name in found])
    x = in_sample(rows, specification, systems, factor)
    if len(equations.instruments):
        z = np.r_[
            factor[: len(common)], in_sample(equations.instruments, specification, systems, factor)
        ]
        basis = np.linalg.qr(z.T).Q
        x = x @ basis @ basis.T
    owners = [keys.index(key) for key, _ in found]
    sigma = gamma0 @ first(systems.sigma) @ gamma0.T
    if specification.estimator == "ols":
        sigma = np.diag(sigma.diagonal())
    whitening = np.linalg.inv(np.linalg.cholesky(sigma))
    stacked = (whitening.T[owners, :, None] * x[:, None, :]).reshape(len(x), -1)
    return list(found), np.array(list(found.values())), inverse_gram(stacked).diagonal()
