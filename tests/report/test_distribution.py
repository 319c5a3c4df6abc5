"""Densities and QQ plots, and the labels and logarithmic axes of all figures."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import simstudy as ss
from simstudy import report
from simstudy.report import plot_distribution, style

LABELS = {"n": r"$\nu + 1$", ("n", 20): "large", "mean": "US$"}


def draw(rng, n, scale):
    return 1 + scale * rng.standard_normal(n)


def average(y):
    se = stats.sem(y)
    return {
        "estimate": y.mean(),
        "se": se,
        "df": len(y) - 1,
        "lower": y.mean() - se,
        "upper": y.mean() + se,
    }


@pytest.fixture(scope="module")
def cube():
    methods = {"mean": average, "half": lambda y: average(y[::2])}
    return ss.Study(ss.grid(n=[6, 20], scale=[1, 2]), draw, methods, truth=1).run(30, jobs=1)


def of(estimate, **others):
    arrays = {"estimate": estimate, **others}
    return xr.Dataset({name: ("rep", values) for name, values in arrays.items()})


def texts(figure):
    return [text.get_text() for text in figure.findobj(lambda x: hasattr(x, "get_text"))]


def test_a_qq_plot_shows_each_cell_against_its_own_law(cube):
    figure = plot_distribution(cube, "qq", studentised=True, reference=lambda n: stats.t(n - 1))
    own = ss.select(cube, n=20, scale=1, method="half")
    assert figure.axes[2].get_title() == "n = 20, scale = 1"
    x, y = figure.axes[2].lines[1].get_data()
    np.testing.assert_allclose(y, np.sort((own["estimate"] - 1) / own["se"]))
    np.testing.assert_allclose(stats.t.cdf(x, 19), np.arange(1, 60, 2) / 60)


def test_dropped_replications_do_not_count(cube):
    own = ss.select(cube, n=6, scale=1, method="mean")
    figure = plot_distribution(ss.given(own, own["estimate"] > 1), "qq")
    kept = sorted(x for x in own["estimate"].to_numpy() if x > 1)
    assert figure.axes[0].lines[0].get_ydata().tolist() == kept
    assert f"{len(kept)} valid" in texts(figure)


def test_a_truth_may_differ_by_replication():
    cube = of([1.0, 5, 9, np.nan], se=[1.0, 2, 0, 1], truth=[2.0, 1, 9, 0])
    figure = plot_distribution(cube, "qq", studentised=True)
    assert figure.axes[0].lines[0].get_ydata().tolist() == [-1, 0, 2]
    assert "3 valid" in texts(figure)


@pytest.mark.parametrize(
    ("law", "log"), [(stats.cauchy(), None), (stats.uniform(), None), (stats.lognorm(1), "x")]
)
def test_a_density_is_that_of_the_whole_sample(law, log):
    values = law.ppf((np.arange(20_000) + 0.5) / 20_000)
    (ax,) = plot_distribution(of(values), log=log).axes
    x, y = ax.lines[0].get_data()
    np.testing.assert_allclose(y, law.pdf(x), atol=0.02)


def test_far_values_are_counted_and_do_not_stretch_the_axis():
    values = np.r_[np.linspace(-1, 1, 97), 1e300, np.inf, -np.inf]
    figure = plot_distribution(of(values))
    x, y = figure.axes[0].lines[0].get_data()
    assert np.abs(figure.axes[0].get_xlim()).max() < 6
    assert y.sum() * (x[1] - x[0]) == pytest.approx(0.97)
    assert "3% off the axis" in texts(figure)


@pytest.mark.parametrize("kind", ["density", "qq"])
@pytest.mark.parametrize("values", [[2.0], [2.0] * 9 + [3], [np.inf] * 2, [1, 1 + 3e-16]])
def test_degenerate_samples_are_drawn(kind, values):
    (ax,) = plot_distribution(of(np.array(values)), kind, reference=stats.chi2(1)).axes
    assert np.isfinite([ax.get_xlim(), ax.get_ylim()]).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"kind": "box"}, "unknown kind"),
        ({"reference": stats.t}, "continuous law"),
        ({"reference": stats.poisson(2)}, "continuous law"),
        ({"reference": lambda size: stats.t(size)}, "only the factors"),
        ({"studentised": True, "log": "x"}, "cannot show -"),
        ({"log": True}, "unknown log"),
        ({"name": "absent"}, "absent"),
    ],
)
def test_bad_options_are_refused(cube, options, cause):
    with pytest.raises(ss.SimstudyError, match=cause):
        plot_distribution(cube, **options)


@pytest.mark.parametrize(
    ("plot", "log"),
    [
        (lambda cube, **o: report.plot_measure(ss.rmse(cube), "n", **o), "xy"),
        (lambda cube, **o: report.plot_estimates(ss.rmse(cube), **o), "x"),
        (lambda cube, **o: report.plot_nested_loop(ss.rmse(cube), **o), "y"),
        (lambda cube, **o: report.plot_heat_map(ss.rmse(cube), "n", "scale", **o), ""),
        (lambda cube, **o: report.plot_path(cube.isel(rep=range(4)), ss.rmse, **o), "x"),
        (report.plot_zipper, ""),
        (
            lambda cube, **o: report.plot_size_power(
                ss.select(cube, method=["mean"]), {"scale": 1}, **o
            ),
            "x",
        ),
        (plot_distribution, "y"),
    ],
)
def test_figures_take_labels_and_logarithmic_axes(cube, plot, log):
    labels = LABELS | {"mean": r"US\$"}
    figure = plot(cube, labels=labels, math=True, **({"log": log} if log else {}))
    shown = " ".join(texts(figure))
    assert all(words in shown for words in (r"$\nu", "large", r"US\$"))
    ax = figure.axes[0]
    assert "x" * (ax.get_xscale() == "log") + "y" * (ax.get_yscale() == "log") == log


def test_labels_are_text_unless_mathematics_is_asked_for(cube):
    found = ss.rmse(ss.select(cube, scale=1))
    assert r"\$\nu + 1\$" in texts(report.plot_measure(found, "n", labels=LABELS))
    unknown = report.plot_measure(found, "n", labels={"n": r"$\mymacro$"}, math=True)
    assert style.render(unknown, "png").startswith(b"\x89PNG")
    with pytest.raises(ss.SimstudyError, match="cannot show 0"):
        report.plot_measure(found, "n", nominal=0, log="y")
