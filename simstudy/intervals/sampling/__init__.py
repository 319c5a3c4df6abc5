"""Draws of a quantity, from a bootstrap or a posterior, and their corrections."""
