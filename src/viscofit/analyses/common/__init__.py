"""What the analyses share: running the series, choosing and ranking models, and checking readings and curves."""
