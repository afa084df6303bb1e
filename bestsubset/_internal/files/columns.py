"""What a column holds: numbers, truth values, dates or text."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BestSubsetError
from .cells import MAYBE_ZERO, TEXT_GAPS, Cell, CellColumn, CellNumber, as_number, is_gap_among_numbers, tidy
from .context import ReadContext, quoted
from .dates import PLAIN_DATE, as_dates, as_durations, uniform_dates
from .numbers import is_answer, written_numbers

_TRUTH = {"true": True, "false": False}
# Beyond this many distinct texts a column holds names, and two that look alike are no slip of the pen.
_MOST_LEVELS = 200
_MOST_DOSES = 10
_MOST_CODES = 1000
_UNTIDY = re.compile(r"\A[^A-Za-z]|\n[^A-Za-z]|[^\n -~]| (?![!-~])")
_DECORATION = re.compile(r"[^-+.\deE]")
_PAIR = re.compile(r"\(([\d.]*\d),(\d[\d.]*)\)")
_WITH_UNIT = re.compile(r"[-+]?\d[\d.,]*(\D{0,12})")


class StrayWordError(BestSubsetError):
    """A word among numbers. The caller may know a better cause, from the rest of its row."""

    position: int


def interpret(column: CellColumn, context: ReadContext, *, is_typed: bool = False) -> Any:
    """The column's values; or `NumberColumn`, which wait for the file's decimal mark.

    `is_typed` says that the file stores the column as text on purpose.
    """
    if context.is_needed(column.name):
        return _interpret(column, context, is_typed)
    try:
        # A column that is not needed is read all the same, since its numbers may tell the file's decimal mark.
        return _interpret(column, replace(context, notices=[]), is_typed)
    except BestSubsetError:
        return column.spread(list(map(tidy, column.distinct)), object)


def _interpret(column: CellColumn, context: ReadContext, is_typed: bool) -> Any:
    gaps = context.gaps(TEXT_GAPS)
    if not context.is_factor(column.name) and (dates := uniform_dates(column, gaps, context)) is not None:
        return dates
    if not context.is_factor(column.name) and _are_names(column):
        return _text(column, {cell: cell for cell in column.distinct if cell not in gaps})  # type: ignore[misc]
    texts = {cell: text for cell in column.distinct if (text := tidy(cell)) not in gaps}
    if context.is_factor(column.name):
        return _factor(column, texts)
    if not texts:
        return np.full(len(column.codes), np.nan)
    counts = dict(zip(column.distinct, np.bincount(column.codes).tolist(), strict=True))
    parsed = {cell: number for cell in texts if (number := as_number(cell))}
    words = [cell for cell, text in texts.items() if cell not in parsed and not _is_gap(text, context)]
    if not _is_numeric(parsed, words, counts) or _are_intervals(column, [*parsed], context):
        return _not_numbers(column, texts, context)
    values = {cell: texts[cell] for cell in [*parsed, *words]}
    if is_typed and (words or not any(map(_DECORATION.search, values.values()))):
        return _text(column, texts)
    if words and all(map(is_answer, values.values())):
        return _text(column, values)
    if words:
        raise _stray_word(column, words, counts, context)
    if all(map(str.isdecimal, values.values())) and (code := next(filter(_is_code, values), None)):
        context.warn(
            f"{column.place(code)} has a leading zero, so the column was read as codes, not as numbers. "
            f"{context.spell('factors', [column.name])} confirms that; as.numeric() in a formula gives numbers."
        )
        return _text(column, values)
    _warn_of_zeros(column, texts, parsed, context)
    return written_numbers(column, parsed, context)


def _are_names(column: CellColumn) -> bool:
    """The quick way for identifiers: many tidy texts that begin with a letter, and can be neither numbers nor dates."""
    if len(column.distinct) <= _MOST_CODES or set(map(type, column.distinct)) != {str}:
        return False
    words = [cell for cell in column.distinct if cell not in TEXT_GAPS]
    text = "\n".join(words)  # type: ignore[arg-type]
    is_tidy = text.isascii() and text.count("\n") == len(words) - 1 and not _UNTIDY.search(text)
    return is_tidy and not PLAIN_DATE.fullmatch(str(words[0]))


def _is_code(cell: Cell) -> bool:
    return isinstance(cell, str) and re.match(r"0\d", tidy(cell)) is not None


def _text(column: CellColumn, texts: Mapping[Cell, str]) -> Any:
    """pandas infers its type for text from the distinct cells, which is far quicker than from all rows."""
    distinct = pd.Series(np.array([texts.get(cell, np.nan) for cell in column.distinct], dtype=object))
    return distinct.values.take(column.codes)


def _is_gap(text: str, context: ReadContext) -> bool:
    return is_gap_among_numbers(text) and text not in context.options.literal


def _is_numeric(parsed: Mapping[Cell, CellNumber], words: list[Cell], counts: Mapping[Cell, int]) -> bool:
    """Most cells are numbers, or most of the distinct ones, as where most readings are "<LOD"."""
    if all(re.fullmatch(r"\(\d\d?\)|\d+-" + ("|(?i:inf)" if words else ""), tidy(cell)) for cell in parsed):
        return False  # Labels such as (1) and 50-, and not an accountant's negative numbers or infinity.
    return len(parsed) > 2 * len(words) or sum(map(counts.__getitem__, parsed)) >= sum(map(counts.__getitem__, words))


def _are_intervals(column: CellColumn, cells: list[Cell], context: ReadContext) -> bool:
    """(18,30) may be an accountant's negative amount. It is an interval if each ends where the next one begins."""
    pairs = [pair for cell in cells if isinstance(cell, str) and "(" in cell and (pair := _PAIR.fullmatch(tidy(cell)))]
    ends = sorted((float(pair[1]), float(pair[2])) for pair in pairs if max(map(str.count, pair.groups(), "..")) < 2)
    if len(ends) > 1 and all(low < high <= following <= high + 1 for (low, high), (following, _) in pairwise(ends)):
        return True
    if len(pairs) == len(cells) and context.options.decimal is None:
        raise context.error(
            f"{column.place(cells[0])} could be a pair of numbers or a negative amount. For pairs use "
            f"{context.spell('factors', [column.name])}; for amounts name the decimal mark, as in "
            f"{context.spell('decimal', '.')}."
        )
    return False


