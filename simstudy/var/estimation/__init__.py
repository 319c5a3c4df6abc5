"""Estimators of VARs, VECMs and cointegrating regressions, on plain arrays."""
