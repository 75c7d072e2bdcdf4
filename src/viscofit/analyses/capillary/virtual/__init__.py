"""Virtual experiments: simulated readings, and studies of how well a plan does."""
