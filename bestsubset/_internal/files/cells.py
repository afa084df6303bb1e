"""What a single cell says: text, a gap, or a number under either decimal mark."""

from __future__ import annotations

import re
import string
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..typing import Rows
from .context import quoted

END_ROWS = 100
"""The header and the footer are sought among so many rows at either end of a file."""

Cell: TypeAlias = str | float
"""Text, or a number that a workbook stores as one. An empty cell is the empty text."""

CodedCells: TypeAlias = tuple[list[Cell], Rows]
"""A column's distinct cells, and for each row the place of its cell among them."""


class Row(NamedTuple):
    number: int
    """From 1, as an editor or a spreadsheet shows it."""
    cells: list[Cell]


class CellColumn(NamedTuple):
    """Each distinct cell is kept once, so that it is interpreted once."""

    name: str
    distinct: list[Cell]
    codes: Rows
    """For each row, the place of its cell in `distinct`."""
    row_numbers: Sequence[int]

    @classmethod
    def of(cls, name: str, cells: Any, row_numbers: Sequence[int]) -> CellColumn:
        codes, distinct = pd.factorize(np.asarray(cells, dtype=object))
        return cls(name, distinct.tolist(), codes, row_numbers)

    def spread(self, values: Sequence[Any], dtype: Any) -> np.ndarray:
        """From a value for each distinct cell to one for each row."""
        return np.array(values, dtype=dtype)[self.codes]

    def position(self, cell: Cell) -> int:
        return int(np.argmax(self.codes == self.distinct.index(cell)))

    def place(self, cell: Cell) -> str:
        """Where a cell first occurs, in the words of a message."""
        return f"{quoted(tidy(cell))} in row {self.row_numbers[self.position(cell)]} of column {quoted(self.name)}"


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells of a table, from a text file or a workbook."""

    header: Row | None
    width: int
    row_numbers: list[int]
    cells: Callable[[int, Any], Sequence[Cell]]
    """Gives the cells of the column at a position, in some rows: a slice, or an array of positions."""
    plain: dict[int, np.ndarray]
    """By position, the columns that hold nothing but bare numbers and gaps."""
    evidence: tuple[int, int] | None = None
    """The column and the row of a cell, in one of the plain columns, that shows the decimal mark."""
    coded: dict[int, CodedCells] = field(default_factory=dict)
    """By position, the columns whose distinct cells are already known."""

    def column(self, position: int, name: str = "") -> CellColumn:
        if position in self.coded:
            return CellColumn(name, *self.coded[position], self.row_numbers)
        return CellColumn.of(name, self.cells(position, slice(None)), self.row_numbers)

    def row(self, position: int) -> list[Cell]:
        return [self.cells(column, slice(position, position + 1))[0] for column in range(self.width)]


class CellNumber(NamedTuple):
    """The values of a cell if the decimal mark is a point, and if it is a comma. One of them may be None."""

    with_point: float | None
    with_comma: float | None
    unit: str = ""

    @property
    def only_mark(self) -> str | None:
        """The decimal mark, if the cell is a number under no other."""
        if self.with_point is None or self.with_comma is None:
            return "," if self.with_point is None else "."
        return None


_SHEET_ERRORS = {"#N/A", "#NA", "#NV", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!"}
TEXT_GAPS = frozenset(
    {"", "NA", "N/A", "n/a", "N.A.", "n.a.", "NaN", "nan", "NaT", "<NA>", "NULL", "null", r"\N", ".", "?"}
    | _SHEET_ERRORS
)
MAYBE_ZERO = frozenset({"none", "nil", "-", "–", "—"})
# These could be levels, so they are gaps only among numbers. They count in any letter case.
NUMBER_GAPS = {gap.casefold() for gap in TEXT_GAPS} | MAYBE_ZERO | {"missing", "*", "--", "---", "..", "...", "-nan"}
NUMBER_GAPS |= {f".{letter}" for letter in string.ascii_lowercase}  # Stata's and SAS's kinds of gap
CHOICES = re.compile(r"[1-9]\d?([,;] ?[1-9]\d?)+")
"""How surveys write the answers to a question with several ticks."""

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\u200b\u200e\u200f\u2060\ufeff]")
_CURRENCY = "[$€£¥₹₩₽]"
_ACCOUNTANTS_ZERO = re.compile(rf"({_CURRENCY}) ?-|- ?({_CURRENCY})")
_DECORATED = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])? ?(?P<before>{_CURRENCY})? ?(?P<inner>[-(])?"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?P<exponent>[eE][-+]?[0-9]+)?"
    rf" ?(?P<after>{_CURRENCY}|%)?(?P<close>[-)])?"
)
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "’": "'"} | {chr(wide): chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}
)
# By decimal mark. The whole part is bare, or in groups of three, or in the Indian groups of 12,34,567.
_DIGITS = {
    ".": re.compile(r"(\d+|[1-9]\d{0,2}([,' ])\d{3}(\2\d{3})*|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?|\.\d+"),
    ",": re.compile(r"(\d+|[1-9]\d{0,2}([.' ])\d{3}(\2\d{3})*)(,\d+)?|,\d+"),
}


def tidy(cell: Cell) -> str:
    """A cell's text without what the eye cannot see: outer and repeated spaces, control codes, split accents."""
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
    return " ".join(cell.split())


def is_empty(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell[-1:].isdigit() and not tidy(cell)


def filled(cells: Sequence[Cell]) -> int:
    return sum(not is_empty(cell) for cell in cells)


def is_gap_among_numbers(text: str) -> bool:
    return text.casefold() in NUMBER_GAPS


def is_word(cell: Cell) -> bool:
    """Whether a cell could not stand in a column of numbers."""
    return as_number(cell) is None and not is_gap_among_numbers(tidy(cell))


def as_number(cell: Cell) -> CellNumber | None:
    if not isinstance(cell, str):
        return CellNumber(cell, cell)
    if cell[:1].isalpha() and cell[0] not in "iI":
        return None
    text = tidy(cell)
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY)
    if re.fullmatch(r"[-+]?(inf|Inf|INF|[iI]nfinity)", text):
        return CellNumber(float(text), float(text))
    if zero := _ACCOUNTANTS_ZERO.fullmatch(text):
        return CellNumber(0.0, 0.0, zero[1] or zero[2])
    parts = _DECORATED.fullmatch(text)
    if parts is None or (parts["before"] and parts["after"]):
        return None
    sign = "".join(parts[name] or "" for name in ("open", "sign", "inner", "close"))
    if sign not in ("", "+", "-", "()"):
        return None
    with_point, with_comma = (_value(parts, mark, negative=sign in ("-", "()")) for mark in ".,")
    if with_point is None and with_comma is None:
        return None
    return CellNumber(with_point, with_comma, parts["before"] or parts["after"] or "")


def _value(parts: re.Match[str], mark: str, negative: bool) -> float | None:
    digits, exponent = parts["digits"], parts["exponent"] or ""
    if not _DIGITS[mark].fullmatch(digits):
        return None
    plain = re.sub(rf"[^0-9{mark}]", "", digits).replace(mark, ".")
    if exponent and len(plain) < len(digits):
        return None
    value = float(plain + exponent) / 100 if parts["after"] == "%" else float(plain + exponent)
    return -value if negative else value
