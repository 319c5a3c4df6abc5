"""A run's folder: its manifest, and the records that wait there to become a cube."""
