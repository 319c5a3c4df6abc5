"""Give bootstrap errors the covariance that a fit reports."""

import numpy as np

from simstudy._core.types import Array

_SINGULAR = 1e-15


def rescaled(errors: Array, covariances: Array, sigmas: Array) -> Array:
    """Errors of shape (systems, rows, K), taken from their ``covariances`` to ``sigmas``.

    The map is the principal root of ΣC⁻¹, which does not depend on the order or the units of the
    variables. For least-squares residuals with a constant it is the number √(T/divisor).
    A system whose Σ or C is missing or singular gets NaN, so that its draws count as failed.
    """
    with np.errstate(all="ignore"):
        sd = np.sqrt(sigmas.diagonal(axis1=1, axis2=2))[:, None]
        units = sd * sd.mT
        sigmas = sigmas / units
        covariances = covariances / units
        shrinkage = covariances[:, :1, :1]
        if (np.abs(covariances / shrinkage - sigmas) < 1e-13).all():
            return errors / np.sqrt(shrinkage)
        sizes, axes = _spectrum(sigmas)
        root = axes * np.sqrt(sizes)
        whitening = axes / np.sqrt(sizes)
        sizes, axes = _spectrum(whitening.mT @ covariances @ whitening)
        stretch = (axes / np.sqrt(sizes)) @ axes.mT
        return errors @ (whitening @ stretch @ root.mT * sd / sd.mT)


def _spectrum(matrices: Array) -> tuple[Array, Array]:
    """Eigenvalues as a row, and eigenvectors. The values are NaN unless all are positive."""
    finite = np.isfinite(matrices).all(axis=(1, 2), keepdims=True)
    sizes, axes = np.linalg.eigh(np.where(finite, matrices, np.eye(matrices.shape[2])))
    sizes = sizes[:, None]
    return np.where(finite & (sizes[..., :1] > _SINGULAR), sizes, np.nan), axes
