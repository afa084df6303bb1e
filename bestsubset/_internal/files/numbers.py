"""Columns of numbers, and the decimal mark that a file uses."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..typing import Floats
from .cells import CHOICES, Cell, CellColumn, CellNumber, as_number, tidy
from .context import ReadContext

# Where these currencies are written before the amount, the decimal mark is a point.
_POINT_CURRENCIES = tuple("$£¥₹₩")


@dataclass
class NumberColumn:
    """A column's values under each decimal mark. They differ only where a cell such as 1,234 allows both."""

    name: str
    values: dict[str, Floats]
    whole: bool
    evidence: dict[str, str] = field(default_factory=dict)
    """For a mark, the place of a cell that is a number under that mark alone."""
    doubts: dict[str, str] = field(default_factory=dict)
    """For a mark, the place of a cell in which it could be the decimal mark or separate thousands."""
    choices: np.ndarray | None = None
    """The cells as text, if each one that has a comma could be a list of choices, as 1,3 could."""


def written_numbers(column: CellColumn, parsed: Mapping[Cell, CellNumber], context: ReadContext) -> NumberColumn:
    """Numbers with thousands separators, units or odd signs. `parsed` has every distinct cell but the gaps."""
    _check_units(column, parsed, context)
    numbers = NumberColumn(column.name, {}, whole=True)
    for side, mark in enumerate(".,"):
        values = [parsed[cell][side] if cell in parsed else None for cell in column.distinct]
        numbers.values[mark] = column.spread(values, float)
    for cell, number in parsed.items():
        if number.with_point == number.with_comma:
            continue
        is_amount = "," in str(cell) and tidy(cell).lstrip("-(").startswith(_POINT_CURRENCIES)
        if only := number.only_mark or ("." if is_amount and context.options.decimal is None else None):
            if only not in numbers.evidence:
                numbers.evidence[only] = column.place(cell)
        elif (mark := "." if "." in tidy(cell) else ",") not in numbers.doubts:
            numbers.doubts[mark] = column.place(cell)
    if list(numbers.evidence) == [","] and all(is_answer(tidy(cell)) for cell in parsed):
        numbers.choices = column.spread([tidy(cell) if cell in parsed else np.nan for cell in column.distinct], object)
    return numbers


def is_answer(text: str) -> bool:
    """Whether it could be one choice, or several."""
    return (len(text) <= 2 and text.isdecimal()) or CHOICES.fullmatch(text) is not None


def _check_units(column: CellColumn, parsed: Mapping[Cell, CellNumber], context: ReadContext) -> None:
    units = {number.unit: cell for cell, number in reversed(list(parsed.items())) if number.with_point != 0}
    if "%" not in units:
        units.pop("", None)
    if len(units) > 1:
        first, second, *_ = units.values()
        raise context.error(
            f"{column.place(first)} and {column.place(second)} are in different units. Write them alike, or read the "
            f"column as a factor with {context.spell('factors', [column.name])}."
        )


def with_numbers_settled(columns: Mapping[str, Any], sep: str | None, context: ReadContext) -> dict[str, Any]:
    """The columns, with arrays in place of `NumberColumn`."""
    waiting = {name: values for name, values in columns.items() if isinstance(values, NumberColumn)}
    lists = _lists_of_choices(list(waiting.values()), sep, context)
    mark = _decimal_mark((numbers for name, numbers in waiting.items() if name not in lists), sep, context)
    return {**columns, **{name: _settled(numbers, mark, context) for name, numbers in waiting.items()}, **lists}


def _lists_of_choices(columns: list[NumberColumn], sep: str | None, context: ReadContext) -> dict[str, np.ndarray]:
    """The columns in which 1,3 is taken for the choices 1 and 3. That needs a file with no other decimal comma."""
    others = [numbers for numbers in columns if numbers.choices is None]
    if context.options.decimal == "," or any("," in numbers.evidence for numbers in others):
        return {}
    has_points = context.options.decimal == "." or any("." in numbers.evidence for numbers in others)
    # A decimal comma is likelier than a list where semicolons separate the cells, or no other column is numeric.
    may_be_lists = any("," in numbers.doubts for numbers in others) or (sep != ";" and len(columns) > 1)
    lists = {}
    for numbers in columns:
        if numbers.choices is None or not (may_be_lists or sep == ","):
            continue
        pairs = [text.split(",") for text in set(numbers.choices) if "," in str(text)]
        place, factor = numbers.evidence[","], context.spell("factors", [numbers.name])
        if all(int(first) < int(second) for first, second in pairs):
            lists[numbers.name] = numbers.choices
            context.warn(
                f"{place} was read as a list of choices, and so the column as text. {factor} confirms that; for a "
                f"number with a decimal comma use {context.spell('decimal', ',')}."
            )
        elif not has_points and (sep == "," or any("," in other.doubts for other in others)):
            context.warn(
                f"{place} was read as a number with a decimal comma. {context.spell('decimal', ',')} confirms that; "
                f"for a list of choices use {factor}."
            )
    return lists


def _decimal_mark(columns: Iterable[NumberColumn], sep: str | None, context: ReadContext) -> str:
    """One mark holds for the whole file, so a cell such as 2,5 settles how 1.234 is read in any column."""
    evidence: dict[str, tuple[str, str]] = {}
    doubts: dict[str, str] = {}
    for numbers in columns:
        evidence = {mark: (place, numbers.name) for mark, place in numbers.evidence.items()} | evidence
        doubts = numbers.doubts | doubts
    given = context.options.decimal
    if len(evidence) == 2:
        (point, _), (comma, name) = evidence["."], evidence[","]
        raise context.error(
            f"{point} has a decimal point, but {comma} has a decimal comma. Write them alike, or read a column of "
            f"codes as a factor, as in {context.spell('factors', [name])}."
        )
    for mark, (place, name) in evidence.items():
        if given not in (None, mark):
            raise context.error(
                f"{place} is no number with {context.spell('decimal', given)}. Use {context.spell('decimal', mark)}, "
                f"or read the column as a factor with {context.spell('factors', [name])}."
            )
        return mark
    # Those who write 1.234 for a thousand do not separate their cells by commas or spaces.
    if given or not doubts or (list(doubts) == ["."] and sep in (",", " ")):
        return given or "."
    mark, place = doubts.popitem()
    if sep == "," and mark == ",":
        context.warn(
            f"{place} was read as thousands. {context.spell('decimal', '.')} confirms that; for a decimal comma use "
            f"{context.spell('decimal', ',')}."
        )
        return "."
    raise context.error(
        f"{place} could have decimals or thousands. Say which: {context.spell('decimal', mark)} for decimals, "
        f"{context.spell('decimal', ',' if mark == '.' else '.')} for thousands."
    )


def _settled(numbers: NumberColumn, mark: str, context: ReadContext) -> np.ndarray:
    """The column's values, as integers if it has nothing else."""
    values = without_na_values(numbers.values[mark], mark, context)
    return values if values.dtype.kind == "i" or not numbers.whole else whole_if_possible(values)


def whole_if_possible(values: Floats) -> np.ndarray:
    return values.astype(np.int64) if np.abs(values).max() < 2**53 and (values == np.rint(values)).all() else values


def without_na_values(values: Floats, mark: str, context: ReadContext) -> Floats:
    """A code for a gap, such as -999, also matches -999.0."""
    for code in context.options.na_values:
        number = as_number(code) or CellNumber(None, None)
        readings = [value for value in (number[mark == ","], number[mark != ","]) if value is not None]
        if readings and (values == readings[0]).any():
            values = np.where(values == readings[0], math.nan, values)
    return values
