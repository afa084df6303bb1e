"""`read_table`, which passes a file to the reader of its format."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import IO, Any, get_args

import pandas as pd

from ..errors import BestSubsetError, emit
from .context import ReadContext, ReadOptions, as_tuple
from .encoding import as_utf8
from .frame import FileTable, grid_table
from .layout import rows_named
from .source import Format, load
from .summary_rows import find_summary_rows
from .text.delimited import text_grid
from .typed.table import typed_table
from .workbook import workbook_grid

# Options that would change the result in silence if a format ignored them.
_FORMATS_OF = {
    "sheet": (("workbook", "rdata", "rds"), "workbooks and R data files"),
    "encoding": (set(get_args(Format)) - {"portable"}, "formats other than SPSS's portable one"),
    "header_row": (("text", "workbook"), "text files and workbooks"),
    "skip_rows": (("text", "workbook"), "text files and workbooks"),
}


def read_table(
    path: str | os.PathLike[str] | IO[Any],
    *,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    skip_rows: int | Iterable[int] = (),
    na_values: str | float | Iterable[str | float] = (),
    literal: str | Iterable[str] = (),
    factors: str | Iterable[str] = (),
    date_order: str | None = None,
) -> pd.DataFrame:
    """Read a data file into a DataFrame.

    The format, encoding, separator, decimal mark and header are found from the content. Titles, empty rows and spaces
    around values are dropped, and R's row names become the index. Where a file can be read in two ways, an error or a
    warning names the cell and the keyword that settles it. Nothing in a file is ever evaluated.

    Parameters
    ----------
    path : str, path or open file
        CSV, TSV, space-aligned text, a Markdown table, Stata or SAS (``.sas7bdat``). With the ``files`` extra it may
        also be xlsx, xls, ods, Parquet, SPSS (``.sav``, ``.por``), SAS transport (``.xpt``) or R data (``.rds``,
        ``.RData``). It may be compressed by gzip, bzip2, xz or zip.
    sep : str, optional
        The character between cells. A space stands for any run of spaces and tabs.
    decimal : str, optional
        The decimal mark, "." or ",". The other one then separates thousands.
    encoding : str, optional
        The encoding of the text in a file, such as ``"cp1250"``. It overrides what a SAS or SPSS file says of itself,
        and decodes the columns of bytes in Parquet.
    sheet : str or int, optional
        The sheet of a workbook or the object in an R data file, by name or by position from 1.
    header_row : int, optional
        The row of column names, counted from 1 as an editor shows it. With 0 there is none, and the columns are
        called ``V1``, ``V2``, ...
    skip_rows : int or list of int
        Rows to leave out, counted in the same way.
    na_values : str, number or list of them
        Marks for a missing value, beside the usual ones.
    literal : str or list of str
        Texts that are ordinary values although they look like a gap or a row of totals, such as ``"NA"`` for Namibia.
    factors : str or list of str
        Columns to read as categories, whatever they hold.
    date_order : str, optional
        How to read a date such as 01/02/2024: "dmy" has the day first, and "mdy" the month.

    Returns
    -------
    pandas.DataFrame

    Raises
    ------
    BestSubsetError
        If the file is missing, damaged, ambiguous, or beyond 2 GiB, 50 million rows, a million columns or 250
        million cells.

    Examples
    --------
    >>> import io
    >>> import bestsubset as bs
    >>> bs.read_table(io.StringIO("Trial of May\\n\\ndose; treatment\\n1.250,5; None\\nn/a; Drug\\n"))
         dose treatment
    0  1250.5      None
    1     NaN      Drug
    """
    is_path = isinstance(path, str | os.PathLike)
    if not is_path and not hasattr(path, "read"):
        raise BestSubsetError(f"path must be a file's name or an open file, got {type(path).__name__}.")
    options = ReadOptions(
        sep=sep,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        header_row=header_row,
        skip_rows=as_tuple(skip_rows),
        na_values=tuple(map(str, as_tuple(na_values))),
        literal=tuple(map(str, as_tuple(literal))),
        factors=tuple(map(str, as_tuple(factors))),
        date_order=date_order,
    )
    context = ReadContext(str(path if is_path else getattr(path, "name", "The file")), options)
    table = read_file(path, context)
    emit(context.notices)
    return table.frame


def read_file(source: Any, context: ReadContext) -> FileTable:
    """The table in a file. Warnings are left in `context.notices`."""
    context.check_options()
    data, kind = load(source, context)
    _check_options_apply(kind, context)
    if kind not in ("text", "workbook"):
        return typed_table(data, kind, context)
    return _table_of_cells(as_utf8(data, context) if kind == "text" else data, kind, context)


def _table_of_cells(data: bytes, kind: Format, context: ReadContext) -> FileTable:
    """A file with rows of totals is read again without them, so that they leave no trace in a column's type."""
    options = context.options
    while True:
        trial = replace(context, options=options, notices=[])
        grid, sep = text_grid(data, trial) if kind == "text" else (workbook_grid(data, trial), None)
        table = grid_table(grid, sep, trial)
        if (found := find_summary_rows(table.frame, grid.row_numbers, trial)) is None:
            context.notices += trial.notices
            return table
        options = replace(options, skip_rows=(*options.skip_rows, *found.numbers))
        context.warn(
            f"{rows_named(found.numbers)} holds the {found.statistic} of other rows, and was left out. "
            f"{context.spell('skip_rows', found.numbers)} confirms that; "
            f"{context.spell('literal', [found.first_cell])} keeps it."
        )


def _check_options_apply(kind: Format, context: ReadContext) -> None:
    for option, (kinds, description) in _FORMATS_OF.items():
        value = getattr(context.options, option)
        if value not in (None, ()) and kind not in kinds:
            raise context.error(f"{context.spell(option, value)} applies only to {description}. Leave it out.")
