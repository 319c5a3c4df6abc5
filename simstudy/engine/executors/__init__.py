"""Cut what is missing into tasks, and have them computed here, on workers or on a cluster."""
