"""Confidence intervals and joint bands for impulse responses and variance shares."""

from simstudy.intervals.draws import Draws
from simstudy.intervals.intervals import Intervals

__all__ = ["Draws", "Intervals"]
