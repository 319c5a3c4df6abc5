"""Compute tasks in this process, on joblib's workers or on a Dask cluster."""
