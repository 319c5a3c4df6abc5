"""Subset models: the names of regressors, and equations stated with them."""

from collections.abc import Mapping, Sequence
from typing import Literal, get_args

import numpy as np

from simstudy._core.errors import SimstudyError, check_choice, listing, require
from simstudy._core.types import Array
from simstudy.var.estimation.relations import Relations, independent_rows
from simstudy.var.kernels.shape import Shape, offsets
from simstudy.var.kernels.subset import Equations

SubsetEstimator = Literal["ols", "sur", "3sls"]
_ROUNDS = {"ols": 0, "sur": 1, "3sls": 500}


def vector_names(variables: Sequence[str], terms: Sequence[str], shape: Shape) -> list[str]:
    """The names along a period's vector."""
    lagged = [f"d.{name}.L{lag}" for lag in range(1, shape.lags) for name in variables]
    current = [f"{name}.L1" for name in variables] + [f"d.{name}" for name in variables]
    return [*terms[: shape.outside], *lagged, *terms[shape.outside :], *current]


def catalogue(
    variables: Sequence[str], terms: Sequence[str], shape: Shape, relations: Relations
) -> dict[str, Array]:
    """Everything an equation may name, as a combination of a period's vector and its relations."""
    k = shape.variables
    start, levels, end = offsets(shape)
    names = vector_names(variables, terms, shape)
    unit = np.eye(end + k + len(relations.names))
    found = {name: unit[at] for at, name in enumerate(names) if not start <= at < end}
    found |= {name: unit[end + k + a] for a, name in enumerate(relations.names)}
    for i, name in enumerate(variables):
        if f"{name}.L1" in relations.names:  # only a stationary variable may enter in levels
            level = unit[levels + i] + unit[end + i]
            found[name] = level
            for lag in range(1, shape.lags + 1):
                level = level - found[f"d.{name}" + (f".L{lag - 1}" if lag > 1 else "")]
                found[f"{name}.L{lag}"] = level
    return found


def compile_equations(
    stated: Mapping[str, Sequence[str]],
    estimator: SubsetEstimator | None,
    instruments: Sequence[str] | None,
    known: Mapping[str, Array],
    variables: Sequence[str],
    common: Sequence[str],
    shape: Shape,
    relations: Relations,
) -> tuple[Equations, list[tuple[str, str]], SubsetEstimator]:
    """The kernel's input, each coefficient's (equation, regressor), and the estimator."""
    k = shape.variables
    end = offsets(shape)[2]
    dependents = []
    for name in variables:
        given = [key for key in (f"d.{name}", name) if key in stated]
        require(
            len(given) == 1, f"give one equation for {name!r}, under the key 'd.{name}' or '{name}'"
        )
        require(given[0] in known, f"{name!r} can be in levels only if it is listed as stationary")
        dependents += given
    for key in stated:
        check_choice("equation", key, dependents)
    labels = [(key, name) for key in dependents for name in stated[key] if name not in common]
    for key, name in labels:
        if name not in known:
            raise SimstudyError(
                f"unknown regressor {name!r} in {key}; choose from {listing(known, 80)}"
            )
        own = known[name][end + dependents.index(key)]
        require(not own, f"{name!r} is on both sides of its equation")

    def rows(names: Sequence[str]) -> Array:
        return np.array([known[name] for name in names]).reshape(
            len(names), end + k + len(relations.names)
        )

    for key in dependents:
        own = [name for equation, name in labels if equation == key]
        independent = len(independent_rows(rows(own))) == len(own)
        require(independent, f"the regressors of {key} are linearly dependent: {listing(own)}")
    regressors = rows([name for _, name in labels])
    current = np.abs(regressors[:, end : end + k]).sum(axis=1) > 0
    estimator = estimator or ("3sls" if current.any() else "sur")
    check_choice("estimator", estimator, get_args(SubsetEstimator))

    chosen: list[str] = []
    if estimator == "3sls":
        chosen = _instruments(instruments, known, shape, labels, current)
        chosen = [name for name in chosen if name not in common]
        chosen = [chosen[i] for i in independent_rows(rows(chosen))]
        for key in dependents:
            needed = sum(equation == key for equation, _ in labels)
            require(
                needed <= len(chosen),
                f"{key} has {needed} regressors and {len(chosen)} instruments",
            )
    owners = np.array([dependents.index(key) for key, _ in labels], dtype=np.int64)
    compiled = Equations(
        rows(dependents), regressors, rows(chosen), owners, len(common), _ROUNDS[estimator]
    )
    return compiled, labels, estimator


def _instruments(
    given: Sequence[str] | None,
    known: Mapping[str, Array],
    shape: Shape,
    labels: list[tuple[str, str]],
    current: Array,
) -> list[str]:
    """By default every predetermined regressor of the unrestricted model."""
    end = offsets(shape)[2]
    allowed = [name for name, row in known.items() if not row[end : end + shape.variables].any()]
    if given is None:
        return allowed
    for name in given:
        check_choice("instrument", name, allowed)
    return [*(name for (_, name), now in zip(labels, current) if not now), *given]
