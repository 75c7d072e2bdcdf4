"""From a file to the readings of one sample."""
