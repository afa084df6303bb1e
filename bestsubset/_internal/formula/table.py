"""The user's data, whatever holds it, as columns with names."""

from __future__ import annotations

import copy
import os
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from ..errors import BestSubsetError, unknown_name
from ..runtime.machine import available_bytes
from ..typing import Floats, Rows

_WORTH_SHARING = 2**22
"""Smaller frames are copied, so that results do not change when their owner edits them."""
_MATRIX_WORTH_SHARING = 2**17
"""The limit for a matrix is lower, since copying can take as long as a whole search of many columns."""
_ALWAYS_FITS = 2**26
_BYTES_PER_LABEL = 300


class DataTable:
    """A DataFrame or a numeric matrix, read by the text of its column names and never written to."""

    def __init__(self, data: Any, names: list[str] | None = None) -> None:
        self._data = data
        self.is_matrix = isinstance(data, np.ndarray)
        self.index = pd.RangeIndex(len(data)) if self.is_matrix else data.index
        self.n_rows = len(self.index)
        self.names = list(map(str, np.asarray(data.columns, dtype=object).tolist())) if names is None else names
        self.extra: dict[str, Any] = {}
        """Variables that have a value per row but are not behind `.`: matrices, and the caller's own arrays."""
        self._arrays = [] if self.is_matrix else _column_arrays(data)
        kinds = zip(self.names, self._arrays, strict=False)
        self.not_numeric = {name for name, array in kinds if array.dtype.kind not in "fiu"}
        """The columns whose dtype is not numeric. They may still hold numbers as text."""
        self._places: dict[str, int] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._positions() or name in self.extra

    def without_last(self, count: int) -> DataTable:
        """Without the last columns. This is far quicker than slicing a DataFrame, which matters to simulations."""
        table = copy.copy(self)
        table.names, table._arrays = self.names[:-count], self._arrays[:-count]
        table.not_numeric = self.not_numeric.intersection(table.names)
        return table

    def _positions(self) -> dict[str, int]:
        self._places = self._places or dict(zip(self.names, range(len(self.names)), strict=True))
        return self._places

    @cached_property
    def _counts(self) -> Counter[str]:
        return Counter(self.names)

    def is_unique(self, name: str) -> bool:
        return self._counts[name] == 1

    def positions(self, names: Sequence[str]) -> list[int]:
        known = self._positions()
        for name in names if len(known) < len(self.names) else ():
            if self._counts[name] > 1:
                raise BestSubsetError(f"{self._counts[name]} columns are called {name!r}. Give each its own name.")
        try:
            return [known[name] for name in names]
        except KeyError as error:
            raise unknown_name("data", error.args[0], self.names) from None

    def column(self, name: str) -> Any:
        if name in self.extra:
            return self.extra[name]
        (position,) = self.positions([name])
        return self._data[:, position] if isinstance(self._data, np.ndarray) else self._arrays[position]

    def empty_numbers(self) -> list[str]:
        """The numeric columns that hold nothing but gaps. Most others are ruled out by their first row."""
        if isinstance(self._data, np.ndarray):
            suspects = np.flatnonzero(np.isnan(self._data[0]))
            return [self.names[column] for column in suspects if np.isnan(self._data[:, column]).all()]
        return [
            name
            for name, array in zip(self.names, self._arrays, strict=True)
            if name not in self.not_numeric and pd.isna(array[0]) and pd.isna(array).all()
        ]

    def numbers(self, names: list[str]) -> Floats:
        """Numeric columns side by side, with NaN for a gap. A large float64 matrix is not copied."""
        data = self._data
        if isinstance(data, np.ndarray):
            whole = names == self.names
            is_large = data.size >= _MATRIX_WORTH_SHARING
            if whole and is_large and data.dtype == np.float64 and data.flags.forc and data.flags.aligned:
                return data
            require_room(self.n_rows, len(names))
            return np.array(data, dtype=float) if whole else data[:, self.positions(names)].astype(float, copy=False)
        positions = self.positions(names)
        require_room(self.n_rows, len(names))
        arrays = [self._arrays[position] for position in positions]
        is_large = self.n_rows * len(arrays) >= _WORTH_SHARING
        if is_large and all(type(array) is np.ndarray for array in arrays):
            is_run = positions == list(range(positions[0], positions[-1] + 1))
            part = data.iloc[:, slice(positions[0], positions[-1] + 1) if is_run else positions].to_numpy(dtype=float)
            return part if part.flags.forc else part.copy(order="K")
        block = np.empty((len(arrays), self.n_rows))
        for position, array in enumerate(arrays):
            block[position] = array if type(array) is np.ndarray else array.to_numpy(dtype=float, na_value=np.nan)
        return block.T

    def beside(self, values: Any, argument: str) -> Any:
        """Check that `values` has one entry for each row, in the rows' order."""
        values = as_array(values, argument)
        if values.ndim == 0 or len(values) != self.n_rows:
            got = "is a single value" if values.ndim == 0 else f"has {len(values):,} rows"
            raise BestSubsetError(f"{argument} {got}, but the data have {self.n_rows:,} rows. Give one value for each.")
        if not isinstance(values, np.ndarray) and not self.is_matrix and _disagree(values.index, self.index):
            raise BestSubsetError(
                f"The index of {argument} differs from that of the data, so their rows may not match. "
                "Align them, or pass .to_numpy() to pair the rows by position."
            )
        return values


