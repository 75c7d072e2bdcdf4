"""Virtual experiments: finding a plan, simulated readings, and studies of how well a plan does."""
