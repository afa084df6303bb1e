"""What a column holds: numbers, truth values, dates or text."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BestSubsetError
from .cells import MAYBE_ZERO, TEXT_GAPS, Cell, Column, Number, as_number, is_gap_among_numbers, tidy
from .dates import PLAIN_DATE, as_dates, uniform_dates
from .numbers import is_answer, written_numbers
from .reading import Reading, quoted

_TRUTH = {"true": True, "false": False}
# Beyond this many distinct texts a column holds names, and two that look alike are no slip of the pen.
_MOST_LEVELS = 200
_MOST_DOSES = 10
_MOST_CODES = 1000
_UNTIDY = re.compile(r"\A[^A-Za-z]|\n[^A-Za-z]|[^\n -~]| (?![!-~])")
_DECORATION = re.compile(r"[^-+.\deE]")
_WITH_UNIT = re.compile(r"[-+]?\d[\d.,]*(\D{0,12})")


class StrayWordError(BestSubsetError):
    """A word among numbers. The caller may know a better cause, from the rest of its row."""

    position: int


def interpret(column: Column, reading: Reading, *, is_typed: bool = False) -> Any:
    """The column's values; or `Numbers`, which wait for the file's decimal mark.

    `is_typed` says that the file stores the column as text on purpose.
    """
    if reading.is_needed(column.name):
        return _interpret(column, reading, is_typed)
    try:
        # Its numbers still tell the file's decimal mark.
        return _interpret(column, replace(reading, notices=[]), is_typed)
    except BestSubsetError:
        return column.spread(list(map(tidy, column.distinct)), object)


def _interpret(column: Column, reading: Reading, is_typed: bool) -> Any:
    gaps = reading.gaps(TEXT_GAPS)
    if not reading.is_factor(column.name) and (dates := uniform_dates(column, gaps, reading)) is not None:
        return dates
    if not reading.is_factor(column.name) and _are_names(column):
        return _text(column, {cell: cell for cell in column.distinct if cell not in gaps})  # type: ignore[misc]
    texts = {cell: text for cell in column.distinct if (text := tidy(cell)) not in gaps}
    if reading.is_factor(column.name):
        return _factor(column, texts)
    if not texts:
        return np.full(len(column.codes), np.nan)
    counts = dict(zip(column.distinct, np.bincount(column.codes).tolist(), strict=True))
    parsed = {cell: number for cell in texts if (number := as_number(cell))}
    words = [cell for cell, text in texts.items() if cell not in parsed and not _is_gap(text, reading)]
    if not _is_numeric(parsed, words, counts):
        return _not_numbers(column, texts, reading)
    values = {cell: texts[cell] for cell in [*parsed, *words]}
    if is_typed and (words or not any(map(_DECORATION.search, values.values()))):
        return _text(column, texts)
    if words and all(map(is_answer, values.values())):
        return _text(column, values)
    if words:
        raise _stray_word(column, words, counts, reading)
    if all(map(str.isdecimal, values.values())) and (code := next(filter(_is_code, values), None)):
        reading.warn(
            f"{column.place(code)} has a leading zero, so the column was read as codes, not as numbers. "
            f"{reading.spell('factors', [column.name])} confirms that; as.numeric() in a formula gives numbers."
        )
        return _text(column, values)
    _warn_of_zeros(column, texts, parsed, reading)
    return written_numbers(column, parsed, reading)


def _are_names(column: Column) -> bool:
    """The quick way for identifiers: many tidy texts that begin with a letter, and can be neither numbers nor dates."""
    if len(column.distinct) <= _MOST_CODES or set(map(type, column.distinct)) != {str}:
        return False
    words = [cell for cell in column.distinct if cell not in TEXT_GAPS]
    text = "\n".join(words)  # type: ignore[arg-type]
    is_tidy = text.isascii() and text.count("\n") == len(words) - 1 and not _UNTIDY.search(text)
    return is_tidy and not PLAIN_DATE.fullmatch(str(words[0]))


def _is_code(cell: Cell) -> bool:
    return isinstance(cell, str) and re.match(r"0\d", tidy(cell)) is not None


def _text(column: Column, texts: Mapping[Cell, str]) -> Any:
    """In pandas' own type for text, which it takes long to find out from all rows."""
    distinct = pd.Series(np.array([texts.get(cell, np.nan) for cell in column.distinct], dtype=object))
    return distinct.values.take(column.codes)


def _is_gap(text: str, reading: Reading) -> bool:
    return is_gap_among_numbers(text) and text not in reading.options.literal


