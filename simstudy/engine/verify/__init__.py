"""Check that a run can finish, and that its replications repeat."""
