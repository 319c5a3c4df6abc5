"""Hypothesis tests on a fitted VAR."""