def _stray_word(
    column: CellColumn, words: list[Cell], counts: Mapping[Cell, int], context: ReadContext
) -> StrayWordError:
    others = sum(map(counts.__getitem__, words)) - 1
    also = f", nor {'is 1 more cell' if others == 1 else f'are {others:,} more cells'} there" if others else ""
    marks = list(dict.fromkeys(tidy(word)[:40] for word in words[:3]))
    error = StrayWordError(
        f"{context.name}: {column.place(words[0])} is not a number{also}. Correct it, or make it a gap with "
        f"{context.spell('na_values', marks)}, or read the column as a factor with "
        f"{context.spell('factors', [column.name])}."
    )
    error.position = column.position(words[0])
    return error


def _warn_of_zeros(
    column: CellColumn, texts: Mapping[Cell, str], parsed: Mapping[Cell, CellNumber], context: ReadContext
) -> None:
    """In a column of counts that has no 0, "None" or a dash may be how zero is written."""
    doubtful = next((cell for cell, text in texts.items() if text.casefold() in MAYBE_ZERO), None)
    if doubtful is not None and all(texts[cell].isdecimal() and texts[cell] != "0" for cell in parsed):
        context.warn(
            f"{column.place(doubtful)} was read as missing. {context.spell('na_values', [texts[doubtful]])} confirms "
            "that; if it means zero, write 0."
        )


def _factor(column: CellColumn, texts: Mapping[Cell, str]) -> pd.Categorical:
    levels = sorted(set(texts.values()))
    if all(re.fullmatch(r"-?\d+(\.\d+)?", level) for level in levels):
        levels.sort(key=float)
    return pd.Categorical([texts.get(cell) for cell in column.distinct], categories=levels)[column.codes]


def _not_numbers(column: CellColumn, texts: Mapping[Cell, str], context: ReadContext) -> Any:
    values = {cell: text for cell, text in texts.items() if not _is_gap(text, context)}
    if values and all(text.casefold() in _TRUTH for text in values.values()):
        truths = [_TRUTH[values[cell].casefold()] if cell in values else None for cell in column.distinct]
        return (pd.array(truths, dtype="boolean") if None in truths else np.array(truths))[column.codes]
    if (dates := as_dates(column, values, context)) is not None:
        return dates
    if (durations := as_durations(column, values)) is not None:
        return durations
    if len(texts) <= _MOST_LEVELS:
        _warn_of_near_levels(column, texts, context)
    _warn_of_na_code(column, texts, context)
    _warn_of_units(column, values, context)
    return _text(column, texts)


def _warn_of_near_levels(column: CellColumn, texts: Mapping[Cell, str], context: ReadContext) -> None:
    seen: dict[str, str] = {}
    for cell, text in texts.items():
        twin = seen.setdefault(unicodedata.normalize("NFKC", text).casefold().rstrip("."), text)
        if twin != text:
            context.warn(
                f"{column.place(cell)} and {quoted(twin)} were read as different levels. Spell them alike if they "
                f"are one; {context.spell('factors', [column.name])} confirms that they differ."
            )
            return


def _warn_of_units(column: CellColumn, texts: Mapping[Cell, str], context: ReadContext) -> None:
    """A few doses such as "5 mg" are levels, but many are measurements."""
    if len(texts) <= _MOST_DOSES:
        return
    units = {match[1].strip() if (match := _WITH_UNIT.fullmatch(text)) else None for text in texts.values()} - {""}
    if len(units) == 1 and None not in units:
        context.warn(
            f"{column.place(next(iter(texts)))} has a unit, so the column was read as text, with {len(texts):,} "
            f"levels. Remove the unit to have numbers; {context.spell('factors', [column.name])} confirms the levels."
        )


def _warn_of_na_code(column: CellColumn, texts: Mapping[Cell, str], context: ReadContext) -> None:
    """Among codes of two capitals, NA may be Namibia or North America."""
    is_open = "NA" not in context.options.na_values + context.options.literal
    if is_open and "NA" in column.distinct and all(re.fullmatch("[A-Z]{2}", text) for text in texts.values()):
        context.warn(
            f"{column.place('NA')} was read as missing. {context.spell('na_values', ['NA'])} confirms that; "
            f"{context.spell('literal', ['NA'])} makes it a level."
        )
