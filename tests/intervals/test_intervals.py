import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from simstudy import SimstudyError, coverage, path_coverage, select, var
from simstudy._core.lanes import unpack
from simstudy.intervals import Intervals
from simstudy.intervals.registry import METHODS
from simstudy.intervals.sampling.posterior import posterior_draws
from simstudy.studies import Experiment, interval_study
from simstudy.var.bootstrap.resampling import Wild
from tests.reference import dk, us

EQUATIONS = {
    "d.lrm": ["ec1", "d.ibo.L1"],
    "d.lry": ["d.lrm.L1"],
    "d.ibo": ["d.ibo.L1", "d.lry.L1"],
    "d.ide": ["d.ibo.L1"],
}


def test_the_delta_method_against_statsmodels():
    from statsmodels.tsa.api import VAR

    peer, fit = VAR(us().values).fit(2).irf(6), var.fit_var(us(), 2)
    for scheme, form, theirs in (
        ("cholesky", "level", peer.stderr(orth=True)),
        ("forecast-error", "accumulated", peer.cum_effect_stderr()),
    ):
        band = Intervals(fit.identify(scheme), 6, form=form).band("asymptotic", 0.6826894921)
        assert_allclose(band["upper"] - band["estimate"], np.moveaxis(theirs, 0, -1), atol=1e-6)


def test_the_delta_method_of_a_subset_model_uses_its_own_covariance():
    fit = var.fit_var(dk(), 2, rank=1, equations=EQUATIONS)
    band = Intervals(fit.identify("forecast-error"), 1).band("asymptotic", 0.6826894921)
    error = (band["upper"] - band["estimate"]).sel(response="ide", shock="ibo", horizon=1)
    assert error == pytest.approx(fit.coefficients.loc[("d.ide", "d.ibo.L1"), "se"], rel=1e-4)


def test_posterior_moments():
    fit = var.fit_var(dk(), 2, rank=1)
    draws = posterior_draws(fit.estimation, np.random.default_rng(1), 20_000)
    root = np.linalg.cholesky(fit.sigma.values)
    assert_allclose(
        root.T @ np.linalg.inv(unpack(draws.sigma, 20_000)).mean(axis=0) @ root,
        np.eye(4),
        atol=0.007,
    )
    alpha, errors = unpack(draws.alpha, 20_000)[..., 0], fit.coefficients["se"][:, "ec1"].values
    assert_allclose((alpha.mean(axis=0) - fit.alpha[:, 0]) / errors, 0, atol=0.03)
    assert_allclose(
        alpha.std(axis=0), errors * np.sqrt(53 / 48), rtol=0.02
    )  # E Σ = TΣ̂ / (T − K − 1)


def test_every_method_covers_near_its_level_in_a_large_sample():
    process = var.VarProcess([[0.6, 0.1], [0.3, 0.4]], [[1, 0.3], [0.3, 1]])
    experiment = Experiment(process, 600, lambda y: var.fit_var(y, 1).identify("cholesky"))
    methods = [*METHODS, "hall:block", "hall:wild", "standard:monte_carlo"]
    methods.remove("anderson_rubin")  # it needs an instrument
    study = interval_study([{}], lambda: experiment, methods, horizon=3, draws=199, level=0.9)
    cube = study.with_settings(inner_draws=20).run(300, jobs=1, progress=False)
    rates = coverage(cube)["value"]
    for method in methods:
        if method in ("bonferroni", "sup_t"):
            assert 0.86 < select(path_coverage(cube)["value"], method=method).mean() < 0.97
        else:
            assert select(rates, method=method).mean() == pytest.approx(0.9, abs=0.045), method


def test_wild_multipliers_have_mammens_moments():
    picks = Wild().picks(np.random.default_rng(0), 10_000, 2)
    multipliers = Wild().table(np.array([[[1.0], [-1.0]]]))[0, picks[:, 0], 0]
    assert_allclose([(multipliers**power).mean() for power in (1, 2, 3)], [0, 1, 1], atol=0.02)


