"""Systems as points that can move without changing a fit's rank or restrictions."""

import numpy as np

from simstudy._core.types import Array
from simstudy.var.estimation.estimator import Estimation
from simstudy.var.systems import Systems


class Coordinates:
    """The short-run coefficients, α and β of a system, as one vector.

    Constants are taken at the sample's means, or a small move of β would shift the whole path.
    """

    def __init__(self, estimation: Estimation) -> None:
        self._own = own = estimation.form.system
        self._common = common = estimation.common_terms
        self._variables, regressors = estimation.form.coefficients.shape
        relations = own.relation_rows()[0]
        self._short_run = regressors - relations.shape[1]
        # If β is the identity, α is Π, and the coefficients are the coordinates.
        is_identity = np.array_equal(relations, np.eye(relations.shape[1]))
        self._in_levels = estimation.beta_is_known and is_identity
        self._factor = factor = estimation.factor[:regressors, :regressors]
        self._means = np.linalg.solve(factor[:common, :common].T, factor[common:, :common].T)
        self._whitening = np.linalg.inv(np.linalg.cholesky(estimation.form.sigma))
        self._free = max(1, self._variables * estimation.specification.regressors)

    def vectors(self, systems: Systems) -> Array:
        centred = systems.centred_coefficient_rows(self._means)
        if self._in_levels:
            return centred.reshape(systems.count, -1)
        parts = (centred[:, :, : self._short_run], systems.loadings(), systems.relation_rows())
        return np.hstack([part.reshape(systems.count, -1) for part in parts])

    def systems(self, vectors: Array) -> Systems:
        count = len(vectors)
        k = self._variables
        rank = self._own.rank
        if self._in_levels:
            return self._uncentred(vectors.reshape(count, k, -1).copy())
        cuts = [k * self._short_run, k * (self._short_run + rank)]
        short_run, alpha, relations = np.split(vectors, cuts, axis=1)
        relations = relations.reshape(count, *self._own.relations.shape[1:3])
        pi = alpha.reshape(count, k, rank) @ relations
        centred = np.concatenate([short_run.reshape(count, k, self._short_run), pi], axis=2)
        return self._uncentred(centred).with_relations(relations)

    def distances(self, systems: Systems) -> Array:
        """The root mean square of the coefficients' t ratios against the fit, once decorrelated."""
        gaps = self._factor.T @ (systems.coefficients - self._own.coefficients)
        groups, k, _, width = gaps.shape
        ratios = (self._whitening @ gaps.reshape(groups, k, -1)).reshape(groups, -1, width)
        squares = np.einsum("gcl,gcl->gl", ratios, ratios).ravel()[: systems.count]
        return np.sqrt(squares / self._free)

    def _uncentred(self, rows: Array) -> Systems:
        rows[:, :, : self._common] -= rows[:, :, self._common :] @ self._means.T
        return self._own.with_coefficients(rows)
