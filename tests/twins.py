"""Slow, plain versions of the kernels, written from the formulas and sharing no code with them."""

import numpy as np
from scipy import linalg


def garch(z, intercept, slope, carry):
    e, h, out = 0.0, 0.0, []
    for shock in z:
        h = intercept + slope * e**2 + carry * h
        e = shock * np.sqrt(h)
        out.append(e)
    return np.array(out)


def switching_arch(z, u, intercept, slope, p, q, multiple):
    state, e, out = (1 if u[0] < (1 - q) / (2 - p - q) else 2), 0.0, []
    for shock, coin in zip(z, u[1:]):
        state = 1 if coin < (p if state == 1 else 1 - q) else 2
        e = shock * np.sqrt((1 if state == 1 else multiple) * (intercept + slope * e**2))
        out.append(e)
    return np.array(out)


def mrr(x, q=None):
    n, d = len(x), x - x.mean()
    gamma = [d[j:] @ d[: n - j] / n for j in range(n)]
    if q is None:
        rho = gamma[1] / gamma[0]
        q = min(int((1.5 * n) ** (1 / 3) * abs(2 * rho / (1 - rho**2)) ** (2 / 3)), n - 1)
    variance = gamma[0] + 2 * sum((1 - j / (q + 1)) * gamma[j] for j in range(1, q + 1))
    return np.ptp(d.cumsum()) / np.sqrt(n * variance), q


def periodogram(x, m):
    w = 2 * np.pi * np.arange(1, m + 1) / len(x)
    return w, np.abs(np.exp(-1j * np.outer(w, np.arange(len(x)))) @ x) ** 2


def ols(y, x):
    return np.linalg.lstsq(x, y)[0] if x.shape[1] else np.zeros((0, y.shape[1]))


def vecm(y, p, rank, outside, inside, beta=None):
    """Johansen's procedure; ``outside`` and ``inside`` cover the rows of the sample."""
    k, dy = y.shape[1], np.diff(y, axis=0)
    z0, z1 = dy[p - 1 :], np.c_[y[p - 1 : -1], inside]
    z2 = np.column_stack([outside, *(dy[p - 1 - j : -j] for j in range(1, p))])
    r0, r1 = z0 - z2 @ ols(z0, z2), z1 - z2 @ ols(z1, z2)
    values, vectors = linalg.eigh(r1.T @ r0 @ np.linalg.solve(r0.T @ r0, r0.T @ r1), r1.T @ r1)
    beta = vectors[:, ::-1][:, :rank] if beta is None else beta
    x = np.c_[z1 @ beta, z2]
    coefficients = ols(z0, x).T
    residuals = z0 - x @ coefficients.T
    pi = coefficients[:, :rank] @ beta.T
    gammas = [coefficients[:, rank + outside.shape[1] + j * k :][:, :k] for j in range(p - 1)]
    matrices = np.diff([-np.eye(k) - pi[:, :k], *gammas, np.zeros((k, k))], axis=0)
    drift = outside @ coefficients[:, rank : rank + outside.shape[1]].T + inside @ pi[:, k:].T
    sigma = (
        residuals.T @ residuals / (len(z0) - (rank == k) * z1.shape[1] - (rank == k) * z2.shape[1])
    )
    return {
        "A": matrices,
        "sigma": sigma,
        "u": residuals,
        "drift": drift,
        "beta": beta,
        "eigenvalues": values[::-1][:k],
    }


def rebuild(first_rows, matrices, errors):
    y = list(first_rows)
    for error in errors:
        y.append(error + sum(a @ y[-j] for j, a in enumerate(matrices, start=1)))
    return np.array(y)


def responses(matrices, impact, horizon):
    """As (response, shock, horizon), from powers of the companion matrix."""
    k = len(impact)
    f = companion(matrices)
    return np.stack([np.linalg.matrix_power(f, h)[:k, :k] @ impact for h in range(horizon + 1)], -1)


def companion(matrices):
    p, k, _ = matrices.shape
    return np.r_[np.hstack(list(matrices)), np.eye(k * (p - 1), k * p)]


def cholesky_responses(fit, horizon):
    return responses(fit["A"], np.linalg.cholesky(fit["sigma"]), horizon)
