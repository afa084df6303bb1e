"""Files as people save them, read into DataFrames."""

from .context import FileWarning, ReadContext, ReadOptions
from .read import read_file, read_table
from .value_labels import ValueLabel

__all__ = ["FileWarning", "ReadContext", "ReadOptions", "ValueLabel", "read_file", "read_table"]
