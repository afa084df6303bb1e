"""Which row holds the column names, and which rows below it still belong to the header."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from .cells import Cell, Row, as_number, filled, is_empty, is_word, tidy
from .context import ReadContext, quoted

# The header is judged by this many cells from the left, which keeps very wide tables quick.
_JUDGED_CELLS = 200
_QUALTRICS_QUESTIONS = {
    *("Start Date", "End Date", "Response ID", "Duration (in seconds)", "IP Address"),
    *("ResponseID", "ResponseSet", "ExternalDataReference"),
}
_MINITAB_COLUMN = re.compile(r"C\d+(-[TD])?")


def split_header(head: list[Row], sep: str | None, context: ReadContext) -> tuple[Row | None, list[Row]]:
    """The header and the rows of data, among the first rows that are not blank."""
    wanted = context.options.header_row
    if wanted and (not head or head[0].number != wanted):
        raise context.error(f"{context.spell('header_row', wanted)} names a row that is empty. Rows count from 1.")
    if not head:
        raise context.error("it is empty.")
    if wanted == 0:
        return None, head
    position = 0 if wanted else _header_position([row.cells[:_JUDGED_CELLS] for row in head], sep)
    if not wanted and len(head) > position + 2 and _are_minitab_labels(*head[position : position + 3]):
        position += 1
    header, body = head[position], head[position + 1 :]
    _warn_of_wide_rows(head[:position], header, context)
    body = _without_questions(body, context)
    names_no_units = len(body) > 1 and set(map(tidy, body[0].cells)) <= {"-", ""} and any(map(as_number, body[1].cells))
    return header if sep is None else _uncommented(header, body), body[1:] if names_no_units else body


def _are_minitab_labels(first: Row, second: Row, third: Row) -> bool:
    """A worksheet that is copied whole has C1, C2, C3-T above its names."""
    labels = [tidy(cell) for cell in first.cells if not is_empty(cell)]
    has_names_below = all(is_word(cell) or is_empty(cell) for cell in second.cells) and any(map(as_number, third.cells))
    return len(labels) > 1 and all(map(_MINITAB_COLUMN.fullmatch, labels)) and has_names_below


def usual_length(rows: Sequence[Sequence[Cell]]) -> int:
    """Titles and footnotes are short, so the longer length wins a tie."""
    counts = Counter(map(len, rows))
    return max(counts, key=lambda length: (counts[length], length), default=0)


def _header_position(rows: list[list[Cell]], sep: str | None) -> int:
    length = usual_length(rows) if sep else _JUDGED_CELLS
    later = [row for row in rows[len(rows) // 2 :] + rows[-2:] if len(row) <= length] or rows
    width = max(map(filled, later))
    used = {column for row in later for column, cell in enumerate(row) if not is_empty(cell)}
    for position, row in enumerate(rows[:-1]):
        is_title = filled(row) < width and (filled(row) == 1 or 2 * filled(row) < width) and width > 1
        names_second_column = width == 2 and is_empty(row[0])
        if _is_comment(row, rows[position + 1]) or (is_title and not names_second_column):
            continue
        if not _better_header_follows(rows[position:], used, length):
            return position
    return 0


def _is_comment(row: list[Cell], following: list[Cell]) -> bool:
    """A header may begin with # too, but then data follow it, or it begins as "# of rooms" does."""
    if not str(row[0]).startswith("#") or (str(row[0]).startswith("# of ") and len(row) == len(following)):
        return False
    if str(following[0]).startswith("#"):
        return not (len(row) == len(following) > 1 and all(map(is_word, row[1:])) and any(map(as_number, following)))
    return all(is_word(cell) or is_empty(cell) for cell in following)


def _better_header_follows(rows: list[list[Cell]], used: set[int], length: int) -> bool:
    """Whether a row of names that fits the table better lies between the first of these rows and the numbers."""

    def misfit(row: list[Cell]) -> int:
        """The columns in use that lack a name of their own, and the names beyond the table."""
        names = {tidy(cell) for column, cell in enumerate(row) if column in used} - {""}
        return len(used) - len(names) + filled(row[length:])

    worst, found = misfit(rows[0]), False
    for row in rows[1:] if worst else ():
        if not any(map(as_number, row)):
            # A gap is no name: such a row holds data that happen to have no number.
            found = found or (all(is_word(cell) or is_empty(cell) for cell in row) and misfit(row) < worst)
        elif found or filled(row) == len(used):
            return found
    return False


def _warn_of_wide_rows(passed: list[Row], header: Row, context: ReadContext) -> None:
    """A title is narrow. A wide row may be the true header, unless it is a comment such as "# units: mg, cm"."""
    width = filled(header.cells)
    # R and pandas give the column of row names no name.
    wide = [row for row in passed if filled(row.cells) + is_empty(row.cells[0]) >= width > 1 < filled(row.cells)]
    if wide := [row for row in wide if not re.match("#.*[:=]", str(row.cells[0]))]:
        first = next(cell for cell in wide[-1].cells if not is_empty(cell))
        context.warn(
            f"row {wide[-1].number} ({quoted(tidy(first))}, ...) is as wide as the table, but was passed over: the "
            f"names were taken from row {header.number}. {context.spell('header_row', header.number)} confirms that; "
            f"{context.spell('header_row', wide[-1].number)} takes them from there."
        )


def _without_questions(body: list[Row], context: ReadContext) -> list[Row]:
    """Qualtrics writes the questions below the names, and in newer exports their identifiers below those."""
    marked = [
        position
        for position, row in enumerate(body[:2])
        if any(str(cell).startswith('{"ImportId"') for cell in row.cells)
        or len(_QUALTRICS_QUESTIONS.intersection(row.cells)) > 1
    ]
    if not marked:
        return body
    numbers = [row.number for row in body[: marked[-1] + 1]]
    context.warn(
        f"the questions that Qualtrics writes below the names were left out. {context.spell('skip_rows', numbers)} "
        "confirms that."
    )
    return body[len(numbers) :]


def _uncommented(header: Row, body: list[Row]) -> Row:
    """NumPy and others write the header as a comment. In "# of rooms" and "# visits" the sign means "number"."""
    first, *rest = map(str, header.cells)
    if not first.startswith("# "):
        return header
    name = first[2:].strip()
    counts = name.endswith(("s", "children", "people")) and all(
        not re.search(r"[.,-]\d", str(row.cells[0])) for row in body
    )
    is_name = name.startswith("of ") or counts or any(other.startswith("#") for other in rest)
    return header if is_name else Row(header.number, [name, *rest])
