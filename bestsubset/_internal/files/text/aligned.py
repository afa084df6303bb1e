"""Text whose columns line up, cut by position."""

from __future__ import annotations

import re
from collections.abc import Iterable

from ..cells import Row, as_number

_MOST_TITLE_LINES = 10


def aligned_rows(lines: Iterable[str]) -> list[Row] | None:
    """The rows, or None if no cut gives a table in which every column has both a name and values."""
    numbered = [(number, line.rstrip().expandtabs()) for number, line in enumerate(lines, 1) if line.strip()]
    if any('"' in line for _, line in numbered):
        return None
    # A title does not keep to the columns, so each line of words near the top gets its turn as the header.
    starts = [start for start, (_, line) in enumerate(numbered[:_MOST_TITLE_LINES]) if not start or _is_words(line)]
    return next(filter(None, (_cut(numbered[start:]) for start in starts)), None)


def _is_words(line: str) -> bool:
    return not any(map(as_number, line.split()))


def _cut(numbered: list[tuple[int, str]]) -> list[Row] | None:
    outline = _outline(line for _, line in numbered)
    # Wide gutters first: a single space that happens to line up may lie within a name or a value.
    for column in (r"1+(?:01+)*", r"1+"):
        spans = [match.span() for match in re.finditer(column, outline)]
        cells = [[line[start:stop].strip() for start, stop in spans] for _, line in numbered]
        if _is_table(cells):
            return [Row(number, list(row)) for (number, _), row in zip(numbered, cells, strict=True)]
    return None


def _outline(lines: Iterable[str]) -> str:
    """A 1 for each position at which some line has a character, a 0 for the others."""
    inked = 0
    for line in lines:
        inked |= int(re.sub("[^ ]", "1", line).replace(" ", "0")[::-1], 2)
    return f"{inked:b}"[::-1]


def _is_table(cells: list[list[str]]) -> bool:
    names, *rows = cells
    if not rows or len(names) < 2 or not all(names[1:]) or not all(map(any, zip(*rows, strict=True))):
        return False
    columns = list(zip(*rows, strict=True))
    return not any(map(_holds_two_columns, columns))


def _holds_two_columns(column: tuple[str, ...]) -> bool:
    """Whether a cut was missed: a cell has several numbers, or most have a number beside a word."""
    numbers = [sum(as_number(word) is not None for word in cell.split()) for cell in column if " " in cell]
    return any(count > 1 for count in numbers) or sum(numbers) > len(column) / 2
