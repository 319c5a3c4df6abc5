"""Compute one block of replications, and record its outputs, failures and warnings."""
