"""The table in one sheet of an xlsx, xls or ods workbook."""

from __future__ import annotations

import datetime
import inspect
import io
from bisect import bisect_left
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from ..errors import BestSubsetError, import_extra
from .cells import END_ROWS, Cell, Grid, Row, as_number
from .context import ReadContext, choose_named
from .layout import find_table
from .limits import check_shape
from .numbers import whole_if_possible
from .sheet_xml import CellRange, SheetXml

_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def workbook_grid(data: bytes, context: ReadContext) -> Grid:
    layout, found = find_table(_chosen_rows(data, context), None, context)
    rows = list(found)
    cells = np.array([row.cells for row in rows], dtype=object)
    plain = {}
    for position, column in enumerate(cells.T):
        present = column != ""
        if present.any() and set(map(type, column[present])) == {float}:
            plain[position] = whole_if_possible(np.where(present, column, np.nan).astype(float))
    return Grid(*layout, [row.number for row in rows], lambda position, some: cells[some, position], plain)


def _chosen_rows(data: bytes, context: ReadContext) -> list[Row]:
    calamine = import_extra("python_calamine", "files", "Reading a workbook")
    if not data.startswith(b"PK") and _ENCRYPTED in data:
        raise context.error("the workbook has a password. Open it, and save a copy without one.")
    try:
        xml = SheetXml(data, context)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        listed = [each for each in book.sheets_metadata if each.typ == calamine.SheetTypeEnum.WorkSheet]
        names = [each.name for each in listed]
        visible = [each.name for each in listed if each.visible == calamine.SheetVisibleEnum.Visible] or names
        if context.options.sheet is not None:
            visible = [choose_named(names, names, "sheet", context)]
        for name in visible:
            xml.check_extent(name)
        # Newer releases of calamine load merged cells only if asked. The last for Python 3.10 has no such keyword.
        may_ask = "load_merged_cells" in inspect.signature(book.get_sheet_by_name).parameters
        asked = {"load_merged_cells": not xml.is_ods} if may_ask else {}
        name, sheet = _sheet_with_data({name: book.get_sheet_by_name(name, **asked) for name in visible}, context)
        check_shape(context, sheet.height, sheet.width)
        xml.check_formulas(name)
        rows = list(_rows(sheet))
        _fill_merged(
            xml.merged_in_ods(book.sheet_names.index(name)) if xml.is_ods else sheet.merged_cell_ranges, sheet, rows
        )
    except (BestSubsetError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A damaged workbook fails in many ways, and a panic in Rust is no Exception.
        raise context.error(f"the workbook cannot be read ({error}). Open it and save it again.") from error
    return rows


def _sheet_with_data(sheets: dict[str, Any], context: ReadContext) -> tuple[str, Any]:
    if len(sheets) == 1:
        return sheets.popitem()
    heads = {name: list(islice(_rows(sheet), END_ROWS)) for name, sheet in sheets.items()}
    tables = [name for name, head in heads.items() if _holds_data(head)]
    filled = [name for name, head in heads.items() if head]
    name = choose_named(list(sheets), tables or filled or list(heads)[:1], "sheet", context)
    return name, sheets[name]


def _holds_data(rows: list[Row]) -> bool:
    """Unlike a sheet of notes, a table has several rows with a number and something beside it."""
    return sum(len(row.cells) - row.cells.count("") > 1 and any(map(as_number, row.cells)) for row in rows) > 1


def _rows(sheet: Any) -> Iterator[Row]:
    """The rows that have a value, from the first column that has any."""
    if sheet.start is None:
        return
    for number, values in enumerate(sheet.iter_rows(), 1):
        if values.count("") < len(values):
            cells = [value if type(value) in (float, str) else _cell(value) for value in values]
            while cells[-1] == "":
                cells.pop()
            yield Row(number, cells)


def _cell(value: Any) -> Cell:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        clock = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
        return f"-{clock}" if value.days < 0 else clock
    return float(value) if type(value) is int else str(value)


def _fill_merged(ranges: list[CellRange] | None, sheet: Any, rows: list[Row]) -> None:
    """A cell that is merged down a column, such as a group's name, holds for each of its rows."""
    numbers = [row.number for row in rows]
    for (top, left), (bottom, right) in ranges or ():
        spanned = rows[bisect_left(numbers, top + 1) : bisect_left(numbers, bottom + 2)]
        if left != right or not spanned or spanned[0].number != top + 1:
            continue
        if 0 <= (column := left - sheet.start[1]) < len(spanned[0].cells):
            for row in spanned[1:]:
                row.cells.extend([""] * (column + 1 - len(row.cells)))
                row.cells[column] = spanned[0].cells[column]
