"""Gursel (2002), chapter 1: size and power of the MRR and GPH tests."""
