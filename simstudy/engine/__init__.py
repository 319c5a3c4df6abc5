"""Designs, random streams, blocks, scheduling and storage. Knows no econometrics."""
