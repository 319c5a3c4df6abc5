"""Hypothesis tests and lag selection, for a fitted VAR and for its data."""
