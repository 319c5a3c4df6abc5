import numpy as np
import pytest
from numpy.testing import assert_allclose

from simstudy import SimstudyError, var
from simstudy.var import Restrictions, Shock, equation, impact, long_run
from tests.reference import bq, dk, us
from tests.systems import random_process, sample

UPPER = np.triu(np.ones((4, 4), bool), 1)
FLOYD = {"y1": ["y3"], "y3": ["y1", "y2", "y4"], "y4": ["y1", "y3"]}

# For each scheme: the rank, and the values that must vanish, from B, CB and B⁻¹.
SCHEMES = {
    "cholesky": (var.cholesky(), 4, lambda b, c, g: b[UPPER]),
    "blanchard_quah": (var.blanchard_quah(), 4, lambda b, c, g: c[UPPER]),
    "blanchard_quah_rank_0": (var.blanchard_quah(), 0, lambda b, c, g: c[UPPER]),
    "common_trends": (var.common_trends(), 1, lambda b, c, g: [*c[UPPER], c[3, 3]]),
    "common_trends_rank_2": (
        var.common_trends(),
        2,
        lambda b, c, g: [c[0, 1], *c[:, 2:].ravel(), b[2, 3]],
    ),
    "KPSW-I": (var.jang("KPSW-I"), 1, lambda b, c, g: [*c[0, 1:], c[2, 2], *c[:, 3]]),
    "KPSW-II": (var.jang("KPSW-II"), 1, lambda b, c, g: [*c[0, 1:], c[1, 1] - c[2, 1], *c[:, 3]]),
    "VLR-I": (var.jang("VLR-I"), 1, lambda b, c, g: [*c[0, 1:], g[1, 2] - g[1, 3], *c[:, 3]]),
    "VLR-II": (var.jang("VLR-II"), 1, lambda b, c, g: [*c[0, 1:], b[0, 1], *c[:, 3]]),
    "sims_bernanke": (
        var.sims_bernanke(FLOYD),
        4,
        lambda b, c, g: g[[0, 0, 1, 1, 1, 3], [1, 3, 0, 2, 3, 1]],
    ),
}


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("seed", range(4))
def test_restrictions_hold_in_random_systems(name, seed):
    scheme, rank, zeros = SCHEMES[name]
    process = random_process(seed, 4, 2, rank)
    structural = process.identify(scheme)
    b = structural.impact.values
    assert_allclose(b @ b.T, process.sigma, atol=1e-8)
    far = structural.responses(400, form="accumulated" if rank == 4 else "level")[..., -1].values
    assert_allclose(zeros(b, far, np.linalg.inv(b)), 0, atol=1e-8)
    for form in ("level", "difference"):
        assert_allclose(structural.variance_shares(8, form=form).sum("shock"), 1)


@pytest.mark.parametrize("name", [*SCHEMES, "one_permanent", "block_recursive"])
def test_true_shocks_are_recovered_from_a_long_sample(name):
    partial = {
        "one_permanent": ("common_trends", var.one_permanent_shock("y3", ["y1", "y2"])),
        "block_recursive": ("cholesky", var.block_recursive("y3")),
    }
    complete, rank, _ = SCHEMES[partial[name][0] if name in partial else name]
    reduced = random_process(1, 4, 2, rank)
    process = var.VarProcess(
        reduced.lag_matrices, impact=reduced.identify(complete).impact, burn_in=0
    )
    y, true = (
        process.simulate(200_000, np.random.default_rng(5)),
        np.random.default_rng(5).standard_normal((4, 200_000)),
    )
    found = (
        var.fit_var(y, 2, rank=rank)
        .identify(partial[name][1] if name in partial else complete)
        .structural_shocks()
    )
    for ours, theirs in zip(found.values.T, true[2:] if name in partial else true):
        correlation = np.corrcoef(ours, theirs[2:])[0, 1]
        assert (abs(correlation) if name == "one_permanent" else correlation) > 0.99


def test_partial_schemes_agree_with_complete_ones():
    fit = var.fit_var(sample(3, 4, 2, 1), 2, rank=1)
    ours, whole = (
        fit.identify(var.block_recursive("y2", before=["y4"])),
        fit.identify(var.cholesky(["y4", "y2", "y3", "y1"])),
    )
    assert_allclose(
        ours.variance_shares(5)[:, 0], whole.variance_shares(5).sel(shock="y2"), atol=1e-12
    )
    assert list(ours.historical_decomposition()["component"]) == ["baseline", "y2", "unidentified"]


