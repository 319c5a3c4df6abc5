"""Read time series from files as people really save them."""

from simstudy.data.reading import read_table

__all__ = ["read_table"]
