"""How strongly an external instrument is related to the policy variable's residual."""

from dataclasses import dataclass

import numpy as np

from simstudy._core.types import Array
from simstudy.var.estimation.estimator import Estimation
from simstudy.var.kernels.shape import offsets

_RULE_OF_THUMB = 10
_STRICT = 23.1  # Montiel Olea and Pflueger's 5% point for one instrument and a tolerance of 10%


@dataclass(frozen=True)
class FirstStage:
    """The regression of the policy variable's residual on a constant and the instrument.

    Parameters
    ----------
    policy, nobs
        The policy variable, and the number of residuals for which the instrument has a value.
    f, robust_f, f_hc0 : float
        The squared t-ratio of the instrument: plain, and with White's variance, with (HC1) and
        without (HC0) the factor for degrees of freedom.
    wald : float
        The same test allowing for the estimation of the VAR. An Anderson–Rubin set is bounded if
        this exceeds the level's χ²(1) point.
    correlation : float
        Between the instrument and the residual.

    References
    ----------
    Montiel Olea and Pflueger (2013), Journal of Business & Economic Statistics 31, 358–369.
    Montiel Olea, Stock and Watson (2021), Journal of Econometrics 225, 74–87.
    """

    policy: str
    nobs: int
    f: float
    robust_f: float
    f_hc0: float
    wald: float
    correlation: float

    @property
    def weak(self) -> bool:
        """Whether the robust F or the Wald statistic is below 10."""
        return min(self.robust_f, self.wald) < _RULE_OF_THUMB

    @property
    def verdict(self) -> str:
        """The instrument's strength, in words."""
        if self.weak:
            lower = "robust F" if self.robust_f < _RULE_OF_THUMB else "Wald statistic"
            return (
                f"The instrument is weak: the {lower} is below {_RULE_OF_THUMB}. Estimates may be "
                "biased, and only Anderson–Rubin sets allow for that."
            )
        if self.robust_f < _STRICT:
            return (
                f"The instrument passes the usual bar of {_RULE_OF_THUMB}, but not the stricter "
                f"{_STRICT} for the robust F. Compare any band with the Anderson–Rubin set."
            )
        return f"The instrument is strong: the robust F is above {_STRICT}."

    def __str__(self) -> str:
        return (
            f"First stage for {self.policy}, {self.nobs} observations: F {self.f:.2f}, "
            f"robust F {self.robust_f:.2f}, Wald {self.wald:.2f}.\n{self.verdict}"
        )


def first_stage(estimation: Estimation, values: Array, policy: int) -> FirstStage:
    """``values`` has one number or NaN for each residual."""
    observed = ~np.isnan(values)
    nobs = int(observed.sum())
    residuals = estimation.residuals[:, policy]
    z = np.where(observed, values - values[observed].mean(), 0)
    u = np.where(observed, residuals - residuals[observed].mean(), 0)
    product = z @ u
    errors = u - z * product / (z @ z)
    # Fitting the VAR takes from the residuals whatever its regressors share with the instrument.
    scores = z * u - observed * product / nobs - _explained(estimation, z) * residuals
    with np.errstate(divide="ignore"):  # an instrument may be the residual itself
        f = product**2 / (z @ z) / (errors @ errors) * (nobs - 2)
        f_hc0 = product**2 / np.square(z * errors).sum()
    return FirstStage(
        policy=estimation.form.variables[policy],
        nobs=nobs,
        f=float(f),
        robust_f=float(f_hc0 * (nobs - 2) / nobs),
        f_hc0=float(f_hc0),
        wald=float(product**2 / (scores @ scores)),
        correlation=float(product / np.sqrt((z @ z) * (u @ u))),
    )


def _explained(estimation: Estimation, series: Array) -> Array:
    """The series' projection on the model's regressors, with β taken as known."""
    start = offsets(estimation.specification.shape)[0]
    short_run, levels = np.split(estimation.regressors(), [start], axis=1)
    relations = levels @ estimation.form.system.relation_rows()[0].T
    basis = np.linalg.qr(np.hstack([short_run, relations])).Q
    return basis @ (basis.T @ series)
