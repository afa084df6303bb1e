"""Limits on size, far above real use. They turn a wrong or damaged file into a message before memory runs out."""

from __future__ import annotations

import numpy as np

from .lines import count_of
from .reading import Reading

MOST_BYTES = 2 * 1024**3
MOST_ROWS = 50_000_000
MOST_COLUMNS = 1_000_000
MOST_CELLS = 250_000_000

_BLOCK = 1 << 22
_ADVICE = "Keep only the rows and columns that the model needs."


def check_bytes(count: int, reading: Reading) -> None:
    if count > MOST_BYTES:
        raise reading.error(f"it holds more than {MOST_BYTES:,} bytes, the most that is read. {_ADVICE}")


def check_shape(reading: Reading, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    sizes = (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (cells or rows * columns, MOST_CELLS, "cells"),
    )
    for count, most, unit in sizes:
        if count > most:
            raise reading.error(f"it has more than {most:,} {unit}, the most that are read. {_ADVICE}")


def check_text(data: bytes, sep: str | None, reading: Reading) -> None:
    """Count the lines, or given the separator the cells, before any is cut. A short text cannot pass a limit."""
    if sep is None:
        if len(data) > MOST_ROWS:
            check_shape(reading, rows=count_of(data, b"\n"))
        return
    first_line = data[: data.find(b"\n") + 1 or None]
    if len(first_line) > MOST_COLUMNS and b'"' not in first_line:
        check_shape(reading, columns=_cells(first_line, sep))
    if len(data) > MOST_CELLS:
        check_shape(reading, cells=_cells(data[len(first_line) :], sep))


def _cells(text: bytes, sep: str) -> int:
    if sep != " ":
        return count_of(text, sep.encode()[-1:] + b"\n")
    codes = np.frombuffer(text, np.uint8)
    blanks = (codes[start : start + _BLOCK + 1] <= ord(" ") for start in range(0, len(codes), _BLOCK))
    return sum(int(np.count_nonzero(blank[1:] > blank[:-1])) for blank in blanks)
