"""What every step of reading one file shares: the user's options, and the way to word a message."""

from __future__ import annotations

import codecs
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from ..errors import BestSubsetError, BestSubsetWarning, listing, unknown_name, whole_number

_LONGEST_QUOTE = 40


class FileWarning(BestSubsetWarning):
    """A file could be read in more than one way, or part of it was left out."""


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read_table`."""

    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    header_row: int | None = None
    skip_rows: tuple[int, ...] = ()
    na_values: tuple[str, ...] = ()
    literal: tuple[str, ...] = ()
    factors: tuple[str, ...] = ()
    date_order: str | None = None


def as_keyword(option: str, value: object) -> str:
    return f"{option}={value!r}"


@dataclass
class ReadContext:
    """One file being read."""

    name: str
    options: ReadOptions = field(default_factory=ReadOptions)
    spell: Callable[[str, Any], str] = as_keyword
    """Writes an option and its value as the user would type them: a keyword, or a flag."""
    known_factors: frozenset[str] = frozenset()
    """Columns that are factors if the file has them, because they were in the data that a model was fitted to."""
    is_needed: Callable[[str], bool] = lambda name: True
    """Whether the caller will use a column. A fault in one that it will not use is no reason to refuse the file."""
    has_weights: bool = False
    """Whether the caller has already chosen weights, and needs no reminder of those that the file declares."""
    notices: list[BestSubsetWarning] = field(default_factory=list)

    def error(self, message: str) -> BestSubsetError:
        return BestSubsetError(f"{self.name}: {message}")

    def warn(self, message: str) -> None:
        self.notices.append(FileWarning(f"{self.name}: {message}"))

    def is_factor(self, name: str) -> bool:
        return name in self.options.factors or name in self.known_factors

    def gaps(self, usual: Iterable[str]) -> frozenset[str]:
        return frozenset(usual).difference(self.options.literal).union(self.options.na_values)

    def check_options(self) -> None:
        options = self.options
        sep = options.sep
        if sep is not None and (not isinstance(sep, str) or len(sep) != 1 or sep in '"\r\n'):
            raise self._refusal("sep", "one character, such as a comma, a tab, or a space for aligned text")
        if options.decimal not in (None, ".", ","):
            raise self._refusal("decimal", "a point or a comma")
        if options.date_order not in (None, "dmy", "mdy"):
            raise self._refusal("date_order", "dmy or mdy")
        if options.encoding is not None and not _is_text_encoding(options.encoding):
            raise self._refusal("encoding", "the name of an encoding, such as utf-8, cp1252 or shift_jis")
        if options.header_row is not None:
            whole_number("The header's row", options.header_row, 0)
        for row in options.skip_rows:
            whole_number("A row to skip", row, 1)

    def _refusal(self, option: str, wanted: str) -> BestSubsetError:
        return BestSubsetError(f"{self.spell(option, getattr(self.options, option))} cannot be used: give {wanted}.")


def choose_named(names: list[str], tables: list[str], kind: str, context: ReadContext) -> str:
    """The sheet or object that the user asked for, or else the only one among `tables`."""
    wanted = context.options.sheet
    if wanted is None:
        if len(tables) > 1:
            raise context.error(
                f"there are {len(tables)} {kind}s with data: {listing(list(map(quoted, tables)))}. Choose one, as in "
                f"{context.spell('sheet', tables[0])}."
            )
        return tables[0]
    if isinstance(wanted, str) and wanted in names:
        return wanted
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise unknown_name(f"{context.name}, {context.spell('sheet', wanted)}", wanted, names)


def as_tuple(values: Any) -> tuple[Any, ...]:
    """One value, many or None, as a tuple."""
    if values is None:
        return ()
    return tuple(values) if isinstance(values, Iterable) and not isinstance(values, str) else (values,)


def quoted(cell: object) -> str:
    """A cell as messages show it: on one line, and short."""
    text = str(cell)
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def _is_text_encoding(name: str) -> bool:
    try:
        "".encode(codecs.lookup(name).name)
    except (LookupError, TypeError, ValueError):
        return False
    return True
