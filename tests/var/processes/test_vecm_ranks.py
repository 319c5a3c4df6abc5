"""Loadings of a lower rank than the relations, down to none."""

import numpy as np
import pytest

from simstudy import SimstudyError
from simstudy.var import VarProcess

BETA = np.array([[1.0, 0], [-1, 1], [0, -1]])
GAMMA = np.array([[0.3, 0.1, 0], [0, 0.2, 0], [0.1, 0, -0.2]])
SIGMA = np.array([[1, 0.3, 0], [0.3, 4, 0.5], [0, 0.5, 0.25]])
LOADINGS = np.array([-0.3, 0.1, 0.05])


@pytest.mark.parametrize(
    ("alpha", "beta", "rank"),
    [
        (np.zeros((3, 2)), BETA, 0),
        (np.full((3, 2), 3e-17), BETA, 0),  # the zero of a computed grid
        (np.zeros((3, 1)), np.zeros((3, 1)), 0),
        (np.zeros((3, 0)), np.zeros((3, 0)), 0),
        (np.outer(LOADINGS, [1, 0]), BETA, 1),
        (np.outer(LOADINGS, [1, 0.5]), BETA, 1),
        (np.outer(LOADINGS, [1, 1]), BETA * [1, 0], 1),
    ],
)
def test_responses_and_long_run_effects_follow_the_recursion(alpha, beta, rank):
    process = VarProcess.from_vecm(alpha, beta, GAMMA, SIGMA)
    levels = [np.zeros((3, 3)), np.linalg.cholesky(SIGMA)]
    for _ in range(300):
        change = alpha @ beta.T @ levels[-1] + GAMMA @ (levels[-1] - levels[-2])
        levels.append(levels[-1] + change)
    assert process.rank == rank
    np.testing.assert_allclose(process.responses(8), np.dstack(levels[1:10]), atol=1e-12)
    np.testing.assert_allclose(process.identify().long_run, levels[-1], atol=1e-9)
    product = process.alpha.to_numpy() @ process.beta.to_numpy().T
    np.testing.assert_allclose(product, alpha @ beta.T, atol=1e-12)


def test_no_loadings_give_random_walks():
    process = VarProcess.from_vecm([[0.0], [0.0]], [[1], [-1]])
    samples, shocks = process.with_shocks(50, np.random.default_rng(1), 2)
    np.testing.assert_allclose(np.diff(samples, axis=1), shocks[:, 1:], atol=1e-12)


def test_the_relation_that_is_left_keeps_its_normalisation():
    process = VarProcess.from_vecm(np.outer(LOADINGS, [1, 0]), 2 * BETA)
    np.testing.assert_allclose(process.beta, 2 * BETA[:, :1])


def test_a_repeated_relation_is_refused():
    with pytest.raises(SimstudyError, match="independent columns"):
        VarProcess.from_vecm(np.outer(LOADINGS, [1, 0]), BETA[:, [0, 0]])
