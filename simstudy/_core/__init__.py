"""What every layer shares: errors, types, the JIT and its vector type."""
