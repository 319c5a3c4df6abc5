"""The robust band, and the intervals and models that only it uses."""
