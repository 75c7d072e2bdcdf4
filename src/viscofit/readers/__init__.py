"""One reader for every analysis: bytes in, series of SI arrays out."""

from viscofit.readers.settings import ReadOptions
from viscofit.readers.source import Upload, read
from viscofit.readers.table import Source, Table

__all__ = ["ReadOptions", "Source", "Table", "Upload", "read"]
