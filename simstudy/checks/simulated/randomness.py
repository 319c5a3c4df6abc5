"""Where a simulated test takes its random numbers from, inside a study and outside."""

from typing import Any

import numpy as np

from simstudy._core.errors import require
from simstudy.engine.replication.global_streams import is_in_study


class DefaultSeed(int):
    """A number like any other to those who read it, but known not to be the user's choice."""


DEFAULT_SEED = DefaultSeed(0)


def chosen_stream(rng: np.random.Generator | None, seed: int) -> np.random.Generator | None:
    """The caller's stream, or else that of the study under way. None leaves it to ``seed``."""
    if rng is not None:
        require(
            isinstance(rng, np.random.Generator),
            "rng must be a Generator: np.random.default_rng(1)",
        )
        return rng
    if isinstance(seed, DefaultSeed) and is_in_study():
        # A study seeds the global stream for each call that draws from it.
        return np.random.default_rng(list(np.random.bytes(16)))  # noqa: NPY002
    return None


def run_options(rng: np.random.Generator | None, run: dict[str, Any]) -> dict[str, Any]:
    """The arguments of ``Study.run`` for a test that draws by a study of its own."""
    stream = chosen_stream(rng, run.get("seed", DEFAULT_SEED))
    # The outer study has the cores and the terminal.
    defaults: dict[str, Any] = {"jobs": 1, "progress": False} if is_in_study() else {}
    if stream is not None:
        defaults["seed"] = int(stream.integers(2**63))
    return defaults | run
