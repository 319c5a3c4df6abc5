"""The coverage of intervals for impulse responses. Its page is that of any study of bands."""

from simstudy.studies.coverage.study import coverage_study

__all__ = ["coverage_study"]
