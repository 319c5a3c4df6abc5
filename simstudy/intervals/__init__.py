"""Confidence intervals and joint bands for impulse responses and variance shares."""

from simstudy.intervals.bootstrapped import Bootstrapped
from simstudy.intervals.intervals import Intervals
from simstudy.intervals.method import Band, Method
from simstudy.intervals.problem import Problem
from simstudy.intervals.rules.asymptotic import Asymptotic
from simstudy.intervals.rules.corrected_var import AugmentedVar, BiasCorrected
from simstudy.intervals.rules.local_projection import LocalProjection
from simstudy.intervals.sampling.bootstrap_design import World
from simstudy.intervals.sampling.draws import Draws
from simstudy.var.bootstrap.refit import Picks

__all__ = [
    "Asymptotic",
    "AugmentedVar",
    "Band",
    "BiasCorrected",
    "Bootstrapped",
    "Draws",
    "Intervals",
    "LocalProjection",
    "Method",
    "Picks",
    "Problem",
    "World",
]
