"""The local page: a thin layer over the library. Its routes serve the page alone and are no public interface."""
