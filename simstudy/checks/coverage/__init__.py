"""How often each kind of band covers at a user's own model."""
