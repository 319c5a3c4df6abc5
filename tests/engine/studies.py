"""Small studies that the engine's tests share."""

import numpy as np
import xarray as xr

from simstudy import Study, batched, grid


def noise(rng, n, mean=0.0):
    return mean + rng.standard_normal(n)


def z_test(x):
    from scipy.special import ndtr

    z = x.mean() * np.sqrt(len(x))
    return {"statistic": z, "pvalue": ndtr(-z)}


def resampled_mean(x, rng):
    return rng.choice(x, len(x)).mean()


def fragile(x):
    if x[0] > 1.5:
        raise RuntimeError("too large")
    return xr.DataArray(x[:3], {"lag": [1, 2, 3]})


@batched
def weighted(x):
    return {"total": x @ np.linspace(0, 1, x.shape[1])}


def mixed(**options):
    """Every kind of method, on a design that is not a grid."""
    methods = {"z": z_test, "resampled": resampled_mean, "fragile": fragile, "weighted": weighted}
    design = grid(n=[5, 9], mean=[0, 0.5]) + grid(n=7)
    return Study(
        design, noise, methods, **{"name": "mixed", "block_size": 10, "truth": true_mean} | options
    )


def true_mean(mean):
    return mean or 0.0
