"""The cube: its layout, its assembly from stored records, and what is read from it."""
