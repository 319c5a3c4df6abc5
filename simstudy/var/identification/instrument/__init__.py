"""An external instrument: the scheme, its first stage, and the errors of its estimates."""
