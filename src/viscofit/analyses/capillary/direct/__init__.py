"""The direct fit: the simulated rheometer against the raw pressures. `stages` gives the order of its decisions."""
