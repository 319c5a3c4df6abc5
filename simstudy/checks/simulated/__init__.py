"""Tests whose p-values are simulated or bootstrapped."""
