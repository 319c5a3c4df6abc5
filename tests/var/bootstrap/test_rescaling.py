"""Bootstrap errors have the covariance that the fit reports."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simstudy import var
from simstudy.intervals import Intervals
from simstudy.intervals.sampling.bootstrap_design import World
from simstudy.intervals.sampling.inversion import invert
from simstudy.var.bootstrap.rescaling import rescaled
from tests.reference import dk

SUBSET = {"d.lrm": ["ec1", "d.lry.L1"], "d.lry": [], "d.ibo": ["d.ibo.L1"], "d.ide": ["ec1"]}
MODELS = [
    {},
    {"deterministic": "none", "rank": 0},
    {"rank": 1, "deterministic": "restricted_constant", "dof_correction": True},
    {"rank": 1, "equations": SUBSET, "dof_correction": True},
]


def whitened(covariance, sigma):
    root = np.linalg.cholesky(sigma)
    return np.linalg.solve(root, np.linalg.solve(root, covariance).T)


@pytest.mark.parametrize("options", MODELS)
@pytest.mark.parametrize("source", ["residual", "wild", "block", "normal_wild"])
def test_the_errors_of_the_samples_have_the_fits_covariance(source, options):
    fit = var.fit_var(dk(), 3, **options)
    intervals = Intervals(fit.identify(), 0)
    if source == "normal_wild":
        draws = intervals.draws().in_world(World(errors=source))
    else:
        draws = intervals.draws(source)
    count = 8000
    own = fit.form.system
    samples = draws.bootstrap.samples(own, draws.bootstrap.picks(np.random.default_rng(0), count))
    copies = own.with_coefficients(np.repeat(own.coefficient_rows(), count, axis=0))
    errors = fit.estimation.residuals_of(copies, samples).reshape(-1, 4)
    covariance = errors.T @ errors / len(errors)
    assert_allclose(whitened(covariance, fit.form.sigma), np.eye(4), atol=0.015)


@pytest.mark.parametrize("options", MODELS)
def test_each_inner_bootstrap_has_its_own_draws_covariance(options):
    fit = var.fit_var(dk(), 3, **options)
    draws = Intervals(fit.identify(), 0, draws=5).draws()
    systems = draws.batches[0].systems
    samples = draws.bootstrap.samples(fit.form.system, draws.picks()[0])
    tables = draws.bootstrap.within(systems, samples).errors
    for table, sigma in zip(tables, systems.covariances(), strict=True):
        assert_allclose(whitened(table.T @ table / len(table), sigma), np.eye(4), atol=1e-7)


def test_rescaling_ignores_order_and_units_and_marks_singular_systems():
    rng = np.random.default_rng(0)
    errors, other = rng.standard_normal((2, 1, 20, 3))
    sigma = other.mT @ other / 20
    change = np.eye(3)[[2, 0, 1]] * [1e-8, 1, 1e8]

    def found(errors, sigma):
        return rescaled(errors, errors.mT @ errors / 20, sigma)

    assert_allclose(
        found(errors @ change, change.T @ sigma @ change), found(errors, sigma) @ change
    )
    assert np.isnan(found(errors * [1, 1, 0], sigma)).all()
    assert np.isnan(found(errors, sigma * np.nan)).all()


def plain_impacts(y, lags, factor, rng, draws):
    """The standard deviation of the first error, in a textbook bootstrap."""

    def ols(y):
        x = np.column_stack(
            [np.ones(len(y) - lags), *(y[lags - j : -j] for j in range(1, lags + 1))]
        )
        b = np.linalg.solve(x.T @ x, x.T @ y[lags:])
        return b, y[lags:] - x @ b

    b, u = ols(y)
    samples = np.tile(y, (draws, 1, 1))
    for t in range(lags, len(y)):
        past = samples[:, t - lags : t][:, ::-1].reshape(draws, -1)
        samples[:, t] = b[0] + past @ b[1:] + factor * u[rng.integers(len(u), size=draws)]
    return np.sqrt([np.square(ols(s)[1][:, 0]).sum() / (len(u) - len(b)) for s in samples])


@pytest.mark.parametrize(("rescale", "factor"), [(True, np.sqrt(116 / 87)), (False, 1)])
def test_the_band_of_an_impact_in_a_large_model_is_that_of_a_plain_bootstrap(rescale, factor):
    rng = np.random.default_rng(0)
    y = var.VarProcess(0.5 * np.eye(7)).simulate(120, rng)
    intervals = Intervals(var.fit_var(y, 4).identify(), 0, draws=1999, rescale=rescale)
    plain = np.quantile(plain_impacts(y, 4, factor, rng, 1999), [0.05, 0.95])
    for method in ("standard", "kilian"):
        band = intervals.band(method, 0.9).isel(response=0, shock=0, horizon=0)
        assert_allclose([band["lower"], band["upper"]], plain, rtol=0.025)


@pytest.mark.parametrize("rescale", [True, False])
def test_the_inversion_is_scaled_once(rescale):
    """A factor of √(116/87) too many or too few would move its variances by a quarter or more."""
    rng = np.random.default_rng(0)
    fit = var.fit_var(var.VarProcess(0.5 * np.eye(7)).simulate(120, rng), 4)
    bootstrap = Intervals(fit.identify(), 0, rescale=rescale).draws().bootstrap
    systems, _ = invert(bootstrap, bootstrap.picks(rng, 299))
    variances = systems.covariances()[:, 0, 0]
    assert np.median(variances) == pytest.approx(fit.form.sigma[0, 0], rel=0.08)
