"""Where the table lies among a file's rows: below any title, and above any totals and footnotes."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from ..errors import listing
from .cells import END_ROWS, Row, as_number, filled, is_empty, is_word, tidy
from .context import ReadContext, quoted
from .header import split_header, usual_length
from .limits import check_shape

_RULE = re.compile(r"[-=_:+| ]*")
_SUMMARY = re.compile(
    r"(grand |sub[- ]?|overall |column )?(totals?|totale|totaal|sum|summe|somme|suma|gesamt|gesamtergebnis|means?|"
    r"averages?|avg\.?|median|mittelwert|moyenne|std\.? ?dev\.?|standard deviation|итого|合计|合計)( ?\(.*\))? ?:?",
    re.IGNORECASE,
)
# These may be values, as SD is for South Dakota. They count as labels only below a row of totals or means.
_STATISTIC = re.compile(r"s\.?[de]\.?|sem|std|n|count|min(imum)?|max(imum)?|var(iance)?|range", re.IGNORECASE)


class TableLayout(NamedTuple):
    header: Row | None
    width: int


def find_table(rows: Iterable[Row], sep: str | None, context: ReadContext) -> tuple[TableLayout, Iterator[Row]]:
    """The layout, and the rows of data, all of its width.

    `sep` is None for a workbook, whose rows end at their last value and so cannot be too short or too long.
    """
    skipped, first = frozenset(context.options.skip_rows), context.options.header_row or 0
    rows = (row for row in rows if row.number >= first and row.number not in skipped and not _is_blank(row))
    header, head = split_header(list(islice(rows, END_ROWS)), sep, context)
    if not head:
        raise context.error("there are column names, but no rows of data below them.")
    layout = _layout(header, head, sep, context)
    return layout, _evened(_without_footer(chain(head, rows), layout.width, context), layout, sep, context)


def _is_blank(row: Row) -> bool:
    """Empty, or a line drawn with dashes. Single signs are values, as in a factorial design."""
    starts_with_number = bool(row.cells) and str(row.cells[0])[-1:].isdigit()  # The usual row, told quickly.
    if starts_with_number or not all(_RULE.fullmatch(tidy(cell)) for cell in row.cells):
        return False
    return any(len(tidy(cell)) > 2 for cell in row.cells) or not filled(row.cells)


def _layout(header: Row | None, head: list[Row], sep: str | None, context: ReadContext) -> TableLayout:
    lengths = [len(row.cells) for row in head]
    width = max(lengths, default=0) if sep is None else usual_length([row.cells for row in head])
    check_shape(context, columns=width)
    if header is None:
        return TableLayout(None, width)
    names = header.cells
    if all(map(is_empty, names[width:])):
        names = names[:width]
    if sep == " " and names[0] == "#" and len(names) == width + 1:
        names = names[1:]
    if sep is not None and len(names) == width - 1 and _begin_with_row_names(head):
        names = ["", *names]
        _warn_of_odd_row_names(header, head, context)
    width = max(width, len(names)) if sep is None else len(names)
    return TableLayout(Row(header.number, names + [""] * (width - len(names))), width)


def _begin_with_row_names(rows: list[Row]) -> bool:
    """R's `write.table` gives its column of row names no place in the header."""
    labels = [tidy(row.cells[0]) for row in rows]
    is_label = all(label.isdecimal() or is_word(label) or "." in label for label in labels)
    all_fractions = all(as_number(label) and not label.isdecimal() for label in labels)
    ends_in_value = any(not is_empty(row.cells[-1]) for row in rows)
    return ends_in_value and is_label and not all_fractions and len(set(labels)) == len(labels)


def _warn_of_odd_row_names(header: Row, rows: list[Row], context: ReadContext) -> None:
    """Whole numbers in no order may as well be data, below a header that lacks a name."""
    labels = [tidy(row.cells[0]) for row in rows]
    if all(map(str.isdecimal, labels)) and labels != sorted(labels, key=float):
        context.warn(
            f"row {header.number} has one cell fewer than the rows below it, so their first cells "
            f"({listing(labels, 3)}) were taken for row names, as R writes them. If they are data, add the name."
        )


def _without_footer(rows: Iterator[Row], width: int, context: ReadContext) -> Iterator[Row]:
    tail: deque[Row] = deque()
    for row in rows:
        tail.append(row)
        if len(tail) > END_ROWS:
            yield tail.popleft()
    dropped: list[Row] = []
    while len(tail) > 1 and _is_footer(tail, width, context):
        dropped.insert(0, tail.pop())
    if dropped:
        numbers, label = [row.number for row in dropped], _label(dropped[0])[1]
        context.warn(
            f"{rows_named(numbers)} below the data ({quoted(label)}) was taken for totals or notes and left out. "
            f"{context.spell('skip_rows', numbers)} confirms that; {context.spell('literal', [label[:40]])} keeps it."
        )
    yield from tail


def _is_footer(rows: Iterable[Row], width: int, context: ReadContext) -> bool:
    """Whether the last of these rows is a summary or a footnote."""
    *above, last = rows
    position, label = _label(last)
    is_level = any(position < len(row.cells) and tidy(row.cells[position]) == label for row in above)
    if width == 1 or is_level or label[:40] in context.options.literal or not is_word(label):
        return False
    labels = (_label(row)[1] for row in reversed([*above, last]))
    if _SUMMARY.fullmatch(next((each for each in labels if not _STATISTIC.fullmatch(each)), "")):
        return True
    is_alone = filled(last.cells) == 1 and position <= _label(above[0])[0]
    return is_alone and (width > 2 or len(last.cells) == 1 or " " in label)


def _label(row: Row) -> tuple[int, str]:
    return next((position, tidy(cell)) for position, cell in enumerate(row.cells) if not is_empty(cell))


def _evened(rows: Iterable[Row], layout: TableLayout, sep: str | None, context: ReadContext) -> Iterator[Row]:
    """Rows of the table's width."""
    short: list[int] = []
    for count, row in enumerate(rows, 1):
        if count % 1024 == 0:
            check_shape(context, count, layout.width)
        if len(row.cells) == layout.width:
            yield row
            continue
        if filled(row.cells[layout.width :]) or sep == " ":
            raise _uneven(row, layout, sep, context)
        if len(row.cells) < layout.width and sep is not None:
            short.append(row.number)
        yield Row(row.number, row.cells[: layout.width] + [""] * (layout.width - len(row.cells)))
    if short:
        context.warn(
            f"{rows_named(short)} has fewer than the table's {layout.width} cells, and the last were taken as "
            "missing. If others are missing, correct it or leave it out with "
            f"{context.spell('skip_rows', short[:5])}."
        )


def _uneven(row: Row, layout: TableLayout, sep: str | None, context: ReadContext) -> Exception:
    expected = f"the header in row {layout.header.number} has" if layout.header else "most rows have"
    advice = {
        " ": "Write NA for a gap, and quote text that has spaces",
        None: "Give each column a name",
    }.get(sep, f"Quote a value that contains {sep!r}")
    other_sep = f", another separator as in {context.spell('sep', ',' if sep == ';' else ';')}" if sep else ""
    return context.error(
        f"row {row.number} has {len(row.cells)} cells, but {expected} {layout.width}. {advice}; or name the header's "
        f"row as in {context.spell('header_row', 1)}{other_sep}, or leave the row out with "
        f"{context.spell('skip_rows', [row.number])}."
    )


def rows_named(numbers: list[int]) -> str:
    return f"row {numbers[0]}" if len(numbers) == 1 else f"each of rows {listing(numbers, 5)}"
