"""The coverage of intervals for impulse responses."""
