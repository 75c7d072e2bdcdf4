"""Table in, Result out."""
