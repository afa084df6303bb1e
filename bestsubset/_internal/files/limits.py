"""Limits on size, far above real use. They turn a wrong or damaged file into a message before memory runs out."""

from __future__ import annotations

from .context import ReadContext

MOST_BYTES = 2 * 1024**3
MOST_ROWS = 50_000_000
MOST_COLUMNS = 1_000_000
MOST_CELLS = 250_000_000

_ADVICE = "Keep only the rows and columns that the model needs."


def check_bytes(count: int, context: ReadContext) -> None:
    if count > MOST_BYTES:
        raise context.error(f"it holds more than {MOST_BYTES:,} bytes, the most that is read. {_ADVICE}")


def check_shape(context: ReadContext, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    sizes = (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (cells or rows * columns, MOST_CELLS, "cells"),
    )
    for count, most, unit in sizes:
        if count > most:
            raise context.error(f"it has more than {most:,} {unit}, the most that are read. {_ADVICE}")
