"""The user's model with more lags, as a truth that the user's lag length cuts short."""

from simstudy._core.errors import SimstudyError
from simstudy.var import VarFit, select_lags

_MOST_EXTRA_LAGS = 4


def with_longer_lags(fit: VarFit) -> VarFit:
    """Of the models with one to four more lags, the best by AIC that has no new explosive root.

    The rank, the terms and the restrictions on β stay. Past one more lag, the regressors may use
    up at most half of the sample.
    """
    k = len(fit.variables)
    spare = fit.nobs - 2 * fit.estimation.specification.regressors
    longest = fit.lags + min(max(spare // (2 * k + 1), 1), _MOST_EXTRA_LAGS)
    options = fit.estimation.options
    criteria = select_lags(
        fit.data,
        longest,
        deterministic=options.deterministic,
        seasonal=options.seasonal,
        terms=options.terms,
        min_lags=fit.lags + 1,
    )
    for lags in criteria["aic"].to_series().sort_values().index:
        longer = fit.refit(lags=int(lags), equations=_longer_equations(fit, lags))
        if fit.form.is_explosive or not longer.form.is_explosive:
            return longer
    raise SimstudyError("more lags make the model explosive")


def _longer_equations(fit: VarFit, lags: int) -> dict[str, list[str]] | None:
    """A subset equation gains lags of its own variable and of those it has, so exclusions stay."""
    equations = fit.estimation.options.equations
    if equations is None:
        return None

    def further(named: set[str]) -> list[str]:
        present = [name for name in fit.variables if named & _names_of(name, fit.lags)]
        return [f"d.{name}.L{lag}" for lag in range(fit.lags, lags) for name in present]

    return {key: [*given, *further({key, *given})] for key, given in equations.items()}


def _names_of(variable: str, lags: int) -> set[str]:
    """What an equation may call a variable's levels and differences."""
    current = (variable, f"d.{variable}")
    return {*current, *(f"{name}.L{lag}" for name in current for lag in range(1, lags + 1))}
