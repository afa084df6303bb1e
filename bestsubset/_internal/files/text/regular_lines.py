"""Where the cells lie in a text whose lines are rows. It is scanned in blocks that stay in the processor's cache."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ...runtime.machine import usable_cores
from ...typing import Rows
from .. import limits
from ..cells import END_ROWS
from ..context import ReadContext

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_NEWLINE, _QUOTE, _SPACE, _ZERO = b'\n" 0'
_BLOCK = 1 << 18
_MOST_THREADS = 4


class UnevenError(Exception):
    """Some line is not a row of the expected width."""


def on_threads(function: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
    """NumPy and pandas' parser release the GIL."""
    if len(items) < 2 or (threads := min(usable_cores(), _MOST_THREADS)) < 2:
        return list(map(function, items))
    with ThreadPoolExecutor(threads, "bestsubset") as pool:
        return list(pool.map(function, items))


def count_of(text: bytes | memoryview, signs: bytes) -> int:
    codes = np.frombuffer(text, np.uint8)
    blocks = (codes[start : start + _BLOCK] for start in range(0, len(codes), _BLOCK))
    return sum(int(np.count_nonzero(block == sign)) for block in blocks for sign in signs)


def check_text_size(data: bytes, sep: str | None, context: ReadContext) -> None:
    """Count the lines, or given the separator the cells, before any is cut. A short text cannot pass a limit."""
    if sep is None:
        if len(data) > limits.MOST_ROWS:
            limits.check_shape(context, rows=count_of(data, b"\n"))
        return
    first_line = data[: data.find(b"\n") + 1 or None]
    if len(first_line) > limits.MOST_COLUMNS and b'"' not in first_line:
        limits.check_shape(context, columns=_count_cells(first_line, sep))
    if len(data) > limits.MOST_CELLS:
        limits.check_shape(context, cells=_count_cells(data[len(first_line) :], sep))


def _count_cells(text: bytes, sep: str) -> int:
    if sep != " ":
        return count_of(text, sep.encode()[-1:] + b"\n")
    codes = np.frombuffer(text, np.uint8)
    blanks = (codes[start : start + _BLOCK + 1] <= ord(" ") for start in range(0, len(codes), _BLOCK))
    return sum(int(np.count_nonzero(blank[1:] > blank[:-1])) for blank in blanks)


def line_bounds(text: bytes) -> Rows:
    """Where each line starts, and where the last one ends."""
    codes = np.frombuffer(text, np.uint8)[:-1]
    starts = range(0, len(codes), _BLOCK)
    breaks = (np.flatnonzero(codes[start : start + _BLOCK] == _NEWLINE) + start + 1 for start in starts)
    return np.concatenate([[0], *breaks, [len(text)]])


@dataclass(frozen=True, eq=False)
class RegularLines:
    """Called with a column's position and some rows, it gives the text of those cells."""

    text: bytes
    bounds: Rows
    """Where each row starts, and where the last one ends."""
    sep: str
    width: int

    @property
    def n_rows(self) -> int:
        return len(self.bounds) - 1

    @cached_property
    def head(self) -> RegularLines:
        return replace(self, bounds=self.bounds[: END_ROWS + 1])

    def has(self, sign: str) -> bool:
        return self.text.find(sign.encode(), self.bounds[0], self.bounds[-1]) >= 0

    def count(self, sign: str) -> int:
        return count_of(memoryview(self.text)[self.bounds[0] : self.bounds[-1]], sign.encode())

    def check_count(self) -> None:
        """pandas refuses a row that is too long. So if the total of cells is right, no row is too short either."""
        cells = self.ends.size if self.has('"') else self.count(self.sep) + self.n_rows
        if cells != self.n_rows * self.width:
            raise UnevenError

    @cached_property
    def ends(self) -> np.ndarray:
        """For each column and row, the place of the separator or line end that follows the cell."""
        codes, width = np.frombuffer(self.text, np.uint8), self.width
        ends = np.empty((width, self.n_rows), np.int32 if len(codes) < 2**31 else np.int64)
        step = max(1, self.n_rows * _BLOCK // int(self.bounds[-1] - self.bounds[0]))

        def scan(first: int) -> None:
            lines = self.bounds[first : first + step + 1]
            count, start, stop = len(lines) - 1, int(lines[0]), int(lines[-1])
            found = _cell_ends(codes[start:stop], ord(self.sep), self.text.find(b'"', start, stop) >= 0) + start
            if len(found) != count * width or (found[width - 1 :: width] != lines[1:] - 1).any():
                raise UnevenError
            ends[:, first : first + step] = found.reshape(count, width).T

        on_threads(scan, range(0, self.n_rows, step))
        return ends

    def starts(self, position: int, rows: Any = slice(None)) -> Rows:
        return self.ends[position - 1, rows].astype(np.intp) + 1 if position else self.bounds[:-1][rows]

    def __call__(self, position: int, rows: Any) -> list[str]:
        if isinstance(rows, slice) and rows.indices(self.n_rows)[1] <= END_ROWS < self.n_rows:
            return self.head(position, rows)
        spans = zip(self.starts(position, rows).tolist(), self.ends[position, rows].tolist(), strict=True)
        texts = [self.text[start:stop].decode() for start, stop in spans]
        return [text[1:-1].replace('""', '"') if text[:1] == '"' else text for text in texts]

    @cached_property
    def _may_have_leading_zero(self) -> bool:
        """One scan of the whole text. If no cell begins with a zero and a digit, the cells need not be located."""
        codes = np.frombuffer(self.text, np.uint8)[self.bounds[0] : self.bounds[-1]]
        for start in range(0, len(codes), _BLOCK):
            block = codes[start : start + _BLOCK + 2]
            begins = (block[:-2] <= _QUOTE) | (block[:-2] == ord(self.sep))
            if (begins & (block[1:-1] == _ZERO) & (block[2:] - np.uint8(_ZERO) < 10)).any():
                return True
        return bool(codes[0] == _ZERO and chr(codes[1]).isdecimal())

    def has_leading_zero(self, position: int) -> bool:
        if not self._may_have_leading_zero:
            return False
        codes, starts = np.frombuffer(self.text, np.uint8), self.starts(position)
        while (padded := ((first := codes.take(starts)) == _SPACE) | (first == _QUOTE)).any():
            starts = starts + padded
        return bool((codes[starts[first == _ZERO] + 1] - np.uint8(_ZERO) < 10).any())


def _cell_ends(codes: np.ndarray, sep: int, has_quotes: bool) -> Rows:
    """The separators and line ends outside quotes."""
    is_end = codes == _NEWLINE
    is_end |= codes == sep
    if has_quotes:
        quotes = np.flatnonzero(codes == _QUOTE)
        # A quote in the first byte gets the index -1 as its neighbour, which is the last line's end.
        neighbours = codes[np.append(quotes[::2] - 1, quotes[1::2] + 1)]
        if len(quotes) % 2 or not ((neighbours == sep) | (neighbours == _NEWLINE) | (neighbours == _QUOTE)).all():
            raise UnevenError
        is_end &= np.repeat(np.arange(len(quotes) + 1) % 2 == 0, np.diff(quotes, prepend=0, append=len(codes)))
    return np.flatnonzero(is_end)
