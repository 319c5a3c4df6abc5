"""Simulation at a user's own model: the coverage of its intervals, and tests of the right size.

Each is an ordinary study, and passes further arguments such as ``jobs``, ``out`` and ``scheduler``
on to ``Study.run``. The exception is the unit-root bootstrap, which is made to be a study's method.
"""

from simstudy.checks.coverage.check import check_coverage
from simstudy.checks.coverage.recommendation import recommend
from simstudy.checks.simulated.memory import simulated_memory_test
from simstudy.checks.simulated.rank import bootstrap_rank_test, simulated_rank_test
from simstudy.checks.simulated.unit_root import bootstrap_unit_root_test

__all__ = [
    "bootstrap_rank_test",
    "bootstrap_unit_root_test",
    "check_coverage",
    "recommend",
    "simulated_memory_test",
    "simulated_rank_test",
]
