"""Studies of confidence bands, built in or a user's own, and their page."""