def test_floyds_pattern_is_the_same_by_the_solver_and_by_likelihood():
    fit = var.fit_var(sample(3, 4, 2, 4), 2)
    shocks = [
        Shock(
            name,
            zero=[equation(v) for v in fit.variables if v != name and v not in FLOYD.get(name, ())],
            positive=equation(name),
        )
        for name in fit.variables
    ]
    assert_allclose(
        fit.identify(Restrictions(*shocks)).impact,
        fit.identify(var.sims_bernanke(FLOYD)).impact,
        atol=1e-8,
    )


def test_maximum_likelihood_against_a_general_optimiser():
    from scipy.optimize import minimize

    fit = var.fit_var(bq(), 8)
    scheme = Restrictions(
        Shock("supply"), Shock("demand", zero=[long_run("dy")], fixed={long_run("u"): 5.0})
    )
    structural, sigma = fit.identify(scheme), fit.sigma.values
    dynamics = np.eye(2) - fit.lag_matrices.sum("lag").values

    def distance(x):
        b = dynamics @ [[x[0], 0], [x[1], 5]]
        ratio = np.linalg.solve(b @ b.T, sigma)
        return fit.nobs * (np.trace(ratio) - np.linalg.slogdet(ratio)[1] - 2)

    best = minimize(distance, [0.7, -2.6], tol=1e-10)
    assert_allclose(structural.long_run, [[best.x[0], 0], [best.x[1], 5]], atol=1e-4)
    assert var.overidentification_test(structural)[::2] == (pytest.approx(best.fun, abs=1e-6), 1)


def test_equal_effects_of_two_shocks_and_a_b_model():
    fit = var.fit_var(sample(1, 2, 1, 2), 1)
    symmetric = fit.identify(
        Restrictions(Shock("a"), Shock("b"), equal=[(("a", impact("y2")), ("b", impact("y1")))])
    ).impact.values
    assert_allclose([symmetric @ symmetric.T, symmetric.T], [fit.sigma, symmetric], atol=1e-8)
    lower = fit.identify(var.ab_model(b=[[np.nan, 0], [np.nan, np.nan]]))
    assert_allclose(lower.parameters["B"], np.linalg.cholesky(fit.sigma.values), atol=1e-8)


@pytest.mark.parametrize("kind", [long_run, impact, equation])
def test_the_wald_test_of_an_effect_has_its_size(kind):
    process, rng = random_process(1, 2, 1, 2), np.random.default_rng(1)
    known = process.identify("long-run")
    matrices = {
        long_run: known.long_run.values,
        impact: known.impact.values,
        equation: np.linalg.inv(known.impact.values),
    }
    true = {("y2", kind("y2")): matrices[kind][1, 1]}
    pvalues = [
        var.effect_test(var.fit_var(y, 1).identify("long-run"), true).pvalue
        for y in process.simulate(2000, rng, 400)
    ]
    assert np.mean(np.array(pvalues) < 0.1) == pytest.approx(0.1, abs=0.05)


def test_sizes_forms_and_combinations():
    fit = var.fit_var(sample(2, 4, 2, 1), 2, rank=1)
    scaled = fit.identify(var.jang("KPSW-I"), size=1)
    assert_allclose([*scaled.long_run.values[[0, 2, 1], [0, 1, 2]], scaled.impact[3, 3]], 1)
    assert fit.identify(size={"y1": (impact("y2"), 0.25)}).impact[1, 0] == pytest.approx(0.25)
    assert_allclose(scaled.variance_shares(4), fit.identify(var.jang("KPSW-I")).variance_shares(4))
    levels = scaled.responses(6, combinations={"real": {"y2": 1, "y3": -1}})
    assert_allclose(levels[4], levels[1] - levels[2], atol=1e-12)
    assert_allclose(
        scaled.responses(6, form="difference").cumsum("horizon"), levels[:4], atol=1e-12
    )
    assert_allclose(
        scaled.responses(6, form="accumulated"), levels[:4].cumsum("horizon"), atol=1e-12
    )


