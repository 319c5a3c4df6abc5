"""Tables: a DataFrame or arranged measures → a ``Table`` → LaTeX, HTML, Markdown or Excel.

The writers are our own because pandas' Styler has no panels, notes or rules under spanning heads,
and great_tables writes neither Excel nor Markdown.
"""
