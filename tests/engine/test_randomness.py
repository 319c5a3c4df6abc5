"""Functions that draw without rng, or spawn from it, and the warnings about idle randomness."""

# ruff: noqa: NPY002

import copy
import pickle
import random
import warnings
from random import gauss

import numba
import numpy as np
import pytest
import xarray as xr
from numpy.random import normal
from scipy import stats
from scipy.stats import qmc

from simstudy import Study, StudyWarning, batched, grid, merge
from simstudy._core.streams import ReplicationStreams

pytestmark = pytest.mark.filterwarnings("error::simstudy.StudyWarning")
SERIAL = {"jobs": 1, "progress": False}


@numba.njit
def jitted():
    return np.random.normal() + random.random()


@numba.njit
def seed_jitted(seed):
    np.random.seed(seed)
    random.seed(seed)


def every_source():
    frozen = stats.norm()
    methods = {
        "sometimes": lambda x: np.random.normal() if x[0] > 1 else x[0],
        "data": lambda x: x[1],
        "imported": lambda x: normal() + gauss(0, 1),
        "frozen": lambda x: frozen.rvs(),
        "batched": batched(lambda x: np.random.normal(size=len(x))),
        "spawned": lambda x, rng: rng.spawn(2)[1].normal(),
        "library": lambda x, rng: qmc.LatinHypercube(1, seed=rng).random(1).item(),
        "sequence": lambda x, rng: np.random.default_rng(rng.bit_generator.seed_seq).normal(),
    }
    return Study(
        grid(n=[2, 3]),
        lambda rng, n: rng.spawn(1)[0].normal(size=n),
        methods,
        truth=lambda: random.random(),
        block_size=10,
    )


def test_every_source_is_independent_and_repeats_however_the_run_is_split(tmp_path):
    study = every_source()
    cube = study.run(30, **SERIAL)
    assert len(np.unique(cube["value"])) == cube["value"].size
    assert not np.isin(study.run(30, seed=1, **SERIAL)["value"], cube["value"]).any()
    xr.testing.assert_identical(study.run(30, jobs=2), cube)
    for number in (1, 2):
        study.run(30, shard=(number, 2), out=tmp_path / str(number), **SERIAL)
    xr.testing.assert_identical(merge([tmp_path / "1", tmp_path / "2"], out=tmp_path / "all"), cube)
    for method in study.methods:
        expected = cube["value"].sel({"n": 3, "method": method})
        alone = study.where(n=3).run(25, methods=[method], **SERIAL)
        np.testing.assert_array_equal(alone["value"].squeeze(), expected[:25])
        if method != "batched":
            assert study.replay({"n": 3}, 17).run(method) == expected[17]


@pytest.mark.parametrize(
    "generate",
    [
        lambda rng, shift: shift + np.random.normal(),
        lambda rng, shift: shift + jitted(),
        batched(lambda rng, size, shift: shift + stats.norm.rvs(size=size)),
    ],
)
def test_global_generators_share_noise_and_replay(generate):
    study = Study(grid(shift=[0, 1]), generate, {"m": float}, share_noise=True, block_size=10)
    values = study.run(30, **SERIAL)["value"].squeeze().to_numpy()
    assert len(set(values[0])) == 30
    np.testing.assert_allclose(values[1] - values[0], 1)
    assert study.replay({"shift": 0}, 23).data == values[0, 23]


def test_a_frozen_distribution_in_the_data_draws_afresh():
    study = Study([{}], lambda rng: stats.norm(), {"m": lambda law: law.rvs()})
    values = study.run(5, **SERIAL)["value"].squeeze()
    assert len(np.unique(values)) == 5
    assert study.replay({}, 3).run("m") == values[3]


def test_the_callers_streams_are_left_as_they_were():
    def draw():
        return np.random.normal(), gauss(0, 1), jitted()

    def start():
        np.random.seed(3)
        random.seed(3)
        seed_jitted(3)
        draw()  # leaves spare normals

    start()
    expected = draw()
    start()
    study = Study([{}], lambda rng: sum(draw()), {"m": float, "broken": lambda x: draw()[3]})
    study.run(5, methods=["m"], **SERIAL)
    with pytest.raises(IndexError):
        study.replay({}, 1).run("broken")
    assert draw() == expected


def test_a_replications_stream_can_be_copied():
    rng = ReplicationStreams((0, "key"), 5).open(3)
    assert "spawn_key" in repr(rng.bit_generator.seed_seq)
    copies = [copy.deepcopy(rng), pickle.loads(pickle.dumps(rng)), rng]
    assert len({(one.random(), one.spawn(1)[0].random()) for one in copies}) == 1


def reseeded(rng):
    np.random.seed(1)
    return np.random.binomial(1, 0.5, 9)


@pytest.mark.parametrize(
    ("generate", "complaint"),
    [
        (reseeded, "same data in every replication"),
        (lambda rng: np.random.default_rng(1).normal(size=9), "same data in every replication"),
        (batched(lambda rng, size: np.random.default_rng(1).random((size, 9))), "every block"),
        (lambda rng: np.random.default_rng().normal(size=9), "the generator gave two results"),
    ],
)
def test_a_generator_with_its_own_seed_or_none_is_named(generate, complaint):
    with pytest.warns(StudyWarning, match=complaint):
        Study([{}], generate, {"m": np.mean}, block_size=10).run(30, **SERIAL)


def test_an_unseeded_method_is_named():
    methods = {"sound": float, "loose": lambda x: np.random.default_rng().normal()}
    with pytest.warns(StudyWarning, match="^method 'loose' gave two results"):
        Study([{}], lambda rng: rng.normal(), methods).run(3, **SERIAL)


@pytest.mark.parametrize(
    "generate",
    [
        lambda rng: rng.binomial(1, 1e-9, 5),
        lambda rng: np.random.binomial(1, 1e-9, 5),
        batched(lambda rng, size: rng.binomial(1, 1e-9, (size, 5))),
        batched(lambda rng, size: np.random.binomial(1, 1e-9, (size, 5))),
    ],
)
def test_rare_events_may_coincide(generate):
    assert not Study([{}], generate, {"m": np.mean}).run(200, **SERIAL)["value"].any()


def test_only_a_factor_without_effect_is_named():
    def complaints(design, **options):
        study = Study(design, lambda rng, n: rng.normal(size=n), {"m": np.mean}, **options)
        with warnings.catch_warnings(record=True, action="always") as caught:
            study.run(2, **SERIAL)
        return " ".join(str(warning.message) for warning in caught)

    assert "takes the factor 'rho'," in complaints(grid(n=[3, 4], rho=[0, 0.5], tag="a"))
    assert not complaints(grid(n=3, tag="small") + grid(n=9, tag="large"))
    assert not complaints(grid(n=3, rho=[0, 0.5]), applies=lambda method, rho: True)
