"""Local projections of a user's own data, with their standard errors."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from simstudy._core.errors import SimstudyError, check_level, require
from simstudy._core.types import Array
from simstudy.var.estimation.estimator import Estimation
from simstudy.var.fit import fit_of
from simstudy.var.identification.bound import Identification
from simstudy.var.identification.impact_influence import impact_influence
from simstudy.var.identification.quantities import Combinations, Form, Quantity
from simstudy.var.projections.least_squares import Errors, Projection, projections
from simstudy.var.projections.two_stage import instrumented_projections, objection_with_instrument
from simstudy.var.structural import StructuralVar

PURPOSE = "local projections"
COLLINEAR = "a dummy is zero or collinear in the projections' shorter samples"


class Projected(NamedTuple):
    """Estimates and errors by response, shock and horizon, and degrees of freedom by horizon."""

    estimate: Array
    se: Array
    df: Array

    def limits(self, level: float) -> tuple[Array, Array]:
        from scipy.special import ndtri, stdtrit

        upper = (1 + level) / 2
        reach = np.where(np.isinf(self.df), ndtri(upper), stdtrit(self.df, upper)) * self.se
        return self.estimate - reach, self.estimate + reach


def local_projections(
    structural: StructuralVar,
    horizon: int,
    *,
    augmented: bool = True,
    errors: Errors | None = None,
    bandwidth: int | None = None,
    dof_correction: bool = False,
    bias_correction: bool = False,
    impact_lags: int | None = None,
    level: float = 0.95,
    form: Form = "level",
    combinations: Combinations = None,
) -> xr.Dataset:
    """Responses from a regression for each horizon, to the shocks of an identified VAR.

    The slopes of the response at t + h on the variables at t are weighted by the VAR's impacts.
    The errors include the uncertainty of those impacts.

    With an external instrument each regression is by two-stage least squares on the policy
    variable, in the periods that have the instrument. The controls are then always the VAR's p
    lags, and ``augmented`` only chooses the default errors. Unless ``errors`` or ``bandwidth``
    is stated, errors that allow for an autocorrelated instrument replace them where larger.

    Parameters
    ----------
    structural : StructuralVar
        An identified VAR in levels, which gives the data, the p lags, the terms and the impacts.
    horizon, form, combinations
        As in ``StructuralVar.responses``.
    augmented : bool
        Whether the regressors include date t − p besides t … t − p + 1.
    errors : {"white", "newey_west", "cosine"}, optional
        ``"white"``, the default if augmented; ``"newey_west"``, the default if not; or
        ``"cosine"``, the equal-weighted cosine estimator, which is used with Student's t.
    bandwidth : int, optional
        Newey and West's lags, by default the horizon h; or the number of cosines, by default
        0.4 (T − h)^(2/3), rounded.
    dof_correction : bool
        Multiply each variance by rows/(rows − regressors).
    bias_correction : bool
        Apply Herbst and Johannsen's correction. The errors stay those of the uncorrected estimate.
    impact_lags : int, optional
        Take the impacts from a VAR with this many lags, at least p, under the same scheme. The
        projections keep their regressors. Too few lags bias the impacts at any sample size.
    level : float
        The confidence level of the limits.

    Returns
    -------
    xarray.Dataset
        ``estimate``, ``se``, ``lower`` and ``upper`` by response, shock and horizon, and the
        degrees of freedom ``df`` by horizon, which are infinite for normal critical values.

    References
    ----------
    Jordà (2005), American Economic Review 95, 161–182. Montiel Olea and Plagborg-Møller (2021),
    Econometrica 89, 1789–1823. Herbst and Johannsen (2024), Journal of Econometrics 240.

    Examples
    --------
    >>> from statsmodels.datasets import macrodata
    >>> from simstudy import var
    >>> data = macrodata.load_pandas().data[["infl", "unemp", "tbilrate"]]
    >>> found = var.local_projections(var.fit_var(data, lags=4).identify("cholesky"), 3)
    >>> path = found.sel(response="unemp", shock="tbilrate", drop=True)
    >>> print(path[["estimate", "se"]].to_dataframe().round(3))
             estimate     se
    horizon
    0           0.000  0.000
    1          -0.027  0.024
    2          -0.035  0.057
    3          -0.068  0.083
    """
    require(
        isinstance(structural, StructuralVar),
        "local projections need an identified model: call identify()",
    )
    check_level(level)
    require(level > 0.2, f"a band's level is its confidence, as 0.95; did you mean {1 - level:g}?")
    projection = Projection(
        augmented=augmented,
        errors=errors,
        bandwidth=bandwidth,
        dof_correction=dof_correction,
        bias_correction=bias_correction,
        impact_lags=impact_lags,
    )
    estimation = fit_of(structural, PURPOSE).estimation
    model = estimation, structural.identification
    quantity = structural.identification.quantity(horizon, form, combinations, shares=False)
    if objection := objection_to_projecting(*model, quantity, projection):
        raise SimstudyError(objection)
    found = project_data(structural, quantity, projection)
    lower, upper = found.limits(level)
    paths = {"estimate": found.estimate, "se": found.se, "lower": lower, "upper": upper}
    return xr.Dataset(
        {name: quantity.labelled(values) for name, values in paths.items()},
        attrs={"level": level, "quantity": "impulse_response"},
    ).assign(df=("horizon", found.df))


def objection_to_projecting(
    estimation: Estimation,
    identification: Identification,
    quantity: Quantity,
    projection: Projection,
) -> str | None:
    if not estimation.is_unrestricted_in_levels:
        return "a local projection imposes no restrictions, so it needs a VAR in levels"
    if quantity.shares:
        return "a local projection estimates responses, not variance shares"
    if objection := identification.inputs.objection_to("projection"):
        return objection
    if identification.inputs.uses_sample:
        return objection_with_instrument(identification, projection)
    lags = estimation.specification.shape.lags
    if (projection.impact_lags or lags) < lags:
        return f"the impacts need at least the VAR's {lags} lags, not {projection.impact_lags}"
    return None


def model_of_impacts(structural: StructuralVar, projection: Projection) -> StructuralVar:
    """The model itself, or the same with the ``impact_lags``."""
    if projection.impact_lags is None:
        return structural
    return structural.like(fit_of(structural, PURPOSE).refit(lags=projection.impact_lags))


def project_data(
    structural: StructuralVar, quantity: Quantity, projection: Projection
) -> Projected:
    """The projections of the fit's own sample, with errors that allow for estimated impacts."""
    estimation, identification = fit_of(structural, PURPOSE).estimation, structural.identification
    df = projection.degrees_of_freedom(estimation.nobs, np.arange(quantity.horizon + 1))
    if identification.inputs.uses_sample:
        return Projected(
            *instrumented_projections(estimation, identification, quantity, projection), df
        )
    source = model_of_impacts(structural, projection)
    impacts = source.identification.impacts(source.model.form.system)
    influence = impact_influence(fit_of(source, PURPOSE).estimation, source.identification)
    require(np.isfinite(influence.values).all(), "the shocks are not identified near the estimate")
    found = projections(
        estimation, quantity, estimation.rows, impacts, projection, influence=influence
    )
    estimate, se = (part[..., 0].copy() for part in found)
    require(np.isfinite(estimate + se).all(), COLLINEAR)
    return Projected(estimate, se, df)
