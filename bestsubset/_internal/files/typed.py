"""Formats that store typed columns: Parquet, and the files of Stata, SPSS, SAS and R."""

from __future__ import annotations

import io
import re
import tempfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BestSubsetError, import_extra
from .cells import Cell, Column, tidy
from .columns import interpret
from .frame import Table, check_names
from .limits import check_shape
from .numbers import with_numbers_settled, without_codes
from .r_data import r_frame
from .reading import Reading, quoted

ValueLabels = Mapping[str, Mapping[Any, str]]
"""By column, the label of each value that has one."""

_NO_ANSWER = re.compile(
    r"(?i)refus|missing|unknown|\b(don.?t|do not|not) (know|appl|ask|answer|ascert|stated|sure)|no (answer|response)|"
    r"inapplic|^(n/?a|n\.a\.|dk|iap|niu)$"
)


def typed_table(data: bytes, kind: str, reading: Reading) -> Table:
    title, reader = _READERS[kind]
    try:
        frame, labels = reader(data, reading)
    except (BestSubsetError, ImportError, MemoryError):
        raise
    except Exception as error:  # Each library has errors of its own for a damaged file, and leaks others.
        cause = str(error) or "it is damaged, or holds an unusual object"
        raise reading.error(f"the {title} file cannot be read ({cause}). Save it again, or as CSV.") from error
    check_shape(reading, *frame.shape)
    if frame.empty:
        raise reading.error("the table is empty.")
    names = [tidy(str(name)) for name in frame.columns]
    check_names(names, reading)
    row_numbers = list(range(1, len(frame) + 1))
    columns = {}
    for name, (stored_name, series) in zip(names, frame.items(), strict=True):
        if labels.get(stored_name):
            series = _with_labels(name, series, labels[stored_name], reading)
        columns[name] = _values(name, series, row_numbers, reading)
    is_counted = frame.index.equals(pd.RangeIndex(len(frame))) or frame.index.equals(pd.Index(row_numbers))
    frame = pd.DataFrame(with_numbers_settled(columns, ",", reading), index=None if is_counted else frame.index)
    return Table(frame, row_numbers if is_counted else None)


def _with_labels(name: str, series: pd.Series, labels: Mapping[Any, str], reading: Reading) -> pd.Series:
    """A factor if every value has a label. A scale with labels at its ends alone stays a column of numbers."""
    gaps = set(reading.options.na_values)
    codes = [code for code, label in labels.items() if {tidy(label), _text_of(code)} & gaps]
    series = series.mask(series.isin(codes)) if codes else series
    used = sorted(series.dropna().unique())
    bare = [value for value in used if value not in labels]
    answers = [value for value in used if value in labels and not _NO_ANSWER.search(labels[value])]
    if used and (not bare or reading.is_factor(name)):
        levels = {value: tidy(labels.get(value, "")) or _text_of(value) for value in used}
        return series.map(levels).astype(pd.CategoricalDtype(list(dict.fromkeys(levels.values())), ordered=True))
    if series.dtype.kind not in "iuf" or not reading.is_needed(name):
        return series
    for value in used:
        if value not in labels or labels[value] in reading.options.literal:
            continue
        place = f"{quoted(labels[value])} in row {int(np.argmax(series == value)) + 1} of column {quoted(name)}"
        as_gap, as_number = (reading.spell(option, [labels[value]]) for option in ("na_values", "literal"))
        if value not in answers:
            raise reading.error(
                f"{place} is the label of {value:g}, among numbers. Make it a gap with {as_gap}, or keep the number "
                f"with {as_number}."
            )
        reach = max(bare[-1] - bare[0], 2)
        if value < 0 <= bare[0] or not bare[0] - reach <= value <= bare[-1] + reach:
            reading.warn(
                f"{place} was read as its code, {value:g}. {as_number} confirms that; {as_gap} makes it a gap."
            )
    return series


def _text_of(value: Any) -> str:
    return tidy(value if isinstance(value, str) else float(value))


def _values(name: str, series: pd.Series, row_numbers: list[int], reading: Reading) -> Any:
    """Columns keep their types. Text is tidied, and searched for gaps and dates, like that of any other file."""
    if isinstance(series.dtype, pd.CategoricalDtype):
        return series.cat.remove_categories(series.cat.categories.intersection(reading.options.na_values)).array
    content = pd.api.types.infer_dtype(series)
    if content == "string" or reading.is_factor(name):
        codes, distinct = pd.factorize(series, use_na_sentinel=False)
        cells = np.array(list(map(_cell, distinct)), dtype=object)[codes]
        return interpret(Column.of(name, cells, row_numbers), reading, is_typed=True)
    if content == "date":
        return pd.to_datetime(series, errors="coerce").array
    if content == "decimal" or (reading.options.na_values and series.dtype.kind in "iuf"):
        return without_codes(series.astype("Float64").to_numpy(dtype=float, na_value=np.nan), ".", reading)
    return series.array


def _cell(value: Any) -> Cell:
    if pd.isna(value):
        return ""
    return float(value) if isinstance(value, float | np.floating) else str(value)


def _parquet(data: bytes, reading: Reading) -> tuple[pd.DataFrame, ValueLabels]:
    parquet = import_extra("pyarrow.parquet", "files", "Reading a Parquet file")
    file = parquet.ParquetFile(io.BytesIO(data))
    check_shape(reading, file.metadata.num_rows, file.metadata.num_columns)
    return file.read().to_pandas(), {}


def _stata(data: bytes, reading: Reading) -> tuple[pd.DataFrame, ValueLabels]:
    """By pandas, so that it needs no extra. pandas has no public way to tell the size, or a column's set of labels."""
    with pd.read_stata(io.BytesIO(data), convert_categoricals=False, iterator=True) as reader:
        n_columns = len(reader.variable_labels())
        check_shape(reading, reader._nobs, n_columns)
        frame = reader.read()
        sets = reader.value_labels()
        return frame, {name: sets.get(chosen, {}) for name, chosen in zip(frame, reader._lbllist, strict=True)}


def _by_readstat(function: str, data: bytes, reading: Reading) -> tuple[pd.DataFrame, ValueLabels]:
    """Values that the file declares as missing become gaps."""
    read = getattr(import_extra("pyreadstat", "files", "Reading an SPSS or SAS file"), function)
    if reading.options.encoding is not None and function != "read_por":
        read = partial(read, encoding=reading.options.encoding)
    # Older releases read only from a path.
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "data")).write_bytes(data)
        _, about = read(str(path), metadataonly=True)
        check_shape(reading, about.number_rows or 0, about.number_columns)
        frame, about = read(str(path))
    return frame, about.variable_value_labels


_READERS: dict[str, tuple[str, Any]] = {
    "parquet": ("Parquet", _parquet),
    "stata": ("Stata", _stata),
    "spss": ("SPSS", partial(_by_readstat, "read_sav")),
    "portable": ("SPSS portable", partial(_by_readstat, "read_por")),
    "sas": ("SAS", partial(_by_readstat, "read_sas7bdat")),
    "xport": ("SAS transport", partial(_by_readstat, "read_xport")),
    "rdata": ("R data", partial(r_frame, ".rda")),
    "rds": ("R data", partial(r_frame, ".rds")),
}
