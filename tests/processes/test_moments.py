import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from simstudy import SimstudyError
from simstudy.processes import (
    Arch,
    ArchModel,
    FractionalNoise,
    Garch,
    SemiMarkov,
    SwitchingArch,
    calibrate,
)

D = [0.1, 0.3, 0.4, 0.49]


def assert_mean(draws, expected):
    """Rows are independent, so the error of their mean is known."""
    assert abs(draws.mean() - expected) < 4.5 * draws.std() / np.sqrt(len(draws))


@pytest.mark.parametrize(
    "process",
    [
        Arch(2, 0.25),
        Garch(0.2, 0.1, 0.7),
        SwitchingArch(3, 0.1, 0.9),
        SwitchingArch(3, 0.1, (0.2, 0.7), multiple=2.5),
        SemiMarkov(0.3, log_variance=0.5, start="stationary"),
        SemiMarkov(0.45, log_variance=0.5, shortest=2.5, start="stationary"),
    ],
    ids=str,
)
def test_variance_and_autocorrelations_of_squares(process):
    squares = process.simulate(60, np.random.default_rng(1), 40_000) ** 2
    assert_mean(squares.mean(axis=1), process.variance)
    centred = squares - process.variance
    for lag, rho in enumerate(process.squared_acf(4), start=1):
        assert_mean(
            (centred[:, lag:] * (centred[:, :-lag] - rho * centred[:, lag:])).mean(axis=1), 0
        )


@pytest.mark.parametrize("d", [-0.3, 0, 0.45])
def test_fractional_noise_has_the_exact_covariances(d):
    from scipy.special import gamma

    process = FractionalNoise(d)
    x = process.simulate(31, np.random.default_rng(1), 40_000)
    assert_mean(x[:, 0] ** 2, gamma(1 - 2 * d) / gamma(1 - d) ** 2)
    for lag in (1, 30):
        rho = gamma(1 - d) * gamma(d + lag) / (gamma(d) * gamma(1 - d + lag)) if d else 0
        assert process.acf(30)[lag - 1] == pytest.approx(rho)
        assert_mean(x[:, 0] * x[:, lag], rho * process.variance)


def test_rounding_and_start_of_the_semi_markov_process():
    assert SemiMarkov(0.1).level_acf(1) == pytest.approx(0.649, abs=5e-4)
    assert SemiMarkov(0.1).level_acf(1, rounded=False) == pytest.approx(0.551, abs=1e-3)
    rng = np.random.default_rng(2)
    for start, chance in (
        ("stationary", SemiMarkov(0.49).level_acf(49)[-1]),
        ("renewal", (0.99 / 49) ** 1.02),
    ):
        paths = [SemiMarkov(0.49, start=start).levels(50, rng) for _ in range(3000)]
        assert_mean(np.ptp(paths, axis=1) == 0, chance)


def test_processes_share_their_shocks():
    signs = [
        np.sign(p.simulate(50, np.random.default_rng(1), 3))
        for p in (Arch(1, 0.5), SwitchingArch(1, 0.2, 0.5), SemiMarkov(0.3))
    ]
    assert_array_equal(signs[0], signs[1])
    assert_array_equal(signs[0], signs[2])


def test_an_arch_model_follows_the_given_stream():
    from arch.univariate import GARCH, StudentsT

    process = ArchModel(GARCH(), [0.2, 0.05, 0.75], StudentsT(), [12], burn_in=50)
    x = process.simulate(100, np.random.default_rng(1), 300)
    assert_array_equal(x[:2], process.simulate(100, np.random.default_rng(1), 2))
    assert_mean((x**2).mean(axis=1), 1)


def test_calibrations_against_the_published_equations():
    assert_allclose(
        [calibrate("arch", d, None, "solved").slope for d in D],
        [0.3226, 0.4576, 0.5466, 0.6416],
        atol=6e-5,
    )
    solved = [calibrate("switching_arch", d, 0.5, "solved").slope for d in D]
    assert_allclose(solved, [0.2057, 0.2859, 0.3376, 0.3919], atol=6e-5)
    printed = [calibrate("switching_arch", 0.49, stay) for stay in (0.3, 0.5, 0.7, 0.9)]
    assert printed[0].intercept == pytest.approx(4.0038, abs=1e-4)
    assert_allclose([p.variance for p in printed], [10.234, 10.532, 10.965, 11.656], atol=6e-4)
    assert_allclose(
        [p.squared_acf(5).sum() for p in printed], [0.673, 0.743, 0.873, 1.106], atol=6e-4
    )


@pytest.mark.parametrize("d", D)
@pytest.mark.parametrize("stay", [0.3, 0.9])
def test_the_exact_calibration_matches_exact_moments(d, stay):
    for name in ("arch", "switching_arch"):
        process = calibrate(name, d, stay, "exact")
        assert process.variance == pytest.approx(np.exp(2.5))
        assert process.squared_acf(5, formal=True).sum() == pytest.approx(
            SemiMarkov(d).squared_acf(5).sum()
        )


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Arch(1, 1.2), "slope"),
        (lambda: Arch(-1, 0.2), "intercept"),
        (lambda: Arch(1, 0.64).squared_acf(5), "no fourth moment"),
        (lambda: SwitchingArch(1, 0.9, 0.5), "finite variance"),
        (lambda: SwitchingArch(1, 0.2, 1.5), "stay"),
        (lambda: SemiMarkov(0.5), "d must"),
        (lambda: FractionalNoise(np.nan), "d must"),
        (lambda: calibrate("arch", 0.2), "'solved' or 'exact'"),
        (lambda: Arch(1, 0.2).simulate(10, 1), "rng"),
    ],
)
def test_impossible_parameters(make, cause):
    with pytest.raises(SimstudyError, match=cause):
        make()