def require_room(rows: int, columns: int, advice: str = "Use fewer rows or columns.") -> None:
    """Refuse a matrix that cannot fit in memory, before the system ends the process for trying."""
    needed = columns * (8 * rows + _BYTES_PER_LABEL)
    if needed > _ALWAYS_FITS and needed > (available := available_bytes()):
        raise BestSubsetError(
            f"The design matrix would have {rows:,} rows and {columns:,} columns. That needs {needed / 1e9:,.1f} GB "
            f"of memory, and {available / 1e9:,.1f} GB are available. {advice}"
        )


def as_table(data: Any, argument: str) -> DataTable:
    """Data whose columns have names."""
    if isinstance(data, Mapping):
        return _from_mapping(data, argument)
    refuse_file_name(data, argument)
    frame = as_array(data, argument)
    if isinstance(frame, pd.Series) and frame.name is not None:
        frame = frame.to_frame()
    if not isinstance(frame, pd.DataFrame):
        advice = "".join(f" Call its .{name}() first." for name in ("collect", "compute") if hasattr(data, name))
        raise BestSubsetError(
            f"{argument} must be a DataFrame, a dict of arrays or an object with .to_pandas(), "
            f"got {type(data).__name__}.{advice}"
        )
    return DataTable(frame)


def refuse_file_name(data: Any, argument: str) -> None:
    if isinstance(data, str | os.PathLike):
        raise BestSubsetError(
            f"{argument} must be the data themselves, got the name {str(data)[:200]!r}. Read a file with "
            "read_table(path), or a bundled data set with datasets.load(name)."
        )


def matrix_table(matrix: np.ndarray, names: list[str]) -> DataTable:
    """Data whose columns are known by their position."""
    if matrix.dtype.kind in "fiub":
        return DataTable(matrix, names)
    table = DataTable(pd.DataFrame(matrix).infer_objects(), names)
    table.is_matrix = True
    return table


def as_array(values: Any, argument: str) -> Any:
    """A Series, a DataFrame or a plain NumPy array."""
    if (type(values) is np.ndarray and values.dtype.names is None) or isinstance(values, (pd.Series, pd.DataFrame)):
        return values
    if isinstance(values, pd.Index | ExtensionArray):
        return pd.Series(values)
    if hasattr(values, "to_pandas"):
        return _converted(values)
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(values):
        require_room(values.shape[0], values.shape[-1], "Sparse matrices are made dense.")
        return values.astype(float).toarray()
    if isinstance(values, np.ma.MaskedArray) and values.dtype.names is None:
        values = np.ma.filled(values.astype(float if values.dtype.kind in "fiub" else object), np.nan)
    try:
        array = np.asarray(values)
    except ValueError:
        raise BestSubsetError(f"The rows of {argument} differ in length. Give a rectangular table.") from None
    if array.dtype.kind in "US" and not isinstance(values, np.ndarray):
        # NumPy would turn a NaN among words into the word "nan".
        return np.asarray(values, dtype=object)
    return array if array.dtype.names is None else pd.DataFrame(values)