@pytest.mark.parametrize("deterministic", ["restricted_constant", "constant", "restricted_trend"])
def test_decompositions(deterministic):
    fit = var.fit_var(dk(), 3, rank=1, deterministic=deterministic, terms=var.impulse("1983Q1"))
    structural = fit.identify("common-trends")
    assert_allclose(
        structural.historical_decomposition().sum("component"), dk().iloc[3:], atol=1e-10
    )
    shocks = structural.structural_shocks().values
    assert_allclose(shocks.T @ shocks / fit.nobs, np.eye(4), atol=1e-9)
    trends = structural.permanent_components()
    assert_allclose(trends.sel(component="transitory1"), 0, atol=1e-10)
    assert_allclose(trends.values[:, :, 1:].mT @ fit.beta.values[:4], 0, atol=1e-10)


def test_permanent_components_are_the_long_run_forecast():
    y = sample(6, 3, 3, 1, rows=3000)
    fit = var.fit_var(y, 3, rank=1, deterministic="none")
    path = list(y[-3:])
    for _ in range(500):
        path.append(sum(a @ path[-j] for j, a in enumerate(fit.lag_matrices.values, start=1)))
    assert_allclose(
        fit.identify("common-trends").permanent_components().sum("component")[-1],
        path[-1],
        atol=1e-8,
    )


@pytest.mark.parametrize(
    ("scheme", "cause"),
    [
        (Restrictions(Shock("a", zero=[impact("y1")])), "identify too little: shock 'a' has 1"),
        (
            Restrictions(
                Shock("a"), Shock("b", zero=[impact("y1")]), Shock("c", zero=[impact("y1")])
            ),
            "too little",
        ),
        (Restrictions(*(Shock(name, zero=[impact("y1")]) for name in "abc")), "contradict"),
        (
            Restrictions(Shock("a", zero=[impact("y1"), impact("y2"), long_run("y3")])),
            "shock 'a' contradict",
        ),
        (
            Restrictions(Shock("a", zero=[impact("y1"), impact("y2")], positive=impact("y1"))),
            "sign of shock 'a'",
        ),
        (Restrictions(Shock("a", zero=[impact("z")])), "unknown variable 'z'"),
        (var.sims_bernanke({"y1": ["y2"], "y2": ["y1"]}), "too little"),
        ("common-trends", "rank below"),
        ("recursive", "choose from cholesky"),
    ],
)
def test_schemes_that_cannot_work(scheme, cause):
    with pytest.raises(SimstudyError, match=cause):
        var.fit_var(sample(1, 3, 1, 3, rows=300), 1).identify(scheme)


def test_long_run_schemes_refuse_a_unit_root():
    with pytest.raises(SimstudyError, match=r"unit root.*mostly in '(y|m)'"):
        var.fit_var(us(), 4).identify("long-run")
    assert np.isfinite(
        var.fit_var(us(), 4).identify("long-run", allow_near_unit_root=True).impact
    ).all()
    with pytest.raises(SimstudyError, match=r"explosive.*'y2'"):
        var.VarProcess(np.diag([0.5, 1.05])).identify("long-run")


def test_tied_shocks_change_sign_together():
    fit, tie = var.fit_var(sample(1, 2, 1, 2), 1), [(("a", impact("y2")), ("b", impact("y1")))]
    up, down = (
        fit.identify(
            Restrictions(Shock("a"), Shock("b", positive=sign * impact("y2")), equal=tie)
        ).impact
        for sign in (1, -1)
    )
    assert up[1, 1] > 0
    assert_allclose(down, -up)
    with pytest.raises(SimstudyError, match="stated twice"):
        Restrictions(
            Shock("a", positive=impact("y1")), Shock("b", positive=impact("y2")), equal=tie
        )


@pytest.mark.parametrize(
    ("name", "rank"), [("blanchard_quah", 0), ("common_trends", 1), ("forecast_error", 1)]
)
def test_a_scheme_is_known_by_its_functions_name(name, rank):
    walks = np.random.default_rng(0).standard_normal((120, 3)).cumsum(axis=0)
    fit = var.fit_var(walks, 2, rank=rank)
    assert fit.identify(name).impact.equals(fit.identify(getattr(var, name)()).impact)


def test_a_name_that_needs_arguments_says_which():
    fit = var.fit_var(np.random.default_rng(0).standard_normal((50, 2)), 1)
    with pytest.raises(SimstudyError, match=r"var\.block_recursive\(policy\)"):
        fit.identify("block_recursive")
