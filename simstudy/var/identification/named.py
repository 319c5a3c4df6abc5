"""The schemes of the papers, each a few restrictions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from simstudy._core.errors import check_choice, listing, require
from simstudy._core.lanes import pack
from simstudy._core.types import Array
from simstudy.var.identification.effects import equation, impact, long_run
from simstudy.var.identification.restrictions import Restrictions
from simstudy.var.identification.scheme import Scheme, Shock, Solver
from simstudy.var.names import as_names
from simstudy.var.systems import Systems

Names = Sequence[str] | None
JangScheme = Literal["KPSW-I", "KPSW-II", "VLR-I", "VLR-II"]


@dataclass(frozen=True, eq=False)
class _Named(Scheme):
    """Restrictions that can be written down once the variables and the rank are known.

    Stored checks are named by this class, its field and the ``build`` functions: keep their names.
    """

    shocks: Callable[[Sequence[str], int], list[Shock]]

    def bind(
        self, variables: Sequence[str], systems: Systems, check_roots: Callable[[], None]
    ) -> Solver:
        return Restrictions(*self.shocks(variables, systems.rank)).bind(
            variables, systems, check_roots
        )


def _ordered(variables: Sequence[str], order: Names) -> Sequence[str]:
    names = variables if order is None else as_names(order)
    complete = sorted(names) == sorted(variables)
    require(complete, f"order must list each of {listing(variables)} once")
    return names


def _named(given: Names, default: Sequence[str]) -> Sequence[str]:
    require(
        given is None or len(given) == len(default), f"{len(default)} names of shocks are needed"
    )
    return given or default


def cholesky(order: Names = None, *, shocks: Names = None) -> Scheme:
    """No shock has an impact on the variables before its own, and each raises its own.

    Parameters
    ----------
    order : list of str, optional
        The variables in their recursive order; by default as in the data.
    shocks : list of str, optional
        The shocks' names; by default those of the variables.

    Returns
    -------
    Scheme
        For ``identify``.

    References
    ----------
    Sims (1980), Econometrica 48, 1–48.
    """

    def build(variables: Sequence[str], rank: int) -> list[Shock]:
        names = _ordered(variables, order)
        return [
            Shock(shock, zero=[impact(name) for name in names[:j]], positive=impact(names[j]))
            for j, shock in enumerate(_named(shocks, names))
        ]

    return _Named(build)


def blanchard_quah(order: Names = None, *, shocks: Names = None) -> Scheme:
    """No shock has a long-run effect on the variables before its own, and each raises its own.

    Use it on differences at full rank, or on levels at rank 0.

    Parameters
    ----------
    order : list of str, optional
        The variables in their recursive order; by default as in the data.
    shocks : list of str, optional
        The shocks' names; by default those of the variables.

    Returns
    -------
    Scheme
        For ``identify``.

    References
    ----------
    Blanchard and Quah (1989), American Economic Review 79, 655–673.
    """

    def build(variables: Sequence[str], rank: int) -> list[Shock]:
        names = _ordered(variables, order)
        require(
            rank in (0, len(names)),
            f"at rank {rank} only {len(names) - rank} shocks have long-run effects; use "
            "common trends",
        )
        return [_recursive(shock, names, j, None) for j, shock in enumerate(_named(shocks, names))]

    return _Named(build)


def common_trends(order: Names = None, *, shocks: Names = None) -> Scheme:
    """K − r permanent shocks, recursive in the long run, and r transitory ones.

    The transitory shocks are recursive on impact among the last r variables.

    Parameters
    ----------
    order : list of str, optional
        The variables in their recursive order; by default as in the data.
    shocks : list of str, optional
        The shocks' names, the permanent ones first.

    Returns
    -------
    Scheme
        For ``identify``.

    References
    ----------
    King, Plosser, Stock and Watson (1991), American Economic Review 81, 819–840.
    Gursel (2002), dissertation, Iowa State University.
    """

    def build(variables: Sequence[str], rank: int) -> list[Shock]:
        names = _ordered(variables, order)
        trends = len(names) - rank
        require(trends, f"common trends need a rank below the {len(names)} variables")
        default = [f"permanent{j + 1}" for j in range(trends)] + [
            f"transitory{j + 1}" for j in range(rank)
        ]
        return [
            _recursive(shock, names, j, True)
            if j < trends
            else _transitory(shock, names, trends, j, variables)
            for j, shock in enumerate(_named(shocks, default))
        ]

    return _Named(build)


def _transitory(
    shock: str, names: Sequence[str], trends: int, j: int, variables: Sequence[str]
) -> Shock:
    # In the data's own order the default sign rule applies, which copes with a zero in α.
    positive = None if names[j] == variables[j] else impact(names[j])
    return Shock(
        shock, permanent=False, zero=[impact(name) for name in names[trends:j]], positive=positive
    )


def _recursive(shock: str, names: Sequence[str], j: int, permanent: bool | None) -> Shock:
    zero = [long_run(name) for name in names[:j]]
    return Shock(shock, zero=zero, permanent=permanent, positive=long_run(names[j]))


def one_permanent_shock(
    raises: str, neutral_for: Sequence[str], *, shock: str = "permanent"
) -> Scheme:
    """One permanent shock, with the others left unidentified.

    Parameters
    ----------
    raises : str
        The variable on which its impact is positive.
    neutral_for : list of str
        The K − r − 1 variables on which it has no long-run effect.
    shock : str
        Its name.

    Returns
    -------
    Scheme
        For ``identify``.

    References
    ----------
    Jang and Ogaki (2001), Ohio State University Working Paper 01-02, section 2.
    """
    zero = [long_run(name) for name in as_names(neutral_for)]
    return Restrictions(Shock(shock, permanent=True, zero=zero, positive=impact(raises)))


def block_recursive(policy: str, before: Names = None, *, shock: str | None = None) -> Scheme:
    """The shock to one policy variable, with the others left unidentified.

    Parameters
    ----------
    policy : str
        The variable that the shock raises.
    before : list of str, optional
        The only variables that policy sees, which do not respond on impact. By default those that
        precede it in the data.
    shock : str, optional
        The shock's name; by default that of the variable.

    Returns
    -------
    Scheme
        For ``identify``.

    References
    ----------
    Jang and Ogaki (2001), Ohio State University Working Paper 01-02, section 4.
    """
    policy = str(policy)

    def build(variables: Sequence[str], rank: int) -> list[Shock]:
        check_choice("variable", policy, variables)
        seen = variables[: variables.index(policy)] if before is None else as_names(before)
        unseen = [name for name in variables if name != policy and name not in seen]
        zero = [*map(impact, seen), *map(equation, unseen)]
        return [Shock(shock or policy, zero=zero, positive=impact(policy))]

    return _Named(build)


def jang(scheme: JangScheme, order: Names = None) -> Scheme:
    """Jang's growth, inflation, real-rate and money-demand shocks at rank 1.

    The rate and inflation must be in the same units. ``size=1`` in ``identify`` gives the paper's
    scaling.

    Parameters
    ----------
    scheme : {"KPSW-I", "KPSW-II", "VLR-I", "VLR-II"}
        The paper's name for it.
    order : list of str, optional
        Output, the nominal rate, inflation and real balances, if the data's order is another.

    Returns
    -------
    Scheme
        For ``identify``.

    References
    ----------
    Jang (2008), A structural vector error correction model with short-run and long-run
    restrictions.
    """
    check_choice("scheme", scheme, get_args(JangScheme))

    def build(variables: Sequence[str], rank: int) -> list[Shock]:
        require(len(variables) == 4 and rank == 1, f"{scheme} needs four variables and rank 1")
        y, r, dp, m = _ordered(variables, order)
        on_inflation = {
            "KPSW-I": [],
            "KPSW-II": [long_run(r) - long_run(dp)],
            "VLR-I": [equation(dp) - equation(m)],
            "VLR-II": [impact(y)],
        }[scheme]
        on_real_rate = [long_run(dp)] if scheme == "KPSW-I" else []
        return [
            Shock("growth", permanent=True, positive=long_run(y)),
            Shock(
                "inflation",
                permanent=True,
                zero=[long_run(y), *on_inflation],
                positive=long_run(dp),
            ),
            Shock(
                "real_rate", permanent=True, zero=[long_run(y), *on_real_rate], positive=long_run(r)
            ),
            Shock("money_demand", permanent=False, positive=impact(m)),
        ]

    return _Named(build)


@dataclass(frozen=True, eq=False)
class Stated(Scheme):
    """A known impact matrix; without one, a unit change in each equation's own error."""

    matrix: Array | None = None
    shocks: Names = None

    def bind(
        self, variables: Sequence[str], systems: Systems, check_roots: Callable[[], None]
    ) -> Solver:
        k = len(variables)
        fixed = pack((np.eye(k) if self.matrix is None else self.matrix)[None])

        def impacts(batch: Systems) -> Array:
            if self.matrix is None and batch.unit_impacts is not None:
                return batch.unit_impacts
            return np.repeat(fixed, len(batch.sigma), axis=0)

        names = tuple(_named(self.shocks, variables))
        positive = [impact(name) for name in variables]
        return Solver(names, impacts, positive, [None] * k, orthogonal=self.matrix is not None)


def forecast_error() -> Scheme:
    """Unit impulses to the equations' errors, not orthogonalised.

    Returns
    -------
    Scheme
        For ``identify``.

    References
    ----------
    Benkwitz, Lütkepohl and Wolters (1999), CEPR Discussion Paper 2208.
    """
    return Stated()
