"""The ``plot_`` functions, a file for each kind of figure."""
