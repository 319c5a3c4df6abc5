"""Batches of systems and of samples: a point estimate, or a thousand draws.

Their fields are packed for the kernels. Their methods take and give plain arrays whose first axis
counts the systems or samples, and are all that the layers above ``var`` use.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simstudy._core.lanes import pack, unpack
from simstudy._core.types import Array
from simstudy.var.kernels.impact import long_run_multipliers
from simstudy.var.kernels.recursion import residuals_of
from simstudy.var.kernels.shape import Shape, offsets
from simstudy.var.kernels.stability import stability_margins

_TRUSTED_MARGIN = 1e-13


@dataclass(frozen=True, eq=False)
class Systems:
    """Many reduced forms, such as a bootstrap's estimates.

    ``coefficient_rows()``, ``covariances()`` and ``explosive`` give arrays whose first axis counts
    the systems, and ``with_coefficients`` makes others.

    The fields are packed for the kernels. ``relations`` holds β′, and may have one group for all.
    ``selector`` is a matrix with selector × β = I, so that α = Π × selector′.
    """

    shape: Shape
    count: int
    coefficients: Array
    sigma: Array
    relations: Array
    selector: Array
    unit_impacts: Array | None = None  # Γ₀⁻¹ of a model with contemporaneous terms
    subset_estimates: Array | None = None
    from_sample: Array | None = None  # what a scheme has read from each system's own sample

    @property
    def rank(self) -> int:
        return len(self.selector)

    @cached_property
    def alpha(self) -> Array:
        start, _, end = offsets(self.shape)
        return np.ascontiguousarray(self.selector @ self.coefficients[:, :, start:end])

    @cached_property
    def multipliers(self) -> Array:
        return long_run_multipliers(
            self.coefficients, self.alpha, self.relations, self.sigma, self.shape
        )

    @cached_property
    def explosive(self) -> Array:
        """Whether each system has a root of modulus 1 or more that its rank does not impose."""
        unit_roots = self.shape.variables - self.rank
        margins = stability_margins(self.coefficients, self.shape, unit_roots).ravel()[: self.count]
        verdicts = margins < 0
        finite = np.isfinite(self.coefficients.sum(axis=(1, 2))).ravel()[: self.count]
        doubtful = finite & ~(np.abs(margins) > _TRUSTED_MARGIN)
        if doubtful.any():
            matrices = lag_matrices(unpack(self.coefficients, self.count)[doubtful], self.shape)
            roots = free_roots(np.linalg.eigvals(companion(matrices)), unit_roots)
            verdicts[doubtful] = (np.abs(roots) >= 1).any(axis=-1)
        return verdicts & finite

    def with_coefficients(self, coefficients: Array) -> "Systems":
        """The same Σ and β with other coefficients, of shape (count, K, regressors)."""
        return replace(self, count=len(coefficients), coefficients=pack(coefficients))

    def with_covariances(self, sigmas: Array) -> "Systems":
        """The same coefficients with another Σ each, and no current regressors."""
        return replace(self, sigma=pack(sigmas), unit_impacts=None)

    def with_from_sample(self, values: Array) -> "Systems":
        """The same with what a scheme has read from each sample, as (count, ...)."""
        return replace(self, from_sample=pack(values))

    def with_relations(self, relations: Array) -> "Systems":
        return replace(self, relations=pack(relations))

    def without_last_lag(self) -> "Systems":
        """The same with A_p set to zero, for systems of full rank."""
        change = np.zeros_like(matrices := self.lag_matrices())
        change[:, -1] = matrices[:, -1]
        return self.with_coefficients(
            self.coefficient_rows() - coefficient_changes(change, self.shape)
        )

    def coefficient_rows(self) -> Array:
        """As (count, K, regressors): outside terms, lagged differences, inside terms, levels."""
        return unpack(self.coefficients, self.count)

    def centred_coefficient_rows(self, means: Array) -> Array:
        """The same if the other regressors are taken less ``means`` times the first ones."""
        centred = self.coefficients.copy()
        centred[:, :, : len(means)] += means @ self.coefficients[:, :, len(means) :]
        return unpack(centred, self.count)

    def lag_matrices(self) -> Array:
        """A_1 … A_p in levels, as (count, lag, K, K)."""
        return lag_matrices(self.coefficient_rows(), self.shape)

    def covariances(self) -> Array:
        return unpack(self.sigma, self.count)

    def loadings(self) -> Array:
        """α, as (count, K, rank)."""
        return unpack(self.alpha, self.count)

    def relation_rows(self) -> Array:
        """β′, as (count, rank, inside terms and levels)."""
        each = np.broadcast_to(self.relations, (len(self.coefficients), *self.relations.shape[1:]))
        return unpack(each, self.count)


@dataclass(frozen=True, eq=False)
class Samples:
    """Packed series of one length, each beginning with the lags of its first regression."""

    packed: Array
    count: int

    @classmethod
    def of(cls, values: Array) -> "Samples":
        """From (count, rows, variables)."""
        return cls(pack(values.mT), len(values))

    def values(self) -> Array:
        """As (count, rows, variables)."""
        return unpack(self.packed, self.count).mT

    def residuals(self, systems: Systems, terms: Array) -> Array:
        found = residuals_of(systems.coefficients, terms, systems.shape, self.packed)
        return unpack(found, self.count).mT


def first(packed: Array) -> Array:
    """The first system's array."""
    return packed[0, ..., 0].copy()


def lag_matrices(coefficients: Array, shape: Shape) -> Array:
    """A_1 … A_p as (..., lag, K, K), from coefficients in error-correction form."""
    k = shape.variables
    start, levels, end = offsets(shape)
    blocks = [-np.eye(k) - coefficients[..., levels:end]]
    blocks += [coefficients[..., at : at + k] for at in range(shape.outside, start, k)]
    return np.diff(np.stack(blocks, axis=-3), axis=-3, append=0)


def coefficient_changes(changes: Array, shape: Shape) -> Array:
    """Changes in A_1 … A_p, as (count, lag, K, K), in error-correction form."""
    start, levels, end = offsets(shape)
    later_lags = changes[:, ::-1].cumsum(axis=1)[:, ::-1]
    rows = np.zeros((len(changes), shape.variables, end))
    differences = rows[..., shape.outside : start]
    differences[:] = -np.moveaxis(later_lags[:, 1:], 1, 2).reshape(differences.shape)
    rows[..., levels:] = later_lags[:, 0]
    return rows


def companion(matrices: Array) -> Array:
    *batch, p, k, _ = matrices.shape
    result = np.zeros((*batch, k * p, k * p))
    result[..., :k, :] = np.moveaxis(matrices, -3, -2).reshape(*batch, k, k * p)
    result[..., k:, : k * (p - 1)] = np.eye(k * (p - 1))
    return result


def free_roots(roots: Array, unit_roots: int) -> Array:
    """The roots without those nearest to one, which the rank imposes."""
    return np.take_along_axis(roots, np.argsort(np.abs(roots - 1))[..., unit_roots:], axis=-1)
