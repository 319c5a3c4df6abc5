"""VAR, VARMA and state-space processes as generators."""
