"""The rows of a text file's table, read by pandas once the layout is known."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...typing import Rows
from ..cells import CHOICES, END_ROWS, MAYBE_ZERO, NUMBER_GAPS, TEXT_GAPS, CodedCells, Grid, Row, as_number
from ..context import ReadContext
from ..layout import TableLayout
from ..limits import check_shape
from .regular_lines import RegularLines, UnevenError, line_bounds, on_threads

_CELLS_AT_ONCE, _FEWEST_ROWS = 800_000, 2000
"""The size of the part that one call of pandas parses. Each call has a fixed cost for each column."""
_MOST_EXACT_CELLS = 200_000
"""Before pandas 3.1, exact conversion takes thrice the time of the usual, which may be off in the 13th digit."""
_IS_ALWAYS_EXACT = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2])) >= (3, 1)
_SMALL = 1e-5
_NO_VALUE = re.compile(rb'[-=_:+|\s,;"]*')


class SplitText(NamedTuple):
    """A text in three parts. The middle has lost its blank lines, and has the separator of `joined`."""

    head: bytes
    middle: list[Any]
    middle_numbers: list[int]
    tail: bytes
    tail_number: int
    bounds: Rows
    """Where each line of the whole text starts, and where the last one ends."""


def cut_ends(data: bytes, sep: str, context: ReadContext) -> SplitText | None:
    """Split off the rows at either end. None if the text is short, or if its lines may not be its rows."""
    if not sep.isascii() or b"`" in data:
        return None
    codes, bounds = np.frombuffer(data, np.uint8), line_bounds(data)
    if len(bounds) < 3 * END_ROWS:
        return None
    kept = np.ones(len(bounds) - 1, dtype=bool)
    kept[[number - 1 for number in map(int, context.options.skip_rows) if number <= len(kept)]] = False
    kept[: max(0, int(context.options.header_row or 0) - 1)] = False
    ruled = []
    signs = np.frombuffer(b'-=_:+| \t\n,;"', np.uint8)
    suspects = np.flatnonzero(np.isin(codes[bounds[1:] - 2], signs))
    # Lines without a value consist of these signs. A few bytes of each line rule out most of the others.
    for places in (bounds[:-1], (bounds[:-1] + bounds[1:]) // 2, (3 * bounds[:-1] + bounds[1:]) // 4):
        suspects = suspects[np.isin(codes[places[suspects]], signs)]
    for line in suspects.tolist():
        if blank := _NO_VALUE.fullmatch(data, bounds[line], bounds[line + 1]):
            kept[line] = False
            ruled += [line] if blank[0].strip(b' \t\n"' + sep.encode()) else []
    lines = np.flatnonzero(kept)[END_ROWS + 1 : -END_ROWS - 1]
    if not len(lines) or any(lines[0] < line < lines[-1] for line in ruled):
        return None
    head, tail = data[: bounds[lines[0]]], data[bounds[lines[-1] + 1] :]
    if head.count(b'"') % 2 or tail.count(b'"') % 2:
        return None
    breaks = np.flatnonzero(np.diff(lines) > 1)
    runs = zip(bounds[lines[np.append(0, breaks + 1)]], bounds[lines[np.append(breaks, -1)] + 1], strict=True)
    middle: list[Any] = [memoryview(data)[start:stop] for start, stop in runs]
    if sep == " ":
        # Spaces within quotes become tabs too, and spaces again when the cell is tidied.
        middle = [b"\t".join(line.split()) + b"\n" for run in middle for line in bytes(run).splitlines()]
    return SplitText(head, middle, (lines + 1).tolist(), tail, int(lines[-1]) + 2, bounds)


def joined(rows: Iterable[Row], sep: str) -> tuple[bytes, list[int]]:
    """The rows as regular lines, and their numbers."""
    sep, text, numbers = _regular(sep), io.BytesIO(), []
    for row in rows:
        cells: list[Any] = row.cells
        line = sep.join(cells)
        if '"' in line or "\n" in line or line.count(sep) >= len(cells) or not line.strip():
            line = sep.join('"' + cell.replace('"', '""').replace("\n", " ") + '"' for cell in cells)
        text.write(f"{line}\n".encode())
        numbers.append(row.number)
    return text.getvalue(), numbers


def _regular(sep: str) -> str:
    return sep if sep.isascii() and sep != " " else "\t"


def body_grid(
    layout: TableLayout, text: bytes, bounds: Rows, row_numbers: list[int], sep: str, context: ReadContext
) -> Grid:
    """Raises `UnevenError` unless each line within the bounds is a row of the layout's width."""
    check_shape(context, len(row_numbers), layout.width)
    cells = RegularLines(text, bounds, _regular(sep), layout.width)
    if cells.n_rows != len(row_numbers):
        raise UnevenError
    cells.check_count()
    mark = context.options.decimal or _likely_mark(cells, sep)
    # pandas cannot take the same sign for both. Numbers in quotes with a decimal comma are then read cell by cell.
    mark = "." if mark == _regular(sep) else mark
    plain, coded = {}, {}
    is_exact = _IS_ALWAYS_EXACT or cells.n_rows * cells.width <= _MOST_EXACT_CELLS
    for position, parts in enumerate(_parsed(cells, mark, is_exact, context)):
        if all(part.dtype.kind in "if" for part in parts):
            if _is_plain(values := np.concatenate(parts), cells, position):
                plain[position] = values if is_exact else _with_small_values_exact(values, cells, position)
        elif all(pd.api.types.infer_dtype(part) == "string" for part in parts):
            coded[position] = _coded(pd.concat(parts), cells, position)
    fractional = [position for position, values in plain.items() if values.dtype.kind == "f"]
    evidence = _evidence(cells, [at for at in fractional if not context.is_factor(_name(layout, at))], mark)
    if evidence is None and fractional and not _is_beyond_doubt(cells, sep, mark, context):
        plain = {position: values for position, values in plain.items() if values.dtype.kind == "i"}
    return Grid(layout.header, layout.width, row_numbers, cells, plain, evidence, coded)


