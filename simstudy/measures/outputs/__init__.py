"""Find the outputs that a measure reads, however a method returned them."""
