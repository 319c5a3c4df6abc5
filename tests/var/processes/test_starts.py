"""Default starts are stationary; stated ones, and those that were long enough, are from zero."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from simstudy.processes import Arch, ArchModel, FractionalNoise, Garch, SwitchingArch
from simstudy.var import StateSpaceProcess, VarmaProcess, VarProcess

rng = np.random.default_rng
SIZE = 10_000
PERSISTENT_GARCH = Garch(0.01, 0.03, 0.968)


def assert_moments(values, mean, variance):
    squares = (values - mean) ** 2
    assert abs(values.mean() - mean) < 4 * np.sqrt(variance / len(values))
    assert abs(squares.mean() - variance) < 4 * squares.std() / np.sqrt(len(values))


@pytest.mark.parametrize(
    ("process", "mean", "variance"),
    [
        (VarProcess(0.99, intercept=1), 100, 1 / (1 - 0.99**2)),
        (VarProcess(-0.99999), 0, 1 / (1 - 0.99999**2)),
        (VarProcess(0.9, intercept=1e9), 1e10, 1 / 0.19),
        (VarProcess([[[1.998]], [[-(0.999**2)]]]), 0, (1 + 0.999**2) / (1 - 0.999**2) ** 3),
        (VarmaProcess(0.999, 0.5, intercept=1), 1000, 1 + 1.499**2 / (1 - 0.999**2)),
        (StateSpaceProcess(0.999, 1, mean=5, measurement_sd=2), 5, 4 + 1 / (1 - 0.999**2)),
        (VarProcess(0, errors=PERSISTENT_GARCH), 0, 1),
    ],
)
def test_the_first_value_has_the_stationary_moments(process, mean, variance):
    assert_moments(process.simulate(1, rng(1), SIZE).ravel(), mean, variance)


def test_a_cointegrating_relation_starts_stationary():
    process = VarProcess.from_vecm([-0.001, 0.002], [1, -1], intercept=[0.4, 0.1])
    gap = process.simulate(1, rng(1), SIZE)[:, 0] @ [1, -1]
    assert_moments(gap, 100, 2 / (1 - 0.997**2))


@pytest.mark.parametrize(
    "build",
    [
        lambda **options: VarProcess(0.9, intercept=1, **options),
        lambda **options: VarProcess([[1, 0], [0.5, 0.5]], intercept=1, **options),
        lambda **options: VarProcess([[[3]], [[-3]], [[1]]], **options),
        lambda **options: VarProcess(1.01, **options),
        lambda **options: Garch(0.05, 0.15, 0.8, **options),
        lambda **options: Arch(1, 0.99999, **options),
    ],
)
def test_a_long_enough_default_changes_no_number(build):
    assert_array_equal(build().simulate(5, rng(1), 3), build(burn_in=200).simulate(5, rng(1), 3))


def test_a_stated_burn_in_is_obeyed():
    first = VarProcess(0.99, intercept=1, burn_in=200).simulate(1, rng(1), SIZE).ravel()
    assert_moments(first, 100 * (1 - 0.99**201), (1 - 0.99**402) / (1 - 0.99**2))
    stated = Garch(0.01, 0.03, 0.968, burn_in=200)
    assert_moments(stated.simulate(1, rng(1), SIZE).ravel(), 0, 5 * (1 - 0.998**201))
    assert PERSISTENT_GARCH.burn_in == 200
    assert len({stated, PERSISTENT_GARCH}) == 2
    assert Garch(1, 0.1, 0.8) == Garch(1, 0.1, 0.8, burn_in=200)


@pytest.mark.parametrize("parameters", [(0.01, 0.03, 0.968), (1, 0.1, 0.89999), (1, 0.2, 0.799)])
def test_garch_starts_with_the_law_that_it_ends_with(parameters):
    from scipy.stats import ks_2samp

    sizes = np.abs(Garch(*parameters).simulate(2500, rng(1), 4000))
    assert ks_2samp(sizes[:, :20].mean(axis=1), sizes[:, -20:].mean(axis=1)).pvalue > 0.001


def test_switching_arch_forgets_its_start_even_at_the_edge():
    process = SwitchingArch(1, 0.52, 0.95)
    sizes = np.log(np.abs(process.simulate(1000, rng(1), 4000)))
    change = sizes[:, -1] - sizes[:, 0]
    assert abs(change.mean()) < 4 * change.std() / np.sqrt(len(change))


def test_autocorrelated_errors_lengthen_the_burn_in_or_warn():
    errors = FractionalNoise(0.3)
    lags = np.arange(1, 20_000)
    variance = (1 + 2 * errors.acf(len(lags)) @ 0.995**lags) / (1 - 0.995**2)
    assert_moments(VarProcess(0.995, errors=errors).simulate(1, rng(1), 1500).ravel(), 0, variance)
    with pytest.warns(UserWarning, match="longer burn_in"):
        VarProcess(0.99999, errors=errors).simulate(1, rng(1))


def test_arch_models_lengthen_the_burn_in_or_warn():
    from arch.univariate import GARCH

    def first(parameters, **options):
        return ArchModel(GARCH(), parameters, **options).simulate(3, rng(1))

    assert_array_equal(first([0.1, 0.1, 0.8]), first([0.1, 0.1, 0.8], burn_in=500))
    # Half of the doubling is left after 350 steps, and 1% after 2,300.
    assert_allclose(first([0.1, 0.001, 0.997]), first([0.1, 0.001, 0.997], burn_in=4000))
    with pytest.warns(UserWarning, match="depends on its start"):
        first([0.1, 0.001, 0.99899])
