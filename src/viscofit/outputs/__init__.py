"""A Result as text, figures, a report, files and solver cards. Each is written once, for every analysis."""