def _is_numeric(parsed: Mapping[Cell, Number], words: list[Cell], counts: Mapping[Cell, int]) -> bool:
    """Most cells are numbers, or most of the distinct ones, as where most readings are "<LOD"."""
    if all(re.fullmatch(r"\(\d\d?\)|\d+-" + ("|(?i:inf)" if words else ""), tidy(cell)) for cell in parsed):
        return False  # Labels such as (1) and 50-, and not an accountant's negative numbers or infinity.
    return len(parsed) > 2 * len(words) or sum(map(counts.__getitem__, parsed)) >= sum(map(counts.__getitem__, words))


def _stray_word(column: Column, words: list[Cell], counts: Mapping[Cell, int], reading: Reading) -> StrayWordError:
    others = sum(map(counts.__getitem__, words)) - 1
    also = f", nor {'is 1 more cell' if others == 1 else f'are {others:,} more cells'} there" if others else ""
    marks = list(dict.fromkeys(tidy(word)[:40] for word in words[:3]))
    error = StrayWordError(
        f"{reading.name}: {column.place(words[0])} is not a number{also}. Correct it, or make it a gap with "
        f"{reading.spell('na_values', marks)}, or read the column as a factor with "
        f"{reading.spell('factors', [column.name])}."
    )
    error.position = column.position(words[0])
    return error


def _warn_of_zeros(column: Column, texts: Mapping[Cell, str], parsed: Mapping[Cell, Number], reading: Reading) -> None:
    """In a column of counts that has no 0, "None" or a dash may be how zero is written."""
    doubtful = next((cell for cell, text in texts.items() if text.casefold() in MAYBE_ZERO), None)
    if doubtful is not None and all(texts[cell].isdecimal() and texts[cell] != "0" for cell in parsed):
        reading.warn(
            f"{column.place(doubtful)} was read as missing. {reading.spell('na_values', [texts[doubtful]])} confirms "
            "that; if it means zero, write 0."
        )


def _factor(column: Column, texts: Mapping[Cell, str]) -> pd.Categorical:
    levels = sorted(set(texts.values()))
    if all(re.fullmatch(r"-?\d+(\.\d+)?", level) for level in levels):
        levels.sort(key=float)
    return pd.Categorical([texts.get(cell) for cell in column.distinct], categories=levels)[column.codes]


def _not_numbers(column: Column, texts: Mapping[Cell, str], reading: Reading) -> Any:
    values = {cell: text for cell, text in texts.items() if not _is_gap(text, reading)}
    if values and all(text.casefold() in _TRUTH for text in values.values()):
        truths = [_TRUTH[values[cell].casefold()] if cell in values else None for cell in column.distinct]
        return (pd.array(truths, dtype="boolean") if None in truths else np.array(truths))[column.codes]
    if (dates := as_dates(column, values, reading)) is not None:
        return dates
    if len(texts) <= _MOST_LEVELS:
        _warn_of_near_levels(column, texts, reading)
    _warn_of_na_code(column, texts, reading)
    _warn_of_units(column, values, reading)
    return _text(column, texts)


def _warn_of_near_levels(column: Column, texts: Mapping[Cell, str], reading: Reading) -> None:
    seen: dict[str, str] = {}
    for cell, text in texts.items():
        twin = seen.setdefault(unicodedata.normalize("NFKC", text).casefold().rstrip("."), text)
        if twin != text:
            reading.warn(
                f"{column.place(cell)} and {quoted(twin)} were read as different levels. Spell them alike if they "
                f"are one; {reading.spell('factors', [column.name])} confirms that they differ."
            )
            return


def _warn_of_units(column: Column, texts: Mapping[Cell, str], reading: Reading) -> None:
    """A few doses such as "5 mg" are levels, but many are measurements."""
    if len(texts) <= _MOST_DOSES:
        return
    units = {match[1].strip() if (match := _WITH_UNIT.fullmatch(text)) else None for text in texts.values()} - {""}
    if len(units) == 1 and None not in units:
        reading.warn(
            f"{column.place(next(iter(texts)))} has a unit, so the column was read as text, with {len(texts):,} "
            f"levels. Remove the unit to have numbers; {reading.spell('factors', [column.name])} confirms the levels."
        )


def _warn_of_na_code(column: Column, texts: Mapping[Cell, str], reading: Reading) -> None:
    """Among codes of two capitals, NA may be Namibia or North America."""
    is_open = "NA" not in reading.options.na_values + reading.options.literal
    if is_open and "NA" in column.distinct and all(re.fullmatch("[A-Z]{2}", text) for text in texts.values()):
        reading.warn(
            f"{column.place('NA')} was read as missing. {reading.spell('na_values', ['NA'])} confirms that; "
            f"{reading.spell('literal', ['NA'])} makes it a level."
        )
