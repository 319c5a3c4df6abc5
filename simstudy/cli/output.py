"""Printing."""

import pandas as pd


def show(caption: str, table: pd.DataFrame) -> None:
    print(f"\n{caption}\n{table.to_string(float_format='{:z.4g}'.format, na_rep='')}")