def _converted(values: Any) -> Any:
    """To pandas. polars and Arrow list categories in order of appearance, so that order is kept only for a ranking."""
    data = values.to_pandas()
    if getattr(getattr(values, "schema", None), "pandas_metadata", None):
        return data
    if isinstance(data, pd.Series):
        return _as_declared(data, getattr(values, "dtype", None))
    if isinstance(data, pd.DataFrame):
        declared = dict(values.schema) if isinstance(getattr(values, "schema", None), Mapping) else {}
        for position in np.flatnonzero([isinstance(dtype, pd.CategoricalDtype) for dtype in data.dtypes]):
            data.isetitem(position, _as_declared(data.iloc[:, position], declared.get(data.columns[position])))
    return data


def _as_declared(column: pd.Series, dtype: Any) -> pd.Series:
    """An Enum of polars is a ranking, which its early releases do not tell pandas."""
    if type(dtype).__name__ == "Enum" and isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.set_categories(list(dtype.categories), ordered=True)
    return in_no_order(column)


def in_no_order(column: pd.Series) -> pd.Series:
    """With the order of its categories forgotten, unless that is a ranking."""
    if not isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.ordered:
        return column
    levels = column.dtype.categories
    spelled = pd.to_numeric(levels.map(str), errors="coerce")
    if spelled.isna().all():
        return column.astype(object)
    # The column stays categorical, because levels that spell numbers would be read as numbers if they were text.
    return column.cat.reorder_categories(levels[np.lexsort([np.argsort(levels.argsort()), spelled])])


def take(column: Any, rows: Rows) -> Any:
    """A copy of some rows, without their index."""
    column = column.array if isinstance(column, pd.Series) else column
    return column.take(rows) if column.ndim == 1 else column.take(rows, axis=0)


def take_labelled(values: Any, rows: Rows) -> Any:
    """A copy of some rows, with their index if they have one."""
    return (
        values.take(rows) if isinstance(values, pd.Series | pd.DataFrame | ExtensionArray) else np.asarray(values)[rows]
    )


def row_name(index: pd.Index, position: int) -> str:
    return f"row {index[position : position + 1].tolist()[0]!r}"


def _column_arrays(frame: pd.DataFrame) -> list[Any]:
    """Each column as a NumPy or extension array."""
    # The public way makes a Series of each column, which would be most of the cost of a small model.
    if hasattr(frame, "_iter_column_arrays"):
        return list(frame._iter_column_arrays())
    return [column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array for _, column in frame.items()]


def _disagree(one: pd.Index, other: pd.Index) -> bool:
    """Whether two indexes contradict each other. The default index 0, 1, ... contradicts only a shuffle of itself."""
    if one is other or one.equals(other):
        return False
    default = pd.RangeIndex(len(one))
    return not (one.equals(default) or other.equals(default)) or set(one) == set(other)


def _from_mapping(data: Mapping[Any, Any], argument: str) -> DataTable:
    arrays = {str(name): as_array(values, f"{argument}[{name!r}]") for name, values in data.items()}
    sized = [values for values in arrays.values() if values.ndim]
    labelled = [values.index for values in sized if not isinstance(values, np.ndarray)]
    rows = DataTable(pd.DataFrame(index=labelled[0] if labelled else pd.RangeIndex(len(sized[0]) if sized else 1)))
    columns = {}
    for name, values in arrays.items():
        values = rows.beside(values if values.ndim else np.full(rows.n_rows, values), f"{argument}[{name!r}]")
        columns[name] = values.array if isinstance(values, pd.Series) else values
    table = DataTable(pd.DataFrame({name: values for name, values in columns.items() if values.ndim == 1}, rows.index))
    table.extra = {name: values for name, values in columns.items() if values.ndim > 1}
    return table
