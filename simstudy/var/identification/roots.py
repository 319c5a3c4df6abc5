"""Long-run effects exist only if the roots that the rank leaves free are stable."""

from collections.abc import Sequence

import numpy as np

from simstudy._core.errors import SimstudyError
from simstudy.var.systems import Systems, companion, first, lag_matrices


def check_roots(systems: Systems, variables: Sequence[str], nobs: int | None) -> None:
    """With ``nobs``, a full-rank estimate is also refused for a root within 5/T of one.

    That is about where the estimate of a true unit root falls.
    """
    k = len(variables)
    sd = np.sqrt(first(systems.sigma).diagonal())
    matrices = lag_matrices(first(systems.coefficients), systems.shape) * sd / sd[:, None]
    roots, vectors = np.linalg.eig(companion(matrices))
    near = 5 / nobs if nobs and systems.rank == k else 0
    for at in np.argsort(np.abs(roots - 1))[k - systems.rank :]:
        unstable = abs(roots[at]) > 1 - 1e-8
        if unstable or abs(roots[at] - 1) < near:
            variable = variables[np.abs(vectors[:k, at]).argmax()]
            verdict = (
                "a unit root or an explosive one" if unstable else "what looks like a unit root"
            )
            raise SimstudyError(
                f"long-run effects are not defined: the model has {verdict} (modulus "
                f"{abs(roots[at]):.4f}), mostly in {variable!r}. Difference that variable or lower "
                f"the rank{'' if unstable else ', or allow a near unit root'}"
            )