@pytest.mark.parametrize("quantity", ["responses", "variance_shares"])
@pytest.mark.parametrize(
    ("options", "scheme", "refused"),
    [
        ({}, var.sims_bernanke({"ide": ["ibo"], "lrm": ["ibo", "lry"]}), []),
        ({"rank": 0}, "long-run", ["local_projection"]),
        (
            {"rank": 1, "deterministic": "restricted_constant"},
            var.one_permanent_shock("ibo", ["lrm", "lry"]),
            ["local_projection"],
        ),
        (
            {"rank": 1, "equations": EQUATIONS},
            "common-trends",
            ["local_projection", "hall:monte_carlo"],
        ),
        (
            {"rank": 1, "equations": EQUATIONS | {"d.lrm": ["ec1", "d.ibo"]}},
            "cholesky",
            ["local_projection", "hall:monte_carlo", "kilian", "inverted", "robust"],
        ),
    ],
)
def test_each_method_works_or_is_refused_with_a_reason(options, scheme, refused, quantity):
    intervals = Intervals(
        var.fit_var(dk(), 2, **options).identify(scheme),
        4,
        quantity=quantity,
        draws=48,
        inner_draws=4,
    )
    refused = [*refused, "kilian:monte_carlo", *["local_projection"] * (quantity != "responses")]
    refused += ["anderson_rubin"]
    if "local_projection" in refused:
        refused += ["projection", "augmented_projection"]
    if "rank" in options:
        refused += ["bias_corrected", "augmented_var"]
    for method in [*METHODS, "hall:monte_carlo", "kilian:monte_carlo", "hall:block:fixed_beta"]:
        if method in refused:
            with pytest.raises(SimstudyError, match=r"not|no rank|needs"):
                intervals.band(method)
        else:
            band = intervals.band(method)
            assert (band["lower"] <= band["upper"]).all()
            assert (band["lower"] < band["upper"]).sel(horizon=4).all()


def test_bands_do_not_depend_on_workers_or_on_other_methods():
    structural = var.fit_var(dk(), 2, rank=1).identify("common-trends")
    methods = ["hall", "kilian", "robust", "studentized_hall", "standard:monte_carlo"]
    one, two = (
        Intervals(structural, 2, draws=1100, inner_draws=3, seed=5, jobs=jobs) for jobs in (1, 2)
    )
    xr.testing.assert_identical(
        one.bands(methods), two.bands(methods[::-1]).sel({"method": methods})
    )
    assert not one.band("hall").equals(Intervals(structural, 2, draws=1100, seed=6).band("hall"))


def test_draws_are_transformed_before_their_quantiles_are_taken():
    structural = var.fit_var(dk(), 2, rank=1).identify()
    levels, sums = (
        Intervals(structural, 5, form=form, draws=99).draws() for form in ("level", "accumulated")
    )
    assert_allclose(sums.values, levels.values.cumsum(axis=2), atol=1e-12)
    assert len(levels.normality()) == 16 * 6 - 6


def test_explosive_and_failed_draws_are_counted():
    structural = var.fit_var(us(), 2).identify()
    kept, dropped = (
        Intervals(structural, 2, draws=200, explosive=rule).draws() for rule in ("keep", "drop")
    )
    assert kept.explosive > 0
    assert (kept.values.shape[-1], dropped.values.shape[-1]) == (200, 200 - kept.explosive)
    # With so few rows, some bootstrap samples repeat one residual and fit exactly.
    tiny = Intervals(var.fit_var([0.3, 1.0, -0.4, 0.9, 0.1], 1).identify(), 1, draws=999)
    assert tiny.band("standard")["failed_draws"] == 999 - tiny.draws().values.shape[-1] > 0


def test_explosive_draws_at_far_horizons_leave_near_ones_alone():
    structural = var.fit_var(np.random.default_rng(3).normal(size=(30, 2)).cumsum(0), 2).identify()
    draws = Intervals(structural, 400).draws()
    assert draws.sd[..., -1].max() > 1e12
    assert np.argwhere(draws.fixed).tolist() == [[0, 1, 0]]
