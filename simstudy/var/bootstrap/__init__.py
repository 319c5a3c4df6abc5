"""Resample the errors of a fit, rebuild its sample and fit it again."""
