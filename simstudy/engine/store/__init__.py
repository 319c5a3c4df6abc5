"""A run's folder: its manifest and blocks, and the cube that is assembled from them."""
