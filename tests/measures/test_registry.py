"""A registered measure reaches the summary and the report, and has one formula."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import simstudy as ss
from simstudy.measures.reduction import average
from simstudy.measures.registry import (
    MEASURES,
    CubeMeasure,
    EstimateMeasure,
    IntervalMeasure,
    PValueMeasure,
    register,
)
from simstudy.studies import write_report


def normal(rng, n):
    return rng.standard_normal(n)


def everything(x):
    centre = x.mean()
    limits = {"lower": centre - x.std(), "upper": centre + x.std()}
    return {"estimate": centre, "se": x.std(), "pvalue": np.exp(-(centre**2)), **limits}


def run(**options):
    methods = {"m": everything}
    study = ss.Study(ss.grid(n=5), normal, methods, truth=0.25, settings={"level": 0.9})
    return study.run(30, **options)


@pytest.fixture
def restored_registry():
    before = dict(MEASURES)
    yield
    MEASURES.clear()
    MEASURES.update(before)


def test_new_measures_reach_the_summary_and_the_report(restored_registry, tmp_path):
    def mean_se(cube, summary):
        return ss.mean(cube, name="se")

    new = [
        EstimateMeasure("mae", "Mean distance", formula=lambda x: average(np.abs(x.error))),
        IntervalMeasure("top", "Upper limit", formula=lambda x: average(x.upper), drawn=False),
        PValueMeasure("typical_p", "Typical p", formula=average, drawn=False),
        CubeMeasure("typical_se", "Typical se", "Not squared.", compute=mean_se, drawn=False),
    ]
    for definition in new:
        register(definition)
    cube = run(out=tmp_path)
    summary = pd.read_csv(tmp_path / "summary.csv", index_col="measure")
    outputs = [abs(cube["estimate"] - 0.25), cube["upper"], cube["pvalue"], cube["se"]]
    page = write_report(tmp_path).read_text("utf-8")
    for definition, output in zip(new, outputs):
        assert_allclose(summary.loc[definition.name, "value"], output.mean())
        assert definition.title in page
    assert "Not squared." in page


def test_a_name_is_registered_once(restored_registry):
    with pytest.raises(ss.SimstudyError, match="already a measure 'bias'"):
        register(EstimateMeasure("bias", "Bias", formula=lambda x: x.mean_error))


def test_the_summary_agrees_with_each_function():
    cube = run()
    summary = ss.summarise(cube)
    names = set(summary) & set(ss.__all__)
    assert len(names) == 14
    for name in names:
        xr.testing.assert_allclose(getattr(ss, name)(cube)[list(summary[name])], summary[name])


def test_the_summary_keeps_the_order_of_its_rows():
    assert " ".join(ss.summarise(run())) == (
        "rejection_rate coverage miss_below miss_above mean_length median_length interval_score "
        "bias rmse empirical_se mse relative_bias median_bias median_absolute_error "
        "interquartile_range bias_eliminated_coverage model_se relative_se_error"
    )


def test_the_mean_of_an_output_never_replaces_a_measure():
    methods = {"m": lambda x: {"lower": x, "upper": x + 1, "length": 7.0}}
    summary = ss.summarise(ss.Study([{}], lambda rng: rng.random(), methods).run(5, jobs=1))
    assert summary["mean_length"]["value"].item() == pytest.approx(1)
    assert summary["mean_length_result"]["value"].item() == 7
