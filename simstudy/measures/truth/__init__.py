"""Line a truth up with the estimates or limits of each method in each cell."""
