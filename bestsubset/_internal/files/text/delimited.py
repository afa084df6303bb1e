"""Text cut into rows of cells, at a separator that is found from the first lines."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

from ...errors import BestSubsetError
from ..cells import Grid, Row, as_number, is_word
from ..context import ReadContext
from ..layout import find_table
from .aligned import aligned_rows
from .body import body_grid, cut_ends, joined
from .regular_lines import UnevenError, check_text_size, line_bounds

# In order of preference: a comma may also be a decimal mark, or part of a text.
_SEPARATORS = "\t;|,"
_SAMPLE_LINES = 100
_SAMPLE_WIDTH = 2000
_WRAPPED = re.compile(r'"([^"]*(?:""[^"]*)*)"\n?')
_WIDE_SPACE = re.compile("[\xa0\u2002-\u200a\u202f\u3000]")
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)


def text_grid(data: bytes, context: ReadContext) -> tuple[Grid, str]:
    """The table in UTF-8 text, and its separator. A space stands for any run of spaces and tabs."""
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    check_text_size(data, None, context)
    declared = _DECLARATION.fullmatch(io.TextIOWrapper(io.BytesIO(data), "utf-8").readline(_SAMPLE_WIDTH))
    sample = list(islice(filter(str.strip, _lines(data, context)), _SAMPLE_LINES))
    sep = context.options.sep or (declared[1] if declared else _find_separator(sample))
    if sep in " ," and _has_wide_spaces_between_cells(sample):
        return text_grid(_WIDE_SPACE.sub(" ", data.decode()).encode(), context)
    check_text_size(data, sep, context)
    is_wrapped = _has_wrapped_rows(sample, sep)
    if not is_wrapped and (grid := _grid_from_ends(data, sep, context)) is not None:
        return grid, sep
    rows: Iterable[Row] | None = _rows_by_position(data, context) if sep == " " else None
    if rows is None:
        lines = _lines(data, context)
        rows = _rows(map(_unwrapped, lines) if is_wrapped else lines, sep, context)
    layout, rows = find_table(rows, sep, context)
    body, numbers = joined(rows, sep)
    return body_grid(layout, body, line_bounds(body), numbers, sep, context), sep


def _grid_from_ends(data: bytes, sep: str, context: ReadContext) -> Grid | None:
    """The quick way for a long file: only its ends are cut here. None if the lines between them need more care."""
    parts = cut_ends(data, sep, context)
    if parts is None or (sep == " " and _rows_by_position(parts.head, context) is not None):
        return None
    trial = replace(context, notices=[])
    tail = _rows(_lines(parts.tail, trial, parts.tail_number), sep, trial, parts.tail_number)
    try:
        layout, ends = find_table(chain(_rows(_lines(parts.head, trial), sep, trial), tail), sep, trial)
        rows = list(ends)
    except BestSubsetError:
        return None
    above, numbers_above = joined((row for row in rows if row.number < parts.tail_number), sep)
    below, numbers_below = joined((row for row in rows if row.number >= parts.tail_number), sep)
    body, numbers = [above, *parts.middle, below], numbers_above + parts.middle_numbers + numbers_below
    bounds = parts.bounds[numbers[0] - 1 : numbers[-1] + 1]
    is_verbatim = sep != " " and len(bounds) == len(numbers) + 1 and bounds[-1] - bounds[0] == sum(map(len, body))
    if not (is_verbatim and parts.head.endswith(above) and parts.tail.startswith(below)):
        data = b"".join(body)
        bounds = line_bounds(data)
    try:
        grid = body_grid(layout, data, bounds, numbers, sep, trial)
    except UnevenError:
        return None
    context.notices += trial.notices
    return grid


def _has_wide_spaces_between_cells(sample: list[str]) -> bool:
    """Web pages line up columns with no-break spaces. Elsewhere such a space lies within a name or a number."""
    spaced = [_WIDE_SPACE.sub(" ", line) for line in sample]
    most_have_them = sum(map(str.__ne__, sample, spaced)) > len(sample) / 2
    if not most_have_them or all(map(as_number, sample[1:])) or _find_separator(spaced) != " ":
        return False
    before, after = ([next(_reader([line[:_SAMPLE_WIDTH]], " ")) for line in lines] for lines in (sample, spaced))
    was_a_table = _usual_width(before) > 1 and _regular_rows(before) == len(sample)
    return not was_a_table or _regular_rows(after) == len(sample)


def _has_wrapped_rows(sample: list[str], sep: str) -> bool:
    """A spreadsheet that opened the file in a single column puts whole rows in quotes when it saves it."""
    if not any(map(_WRAPPED.fullmatch, sample)) or max(map(len, sample)) > csv.field_size_limit():
        return False
    widths = {len(next(_reader([_unwrapped(line)], sep))) for line in sample}
    return len(widths) == 1 and widths != {1}


def _unwrapped(line: str) -> str:
    wrapped = _WRAPPED.fullmatch(line)
    return wrapped[1].replace('""', '"') + "\n" if wrapped else line


def _lines(data: bytes, context: ReadContext, first: int = 1) -> Iterator[str]:
    """Every line. Those that are no part of the table come out blank, which keeps the numbering."""
    skipped = frozenset(context.options.skip_rows)
    above = context.options.header_row or 0
    for number, line in enumerate(io.TextIOWrapper(io.BytesIO(data), "utf-8"), first):
        is_markup = line.startswith("```") or (number == 1 and _DECLARATION.fullmatch(line))
        yield "\n" if is_markup or number < above or number in skipped else line


def _reader(lines: Iterable[str], sep: str) -> Iterator[list[str]]:
    if sep == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=sep, skipinitialspace=True)


def _rows(lines: Iterable[str], sep: str, context: ReadContext, first: int = 1) -> Iterator[Row]:
    reader = _reader(lines, sep)
    number = first
    try:
        for cells in reader:
            last: int = first - 1 + reader.line_num  # type: ignore[attr-defined]
            if last > number and _swallows_rows(cells, sep):
                raise csv.Error
            yield Row(number, cells)  # type: ignore[arg-type]
            number = last + 1
    except csv.Error as error:
        raise context.error(
            f"row {number} opens a quotation mark that it does not close, or has a cell of more than "
            f"{csv.field_size_limit():,} characters. Correct it, or leave it out with "
            f"{context.spell('skip_rows', [number])}."
        ) from error


def _swallows_rows(cells: list[str], sep: str) -> bool:
    """Whether a cell of several lines has a line that looks like a row of the table."""
    inner_rows = (line.split(sep) for cell in cells for line in cell.split("\n")[1:])
    return any(len(row) >= max(2, len(cells)) and any(map(as_number, row)) and not _is_prose(row) for row in inner_rows)


def _is_prose(pieces: list[str]) -> bool:
    """In sentences a comma is mostly followed by a space and a word."""
    spaced = sum(piece.startswith(" ") and is_word(piece) for piece in pieces)
    return spaced > 0.4 * len(pieces) and any(len(piece.split()) > 4 for piece in pieces)


def _rows_by_position(data: bytes, context: ReadContext) -> list[Row] | None:
    """Aligned text in which spaces alone do not tell the cells apart, as some are blank or hold several words."""
    try:
        widths = {len(cells) for cells in _reader(_lines(data, context), " ") if cells}
    except csv.Error:
        return None
    return aligned_rows(_lines(data, context)) if len(widths) > 1 else None


def _find_separator(lines: list[str]) -> str:
    if len(lines) > 1 and not re.search(r"[,;|\t]", lines[0]) and all(_is_lone_number(line) for line in lines[1:]):
        return "\t"
    lines = [line[:_SAMPLE_WIDTH] for line in lines]
    cuts = {sep: [next(_reader([line], sep), []) for line in lines] for sep in _SEPARATORS + " "}
    splitting = [sep for sep in cuts if _usual_width(cuts[sep]) > 1]
    headed = [sep for sep in splitting if sep != " " and _has_header(cuts[sep])]
    if headed == ["\t"] and _regular_rows(cuts[" "]) == len(lines) > 1:
        joins_values = all(any(map(_has_several_values, row)) for row in cuts["\t"][1:])
        if joins_values or _regular_rows(cuts["\t"]) < len(lines):
            return " "
    if not headed and not any(_numeric_characters(cuts[sep]) for sep in splitting):
        # One column of text, whose spaces are part of its values; or no numbers, and so no evidence.
        splitting = [sep for sep in splitting if sep != " " or _regular_rows(cuts[sep]) == len(lines)]
    return max(
        headed or splitting, key=lambda sep: (_numeric_characters(cuts[sep]), _regular_rows(cuts[sep])), default=","
    )


def _has_several_values(cell: str) -> bool:
    """Whether the text between two tabs holds several values. "1 250" and "3 May 2024" are one value each."""
    values = cell.split()
    if len(values) < 2 or as_number(cell) or not any(map(as_number, values)):
        return False
    return "  " in cell.strip() or not any(map(is_word, values))


def _is_lone_number(line: str) -> bool:
    """A single column with decimal commas must not be cut in two."""
    return bool(re.fullmatch(r"-?\d+(,\d+)?", line.strip()))


def _usual_width(rows: list[list[str]]) -> int:
    """Titles come first, so the later rows win a tie."""
    return Counter(map(len, reversed(rows))).most_common(1)[0][0] if rows else 0


def _regular_rows(rows: list[list[str]]) -> int:
    width = _usual_width(rows)
    return sum(len(row) == width for row in rows)


def _has_header(rows: list[list[str]]) -> bool:
    """Whether some row is made of names, and is about as wide as the table or was too long for the sample."""
    least = max(2, min(_usual_width(rows) - 1, 10))
    return any(len(row) >= least and any(map(is_word, row)) and not any(map(as_number, row)) for row in rows)


def _numeric_characters(rows: list[list[str]]) -> int:
    """The right separator leaves the numbers whole."""
    return sum(len(cell.strip()) for row in rows[-20:] for cell in row if as_number(cell))
