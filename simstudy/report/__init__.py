"""Figures, LaTeX tables and self-contained pages.

Each ``plot_`` function returns a matplotlib Figure.
"""

from simstudy.report.page import Page
from simstudy.report.plots.curves import plot_heat_map, plot_measure, plot_power
from simstudy.report.plots.distribution import plot_distribution
from simstudy.report.plots.estimates import plot_estimates
from simstudy.report.plots.history import plot_components, plot_shocks
from simstudy.report.plots.nested_loop import plot_nested_loop
from simstudy.report.plots.path import plot_path
from simstudy.report.plots.pvalues import plot_discrepancy, plot_pvalues, plot_size_power
from simstudy.report.plots.responses import plot_draws, plot_responses, plot_variance_shares
from simstudy.report.plots.zipper import plot_zipper
from simstudy.report.style import save_figure
from simstudy.report.tables.journal import JournalTable, journal_table
from simstudy.report.tables.plain import latex_table

__all__ = [
    "JournalTable",
    "Page",
    "journal_table",
    "latex_table",
    "plot_components",
    "plot_discrepancy",
    "plot_distribution",
    "plot_draws",
    "plot_estimates",
    "plot_heat_map",
    "plot_measure",
    "plot_nested_loop",
    "plot_path",
    "plot_power",
    "plot_pvalues",
    "plot_responses",
    "plot_shocks",
    "plot_size_power",
    "plot_variance_shares",
    "plot_zipper",
    "save_figure",
]
