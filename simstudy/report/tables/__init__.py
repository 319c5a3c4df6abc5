"""Tables: a DataFrame or measures → a ``PrintedTable`` → LaTeX, HTML, Markdown or Excel.

The writers are our own because pandas' Styler has no panels, notes or rules under spanning heads,
and great_tables writes neither Excel nor Markdown.
"""