def _name(layout: TableLayout, position: int) -> str:
    return "" if layout.header is None else str(layout.header.cells[position]).strip()


def _likely_mark(cells: RegularLines, sep: str) -> str:
    sample = cells.text[cells.bounds[0] : cells.head.bounds[-1]][:100_000]
    if sep == "," or b"," not in sample:
        return "."
    commas, points = (len(re.findall(rb"\d%b\d+(?![\d.,])" % mark, sample)) for mark in (b",", rb"\."))
    return "," if commas > points else "."


class _ByteRange:
    """A part of a text as a file. pandas would decode an ordinary binary file, only to encode it again."""

    def __init__(self, text: bytes, start: int, stop: int) -> None:
        self._text, self._place, self._stop = text, start, stop

    def read(self, size: int = -1) -> bytes:
        start, self._place = self._place, self._stop if size < 0 else min(self._stop, self._place + size)
        return self._text[start : self._place]

    def __iter__(self) -> Iterator[bytes]:
        return iter(self.read().splitlines(keepends=True))


def _parsed(cells: RegularLines, mark: str, is_exact: bool, context: ReadContext) -> list[list[pd.Series]]:
    """Each column in parts, since a long text is shared among threads."""
    gaps = [gap for gap in context.gaps([*TEXT_GAPS, *NUMBER_GAPS, "None", "Missing"]) if not as_number(gap)]

    def parse(rows: range) -> pd.DataFrame:
        return pd.read_csv(
            _ByteRange(cells.text, int(cells.bounds[rows.start]), int(cells.bounds[rows.stop])),
            sep=cells.sep,
            header=None,
            decimal=mark,
            na_values=gaps,
            keep_default_na=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            **({"float_precision": "round_trip"} if is_exact and not _IS_ALWAYS_EXACT else {}),
        )

    n_rows, step = cells.n_rows, max(_FEWEST_ROWS, _CELLS_AT_ONCE // cells.width)
    try:
        frames = on_threads(parse, [range(start, min(n_rows, start + step)) for start in range(0, n_rows, step)])
    except pd.errors.ParserError as error:
        raise UnevenError from error
    if any(frame.shape[1] != cells.width for frame in frames):
        raise UnevenError
    return [list(parts) for parts in zip(*([part for _, part in frame.items()] for frame in frames), strict=True)]


def _coded(column: pd.Series, cells: RegularLines, position: int) -> CodedCells:
    """pandas does not tell how a gap was written, and "None" may be a level."""
    codes, texts = pd.factorize(column)
    distinct = texts.tolist()
    if len(gaps := np.flatnonzero(codes < 0)):
        spelled, spellings = pd.factorize(np.array(cells(position, gaps), dtype=object))
        codes[gaps] = len(distinct) + spelled
        distinct += spellings.tolist()
    return distinct, codes


def _is_plain(values: np.ndarray, cells: RegularLines, position: int) -> bool:
    """False where the spelling of whole numbers matters: a leading zero, or a gap that may mean zero."""
    if values.dtype.kind == "f" and (np.floor(values[:END_ROWS]) < values[:END_ROWS]).any():
        return True
    gaps = np.flatnonzero(np.isnan(values))
    if len(gaps) == len(values) or cells.has_leading_zero(position):
        return False
    if not len(gaps) or (values <= 0).any():
        return True
    return not MAYBE_ZERO & {gap.strip().casefold() for gap in set(cells(position, gaps))}


def _with_small_values_exact(values: np.ndarray, cells: RegularLines, position: int) -> np.ndarray:
    """pandas' usual conversion reads 17 digits, leading zeros included, so it gives 0 for 0.00000000000000000012."""
    rows: Any = np.flatnonzero(np.abs(values) < _SMALL) if values.dtype.kind == "f" else []
    if len(rows) and len(rows := rows[cells.ends[position, rows] - cells.starts(position, rows) > 17]):
        values[rows] = [float(cell.replace(",", ".")) for cell in cells(position, rows)]
    return values


def _evidence(cells: RegularLines, positions: list[int], mark: str) -> tuple[int, int] | None:
    """A cell near the top that is a number under this mark alone."""
    for position in positions[:END_ROWS]:
        for row, cell in enumerate(cells(position, slice(END_ROWS))):
            number = as_number(cell) if mark in cell else None
            if number and number.only_mark == mark and not CHOICES.fullmatch(cell.strip()):
                return position, row
    return None


def _is_beyond_doubt(cells: RegularLines, sep: str, mark: str, context: ReadContext) -> bool:
    """Whether 1.234 may be read with this mark although no cell proves it."""
    if context.options.decimal == mark or not cells.has(mark):
        return True
    separators = cells.n_rows * (cells.width - 1) if sep == "," else 0
    return mark == "." and sep in ", " and context.options.decimal is None and cells.count(",") == separators
