"""Between a cube and a long table with a row for each replication and method."""
