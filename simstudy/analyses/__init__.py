"""What the commands compute from a user's file, and the files they write. Nothing is public."""
