"""Files as people save them, read into DataFrames."""

from .read import Table, read, read_table
from .reading import FileWarning, Options, Reading

__all__ = ["FileWarning", "Options", "Reading", "Table", "read", "read_table"]
