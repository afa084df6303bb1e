"""From the columns that a typed file stores to a DataFrame."""

from __future__ import annotations

import io
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...errors import BestSubsetError, import_extra
from ..cells import Cell, CellColumn, tidy
from ..columns import interpret
from ..context import ReadContext
from ..frame import FileTable, check_names
from ..limits import check_shape
from ..numbers import with_numbers_settled, without_na_values
from ..value_labels import with_labels
from . import programs
from .r_data import R_ADVICE, r_frame


def typed_table(data: bytes, kind: str, context: ReadContext) -> FileTable:
    title, reader = _READERS[kind]
    try:
        frame, labels = reader(data, context)
    except (BestSubsetError, ImportError, MemoryError):
        raise
    except Exception as error:  # Each library has errors of its own for a damaged file, and leaks others.
        cause = str(error) or "it is damaged, or holds an unusual object"
        advice = R_ADVICE if kind in ("rdata", "rds") else "Save it again, or as CSV."
        raise context.error(f"the {title} file cannot be read ({cause}). {advice}") from error
    check_shape(context, *frame.shape)
    if frame.empty:
        raise context.error("the table is empty.")
    names = [tidy(str(name)) for name in frame.columns]
    check_names(names, context)
    row_numbers = list(range(1, len(frame) + 1))
    columns = {}
    for name, (stored_name, series) in zip(names, frame.items(), strict=True):
        if labels.get(stored_name) and series.dtype.kind not in "mM":
            series = with_labels(name, series, labels[stored_name], context)
        columns[name] = _values(name, series, row_numbers, context)
    is_counted = frame.index.equals(pd.RangeIndex(len(frame))) or frame.index.equals(pd.Index(row_numbers))
    frame = pd.DataFrame(with_numbers_settled(columns, ",", context), index=None if is_counted else frame.index)
    return FileTable(frame, row_numbers if is_counted else None)


def _values(name: str, series: pd.Series, row_numbers: list[int], context: ReadContext) -> Any:
    """Columns keep their types. Text is tidied, and searched for gaps and dates, like that of any other file."""
    if isinstance(series.dtype, pd.CategoricalDtype):
        gaps = series.cat.categories.intersection(context.options.na_values)
        return (series.cat.remove_categories(gaps) if len(gaps) else series).array
    content = pd.api.types.infer_dtype(series)
    if content == "string" or context.is_factor(name):
        codes, distinct = pd.factorize(series, use_na_sentinel=False)
        cells = np.array(list(map(_cell, distinct)), dtype=object)[codes]
        return interpret(CellColumn.of(name, cells, row_numbers), context, is_typed=True)
    if content == "date":
        return pd.to_datetime(series, errors="coerce").array
    if content == "decimal" or (context.options.na_values and series.dtype.kind in "iuf"):
        return without_na_values(series.astype("Float64").to_numpy(dtype=float, na_value=np.nan), ".", context)
    return series.array


def _cell(value: Any) -> Cell:
    if pd.isna(value):
        return ""
    return float(value) if isinstance(value, float | np.floating) else str(value)


def _parquet(data: bytes, context: ReadContext) -> programs.LabelledFrame:
    parquet = import_extra("pyarrow.parquet", "files", "Reading a Parquet file")
    file = parquet.ParquetFile(io.BytesIO(data))
    check_shape(context, file.metadata.num_rows, file.metadata.num_columns)
    frame = file.read().to_pandas()
    for name, column in frame.items() if context.options.encoding else ():
        if pd.api.types.infer_dtype(column) == "bytes":
            frame[name] = column.str.decode(context.options.encoding)
    return frame, {}


_READERS: dict[str, tuple[str, Any]] = {
    "parquet": ("Parquet", _parquet),
    "stata": ("Stata", programs.stata),
    "spss": ("SPSS", programs.spss),
    "portable": ("SPSS portable", programs.spss_portable),
    "sas": ("SAS", programs.sas),
    "xport": ("SAS transport", programs.sas_transport),
    "rdata": ("R data", partial(r_frame, ".rda")),
    "rds": ("R data", partial(r_frame, ".rds")),
}
