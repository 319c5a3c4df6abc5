"""Tests of Granger causality."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simstudy._core.errors import check_choice, require
from simstudy._core.types import Array
from simstudy.var.diagnostics.result import HypothesisTest, chi_squared, f_test
from simstudy.var.estimation.coefficients import unrestricted_regression
from simstudy.var.estimation.degeneracy import require_random
from simstudy.var.fit import VarFit
from simstudy.var.names import as_names


def granger_test(
    fit: VarFit, causing: str | Sequence[str], caused: str | Sequence[str] | None = None
) -> HypothesisTest:
    """The F test of no Granger causality.

    With integrated variables the F law need not hold.

    Parameters
    ----------
    fit : VarFit
        The result of ``fit_var``.
    causing : str or list of str
        The variables whose lags are absent under the null.
    caused : str or list of str, optional
        From these variables' equations; by default all the others.

    Returns
    -------
    HypothesisTest
        An F test.

    References
    ----------
    Lütkepohl (2005), New Introduction to Multiple Time Series Analysis.

    Examples
    --------
    >>> from statsmodels.datasets import macrodata
    >>> from simstudy import var
    >>> data = macrodata.load_pandas().data[["infl", "unemp", "tbilrate"]]
    >>> test = var.granger_test(var.fit_var(data, lags=4), "tbilrate", "unemp")
    >>> print(f"F = {test.statistic:.2f}, p = {test.pvalue:.3f}")
    F = 1.62, p = 0.171
    """
    effect, spread, count = _exclusion(fit, causing, caused)
    left = fit.nobs - fit.estimation.specification.regressors
    wald = np.trace(np.linalg.solve(spread, effect)) * left
    return f_test(wald / count, count, left * (1 if len(spread) == 1 else len(fit.variables)))


def block_exclusion_test(
    fit: VarFit, causing: str | Sequence[str], caused: str | Sequence[str] | None = None
) -> HypothesisTest:
    """Test for no Granger causality by Sims's corrected likelihood ratio.

    Parameters
    ----------
    fit : VarFit
        The result of ``fit_var``.
    causing, caused
        As in ``granger_test``.

    Returns
    -------
    HypothesisTest
        A χ² test.

    References
    ----------
    Sims (1980), Econometrica 48, 1–48.
    Floyd (2005), Vector Autoregression Analysis: Estimation and Interpretation, section 9.
    """
    effect, spread, count = _exclusion(fit, causing, caused)
    change = np.linalg.slogdet(spread + effect).logabsdet - np.linalg.slogdet(spread).logabsdet
    return chi_squared((fit.nobs - fit.estimation.specification.regressors) * change, count)


def _exclusion(fit: VarFit, causing: Any, caused: Any) -> tuple[Array, Array, int]:
    """What the excluded lags explain, the residual sums of squares, and the restrictions."""
    specification = fit.estimation.specification
    k = len(fit.variables)
    require(
        fit.rank in (0, k) and not specification.equations,
        "causality tests need an unrestricted VAR in levels or differences; refit at full rank",
    )
    require_random(fit.estimation.sample)
    causing = as_names(causing)
    others = [name for name in fit.variables if name not in causing]
    caused = others if caused is None else as_names(caused)
    for name in (*causing, *caused):
        check_choice("variable", name, fit.variables)
    names, estimates, inverse = unrestricted_regression(
        specification, fit.form.system, fit.estimation.factor
    )
    wanted = {
        f"{(('d.') if fit.rank == 0 else '')}{name}.L{lag + 1}"
        for name in causing
        for lag in range(fit.lags)
    }
    columns = [at for at, name in enumerate(names) if name in wanted]
    rows = [fit.variables.index(name) for name in caused]
    require(rows and columns, "there is nothing to test: no lags or no equations are left")
    sigma = fit.form.sigma[np.ix_(rows, rows)]
    sd = np.sqrt(sigma.diagonal())
    scale = np.sqrt(inverse.diagonal()[columns])
    block = estimates[np.ix_(rows, columns)] / np.outer(sd, scale)
    effect = block @ np.linalg.solve(
        inverse[np.ix_(columns, columns)] / np.outer(scale, scale), block.T
    )
    return effect, sigma / np.outer(sd, sd) * specification.divisor, block.size
