"""What is known or restricted about β, in the form that the kernels take."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simstudy._core.errors import SimstudyError, check_choice, listing, require
from simstudy._core.types import Array


class Relations(NamedTuple):
    """Rows run over the inside terms and then the variables."""

    candidates: Array  # the known relations, then a basis of the space searched for the others
    known: int
    selector: Array  # selector × β = I
    names: tuple[str, ...]

    @property
    def all_known(self) -> bool:
        return self.known == len(self.selector)


def describe_relations(
    variables: Sequence[str],
    inside: Sequence[str],
    rank: int,
    beta: Any = None,
    beta_span: Any = None,
    stationary: Sequence[str] = (),
    normalise: Sequence[str] = (),
) -> Relations:
    k, m = len(variables), len(inside)
    identity = np.eye(m + k)
    for name in (*stationary, *normalise):
        check_choice("variable", name, variables)
    if rank == k and not m and beta is None and beta_span is None:
        return Relations(identity, k, identity, tuple(f"{name}.L1" for name in variables))

    if beta is None and beta_span is None and not stationary and not normalise:
        return Relations(
            identity, 0, identity[m : m + rank], tuple(f"ec{a + 1}" for a in range(rank))
        )

    stated = identity[:0] if beta is None else as_vectors("beta", beta, variables, inside)
    span = identity if beta_span is None else as_vectors("beta_span", beta_span, variables, inside)
    require(
        not (stationary and "const" in inside),
        "with a restricted constant, a stationary variable would be forced to have mean zero; use "
        "deterministic='constant', or state its relation with the constant in beta",
    )
    alone = not stationary and beta_span is None
    if (
        m
        and alone
        and len(stated) == rank == 1
        and not stated[:, :m].any()
        and _omits(beta, inside, k)
    ):
        # The variables' weights are known and those of the inside terms are to be estimated.
        weights = stated / (stated @ stated.T)
        return Relations(np.r_[identity[:m], stated], 0, weights, ("ec1",))
    require(
        not (m and len(stated) and _omits(beta, inside, k)),
        f"with several relations, beta must also give the weights of {listing(inside)}",
    )
    units = identity[[m + list(variables).index(name) for name in stationary]]
    known = np.r_[stated, units]
    require(len(known) <= rank, f"rank {rank} is below the {len(known)} relations that are given")
    require(
        len(independent_rows(known)) == len(known), "the given relations are linearly dependent"
    )
    free = rank - len(known)
    if beta_span is not None:
        require(
            len(independent_rows(span)) == len(span),
            "the vectors of beta_span are linearly dependent",
        )
    both = np.r_[known, span]
    candidates = both[independent_rows(both)] if free else known
    require(
        len(candidates) >= rank,
        f"beta_span leaves room for {len(candidates)} relations, not {rank}",
    )

    dual = np.linalg.pinv(known.T) if len(known) else known
    preferred = [m + list(variables).index(name) for name in (*normalise, *variables)]
    pivots = identity[preferred] - identity[preferred] @ known.T @ dual
    usable = independent_rows(pivots @ candidates.T)
    require(
        len(usable) >= free, "the relations must involve the variables, not only the inside terms"
    )
    require(
        usable[: len(normalise)] == list(range(len(normalise))) and len(normalise) <= free,
        f"the {free} estimated relations cannot be normalised on {listing(normalise)}",
    )
    numbered = [f"ec{i + 1}" for i in range(rank - len(units))]
    names = [
        *numbered[: len(stated)],
        *(f"{name}.L1" for name in stationary),
        *numbered[len(stated) :],
    ]
    selector = np.ascontiguousarray(np.r_[dual, pivots[usable[:free]]])
    return Relations(np.ascontiguousarray(candidates), len(known), selector, tuple(names))


def as_vectors(role: str, given: Any, variables: Sequence[str], inside: Sequence[str]) -> Array:
    """Rows in the kernels' order, from a dict of weights, a list of them, or a matrix's columns."""
    order = [*inside, *variables]
    if hasattr(given, "to_pandas"):
        given = given.to_pandas()
    if isinstance(given, pd.DataFrame):
        given = [given[column] for column in given]
    if isinstance(given, Mapping | pd.Series):
        given = [given]
    if isinstance(given, Sequence) and given and isinstance(given[0], Mapping | pd.Series):
        given = [{str(name): weight for name, weight in vector.items()} for vector in given]
        for name in (name for vector in given for name in vector):
            check_choice(f"name in {role}", name, order)
        rows = np.array([[vector.get(name, 0) for name in order] for vector in given], dtype=float)
    else:
        columns = np.asarray(given, dtype=float)
        if columns.ndim not in (1, 2) or len(columns) not in (len(variables), len(order)):
            raise SimstudyError(
                f"{role} needs a row for each of {listing([*variables, *inside])}, "
                f"and has shape {columns.shape}"
            )
        rows = np.zeros((columns[0].size, len(order)))
        rows[:, : len(columns)] = columns.T
        rows = np.roll(rows, len(inside), axis=1)
    require(np.isfinite(rows).all(), f"{role} has a missing value")
    return rows


def _omits(beta: Any, inside: Sequence[str], k: int) -> bool:
    if isinstance(beta, Sequence) and isinstance(beta[0], Mapping | pd.Series):
        return all(_omits(vector, inside, k) for vector in beta)
    if isinstance(beta, Mapping | pd.Series):
        return not any(name in beta for name in inside)
    return len(beta) == k


def independent_rows(rows: Array) -> list[int]:
    """The rows that add to the span of those before them, whatever the columns' units."""
    sizes = np.abs(rows).max(axis=0, initial=0)
    rows = rows / np.where(sizes > 1e-12, sizes, 1)
    basis = np.zeros((0, rows.shape[1]))
    kept: list[int] = []
    for number, row in enumerate(rows):
        rest = row - basis.T @ (basis @ row)
        if np.linalg.norm(rest) > max(1e-9 * np.linalg.norm(row), 1e-12):
            basis = np.r_[basis, [rest / np.linalg.norm(rest)]]
            kept = [*kept, number]
    return kept
