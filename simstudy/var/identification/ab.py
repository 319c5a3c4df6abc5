"""AB models, and the Sims–Bernanke model as their special case."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from simstudy._core.errors import SimstudyError, check_choice, require
from simstudy._core.types import Array
from simstudy.var.identification.effects import equation
from simstudy.var.identification.likelihood import LikelihoodProblem, maximum_likelihood
from simstudy.var.identification.scheme import Scheme, Solver
from simstudy.var.names import as_names
from simstudy.var.systems import Systems


@dataclass(frozen=True, eq=False)
class _AB(Scheme):
    patterns: Callable[[Sequence[str]], tuple[Array, Array]]
    shocks: Sequence[str] | None

    def bind(
        self, variables: Sequence[str], systems: Systems, check_roots: Callable[[], None]
    ) -> Solver:
        k = len(variables)
        (a, b) = self.patterns(variables)
        names = tuple(self.shocks or variables)
        require(a.shape == b.shape == (k, k), f"A and B must be {k} by {k}")
        require(len(set(names)) == k, f"{k} different names of shocks are needed")
        free = np.isnan(a).sum(axis=1) + np.isnan(b).sum(axis=1)
        unidentified = (
            f"the restrictions identify too little: A and B have {free.sum()} free entries, of "
            f"which the data tell at most {k * (k + 1) // 2} apart, and not in every pattern; the "
            f"equation of {names[free.argmax()]!r} has the most"
        )
        none = np.zeros((0, k, k))
        problem = LikelihoodProblem(a, b, none, none, none, np.zeros(0))
        impacts, extra, parameters = maximum_likelihood(problem, systems, names, unidentified)
        positive = [equation(name) for name in variables]
        return Solver(
            names, impacts, positive, range(k), overidentifying=extra, parameters=parameters
        )


def ab_model(a: Any = None, b: Any = None, *, shocks: Sequence[str] | None = None) -> Scheme:
    """The AB model, A u = B e, by maximum likelihood.

    Each shock's equation weighs its own variable positively.

    Parameters
    ----------
    a, b : array_like, optional
        The matrices, with NaN or "E" for the free entries. By default A is the identity and B is
        diagonal.
    shocks : list of str, optional
        The shocks' names; by default those of the variables.

    Returns
    -------
    Scheme
        For ``identify``.

    References
    ----------
    Lütkepohl (2005), New Introduction to Multiple Time Series Analysis.
    """

    def patterns(variables: Sequence[str]) -> tuple[Array, Array]:
        k = len(variables)
        return (
            np.eye(k) if a is None else _pattern("A", a),
            np.diag([np.nan] * k) if b is None else _pattern("B", b),
        )

    return _AB(patterns, shocks)


def _pattern(name: str, given: Any) -> Array:
    entries = np.array(given, dtype=object)
    try:
        return np.where((entries == "E") | (entries == "e"), np.nan, entries).astype(float)
    except (TypeError, ValueError):
        raise SimstudyError(
            f'{name} must be a matrix of numbers, with NaN or "E" for a free entry'
        ) from None


def sims_bernanke(
    responds_to: Mapping[str, Sequence[str]], *, shocks: Sequence[str] | None = None
) -> Scheme:
    """Each variable's error depends on some other variables' errors and on a shock of its own.

    Parameters
    ----------
    responds_to : dict
        For each variable, those others.
    shocks : list of str, optional
        The shocks' names; by default those of the variables.

    Returns
    -------
    Scheme
        For ``identify``.

    References
    ----------
    Floyd (2005), Vector Autoregression Analysis: Estimation and Interpretation.
    """

    def patterns(variables: Sequence[str]) -> tuple[Array, Array]:
        a = np.eye(len(variables))
        for name, others in zip(as_names(responds_to), responds_to.values()):
            check_choice("variable", name, variables)
            for other in as_names(others):
                check_choice("variable", other, [v for v in variables if v != name])
                a[variables.index(name), variables.index(other)] = np.nan
        return a, np.diag([np.nan] * len(a))

    return _AB(patterns, shocks)
