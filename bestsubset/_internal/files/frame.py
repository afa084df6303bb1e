"""From a table's cells to a DataFrame: names, row names and typed columns."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..errors import listing, unknown_name
from .cells import Cell, CellColumn, Grid, as_number, is_empty, is_word, tidy
from .columns import StrayWordError, interpret
from .context import ReadContext, quoted
from .numbers import NumberColumn, with_numbers_settled

# What R and pandas call a column of row names, when they read a file that has one and write it again.
_ROW_NAMES = re.compile(r"|row\.?names|Row\.names|Unnamed: 0|\.\.\.1")
_MOST_BLOCKS = 80
"""Beyond so many columns the frame is copied into few blocks, or pandas would warn that it is fragmented."""


@dataclass(frozen=True, eq=False)
class FileTable:
    frame: pd.DataFrame
    row_numbers: Sequence[int] | None
    """Where each row lies in the file. None if the rows have names of their own, which are then the index."""


def grid_table(grid: Grid, sep: str | None, context: ReadContext) -> FileTable:
    names = _names(grid)
    index = _take_row_names(grid, names)
    _name_the_nameless(names, grid, context)
    check_names(list(names.values()), context)
    try:
        columns = {name: _values(grid, position, name, context) for position, name in names.items()}
    except StrayWordError as error:
        _check_row_is_data(grid, error.position, context)
        raise context.error(str(error).removeprefix(f"{context.name}: ")) from None
    numeric = [position for position, name in names.items() if isinstance(columns[name], NumberColumn)]
    _check_header_is_no_data(grid, numeric, context)
    frame = pd.DataFrame(with_numbers_settled(columns, sep, context), index=index, copy=len(columns) > _MOST_BLOCKS)
    return FileTable(frame, grid.row_numbers if index is None else None)


def _values(grid: Grid, position: int, name: str, context: ReadContext) -> Any:
    if position not in grid.plain or context.is_factor(name):
        return interpret(grid.column(position, name), context)
    values = grid.plain[position]
    numbers = NumberColumn(name, {".": values, ",": values}, whole=False)
    if grid.evidence is not None and grid.evidence[0] == position:
        row = grid.evidence[1]
        (cell,) = cells = grid.cells(position, slice(row, row + 1))
        numbers.evidence["," if "," in str(cell) else "."] = CellColumn.of(name, cells, [grid.row_numbers[row]]).place(
            cell
        )
    return numbers


def check_names(names: list[str], context: ReadContext) -> None:
    repeated = [quoted(name) for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise context.error(
            f"more than one column is named {listing(repeated, 5)}. Rename them; or if the names are in another row, "
            f"give it as in {context.spell('header_row', 2)}, with 0 for none."
        )
    for name in context.options.factors:
        if name not in names:
            raise unknown_name(f"{context.name}, {context.spell('factors', [name])}", name, names)


def _names(grid: Grid) -> dict[int, str]:
    """The name at each position, but for the columns that have neither a name nor a value."""
    cells: Sequence[Cell] = grid.header.cells if grid.header else [""] * grid.width
    names = dict(enumerate(map(tidy, cells)))
    return {
        position: name
        for position, name in names.items()
        if name or position in grid.plain or not all(map(is_empty, grid.column(position).distinct))
    }


def _take_row_names(grid: Grid, names: dict[int, str]) -> pd.Index | None:
    first = min(names)
    if grid.header is None or len(names) == 1 or not _ROW_NAMES.fullmatch(names[first]):
        return None
    if (counters := grid.plain.get(first)) is not None and counters.dtype.kind == "i" and counters.min() >= 0:
        del names[first]
        return pd.Index(counters)
    labels = list(map(tidy, grid.cells(first, slice(None))))
    are_counters = all(re.fullmatch("[0-9]{1,18}", label) for label in labels)
    are_fractions = all(as_number(label) and not label.isdecimal() for label in labels)
    if not are_counters and (are_fractions or len(set(labels)) < len(labels)):
        return None
    del names[first]
    return pd.Index(list(map(int, labels)) if are_counters else labels)


def _name_the_nameless(names: dict[int, str], grid: Grid, context: ReadContext) -> None:
    given = {position: f"V{count}" for count, position in enumerate(names, 1) if not names[position]}
    names.update(given)
    if given and grid.header is not None:
        context.warn(
            f"row {grid.header.number} has no name for the values in column {listing([p + 1 for p in given], 5)}, now "
            f"called {listing(list(given.values()), 5)}. If the names are in another row, give it as in "
            f"{context.spell('header_row', grid.header.number + 1)}."
        )


def _check_row_is_data(grid: Grid, position: int, context: ReadContext) -> None:
    cells, number = grid.row(position), grid.row_numbers[position]
    usual = grid.row(position + 1 if position + 1 < len(grid.row_numbers) else position - 1)
    words = [
        quoted(tidy(cell)) for cell, other in zip(cells, usual, strict=True) if is_word(cell) and not is_word(other)
    ]
    is_below_header = position == 0 and words and sum(as_number(cell) is not None for cell in usual) > 2
    if (len(words) > 1 or is_below_header) and not any(map(as_number, cells)):
        raise context.error(
            f"row {number} has words ({listing(words, 3)}) where other rows have numbers. If it holds units or a note, "
            f"leave it out with {context.spell('skip_rows', [number])}; if it holds the column names, use "
            f"{context.spell('header_row', number)}."
        ) from None


def _check_header_is_no_data(grid: Grid, numeric: list[int], context: ReadContext) -> None:
    if grid.header is None or context.options.header_row is not None:
        return
    cells = [grid.header.cells[position] for position in numeric]
    if any(map(as_number, cells)) and not any(map(is_word, cells)):
        number = grid.header.number
        raise context.error(
            f"row {number} has numbers ({listing(list(map(tidy, cells)), 3)}) where the column names should be. Use "
            f"{context.spell('header_row', 0)} if the file has no names, or {context.spell('header_row', number)} if "
            "these are the names."
        )
