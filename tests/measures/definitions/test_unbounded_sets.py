"""Sets of two rays and the whole line, counted and drawn, in cases that can be checked by eye."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import simstudy as ss
from simstudy.report import plot_responses, plot_zipper

INF, NAN = np.inf, np.nan
ENDS = ("lower", "upper", "gap_lower", "gap_upper")
SETS = np.array(
    [
        (-1, 1, NAN, NAN),
        (1, 2, NAN, NAN),
        (-INF, INF, NAN, NAN),
        (-INF, INF, -1, 1),
        (-INF, INF, 1, 3),
        (-INF, INF, 0, 2),  # the ends of a gap belong to the set
    ]
)
HOLDS_ZERO = np.array([True, False, True, False, True, True])


def draw(rng):
    return rng.integers(len(SETS))


def rays(number):
    return dict(zip(ENDS, SETS[number]))


def hull(number):
    return dict(zip(ENDS[:2], SETS[number]))


@pytest.fixture(scope="module")
def run():
    """A cube in which only one method returns gaps, and the set of each replication."""
    study = ss.Study(ss.grid(n=[1]), draw, {"rays": rays, "hull": hull}, truth=0.0)
    numbers = np.array([study.replay({"n": 1}, rep).data for rep in range(60)])
    assert len(set(numbers)) == len(SETS)
    return study.run(60, jobs=1), numbers


def of(measure, method="rays", name="value"):
    return measure[name].sel({"method": method}).item()


def test_a_truth_in_the_gap_is_a_miss_on_neither_side(run):
    cube, numbers = run
    coverage = ss.coverage(cube)
    assert_allclose(of(coverage), HOLDS_ZERO[numbers].mean())
    assert_allclose(of(coverage, "hull"), np.mean(numbers != 1))
    assert of(coverage, name="n_valid") == 60
    assert_allclose(of(ss.miss_rate(cube, "below")), np.mean(numbers == 1))
    assert of(ss.miss_rate(cube, "above")) == 0


def test_two_rays_and_the_line_count_as_unbounded(run):
    cube, numbers = run
    for measure in ss.interval_length(cube), ss.interval_score(cube):
        assert of(measure) == INF
        assert_allclose(of(measure, name="unbounded"), np.mean(numbers >= 2))


def test_the_summary_and_the_zipper_count_alike(run):
    cube, numbers = run
    summary, expected = ss.summarise(cube), HOLDS_ZERO[numbers].mean()
    assert_allclose(of(summary["coverage"]), expected)
    assert_allclose(of(summary["unbounded_share"]), np.mean(numbers >= 2))
    titles = [ax.get_title() for ax in plot_zipper(cube).axes]
    assert any("rays" in title and f"covers {expected:.1%}" in title for title in titles)


def test_a_figure_shades_each_set_and_leaves_its_gap_blank():
    coords = {"response": ["y"], "shock": ["e"], "horizon": np.arange(len(SETS))}
    paths = {end: (list(coords), SETS[None, None, :, i]) for i, end in enumerate(ENDS)}
    band = xr.Dataset(paths, coords).assign(estimate=lambda b: xr.zeros_like(b["lower"]))
    ax = plot_responses(band).axes[0]
    bottom, top = ax.get_ylim()
    boxes = [bar.get_bbox() for bar in ax.patches]
    for h, (lower, upper, gap_lower, gap_upper) in enumerate(SETS):
        for y in bottom + 0.01, -0.5, 0.5, 1.5, 2.5, top - 0.01:
            held = lower <= y <= upper and not gap_lower < y < gap_upper
            assert any(box.contains(h, y) for box in boxes) == held
    arrows = {line.get_marker(): list(line.get_xdata()) for line in ax.lines}
    assert arrows["^"] == arrows["v"] == [2, 3, 4, 5]
