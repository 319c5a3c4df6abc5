"""Random systems for property tests."""

import numpy as np

from simstudy.var import VarProcess


def random_process(seed, k, lags, rank, **options):
    """Stable apart from its K − rank unit roots."""
    rng = np.random.default_rng(seed)
    while True:
        beta = np.eye(k, rank) + 0.5 * rng.standard_normal((k, rank))
        alpha = -0.4 * np.linalg.pinv(beta).T + 0.1 * rng.standard_normal((k, rank))
        gammas = 0.3 * rng.standard_normal((lags - 1, k, k)) / np.sqrt(k * lags)
        root = np.eye(k) + 0.3 * rng.standard_normal((k, k))
        process = VarProcess.from_vecm(alpha, beta, gammas, root @ root.T, **options)
        if np.abs(process.roots[k - rank :]).max(initial=0) < 0.9 and np.linalg.cond(root) < 8:
            return process


def sample(seed, k, lags, rank, rows=80):
    return random_process(seed, k, lags, rank).simulate(rows, np.random.default_rng(seed))
