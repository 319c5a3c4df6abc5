"""Call the user's functions, and record their outputs, failures, warnings and times."""
