"""The measures themselves, by subject."""
