"""The rows to fit and the rows to predict, from a file, standard input or a bundled data set."""

from __future__ import annotations

import argparse
import difflib
import os
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import pandas as pd

from .... import datasets
from ...errors import BestSubsetError, BestSubsetWarning, emit, unknown_name
from ...files import ReadContext, ReadOptions, read_file
from .arguments import role_columns
from .messages import as_flag

_DOT = re.compile(r"(?<![\w.])\.(?![\w.])")


@dataclass(frozen=True, eq=False)
class Data:
    name: str
    frame: pd.DataFrame
    """Indexed by the rows' names, or else by their numbers in the file, so that messages point into the file."""
    notices: Sequence[BestSubsetWarning] = ()
    is_numbered: bool = False

    @property
    def description(self) -> str:
        """For a report, whose reader would otherwise count the rows from below the header."""
        return self.name + " (rows go by their numbers in the file)" * self.is_numbered


def training_rows(arguments: argparse.Namespace) -> Data:
    formula = arguments.formula
    context = _context(arguments.data, _options(arguments))
    context.has_weights = any((arguments.weights, arguments.freq_weights, arguments.sampling_weights))
    if formula is not None:
        context.is_needed = _used_by(formula, arguments)
    return _load(arguments.data, context)


def new_rows(arguments: argparse.Namespace, training: Data, terms: Sequence[str]) -> Data:
    """The options that tell how values are written hold for both files. Those that point into one file do not."""
    options = _options(arguments)
    if arguments.predict != arguments.data:
        options = replace(options, sheet=None, header_row=0 if options.header_row == 0 else None, skip_rows=())
    context = _context(arguments.predict, replace(options, factors=()))
    context.has_weights = True
    context.known_factors = frozenset(name for name, column in training.frame.items() if _is_factor(column))
    offsets = re.findall(r"offset\s*\(.*", arguments.formula or "")
    context.is_needed = named_in([*terms, *offsets, arguments.offset])
    return _load(arguments.predict, context)


def check_exists(source: str) -> None:
    if source != "-" and not _is_bundled(source) and not os.path.exists(os.path.expanduser(source)):  # noqa: PTH110, PTH111
        _load(source, _context(source, ReadOptions()))


def _options(arguments: argparse.Namespace) -> ReadOptions:
    given: dict[str, Any] = {}
    for option in fields(ReadOptions):
        if (value := getattr(arguments, option.name)) is not None:
            given[option.name] = tuple(value) if isinstance(value, list) else value
    return ReadOptions(**given)


def _context(source: str, options: ReadOptions) -> ReadContext:
    return ReadContext("standard input" if source == "-" else source, options, as_flag)


def _is_bundled(source: str) -> bool:
    """A file of the same name comes first."""
    return source.lower() in datasets.NAMES and not os.path.isfile(source)  # noqa: PTH113


def _load(source: str, context: ReadContext) -> Data:
    if _is_bundled(source):
        return _bundled(source.lower(), context.options)
    if source.isalnum() and not os.path.exists(source):  # noqa: PTH110
        for near in difflib.get_close_matches(source.lower(), datasets.NAMES, n=1):
            raise BestSubsetError(f"{source}: there is no such file or bundled data set. Did you mean {near}?")
    table = read_file(sys.stdin.buffer if source == "-" else source, context)
    emit(context.notices)
    frame = table.frame if table.row_numbers is None else table.frame.set_axis(table.row_numbers)
    return Data(context.name, frame, context.notices, table.row_numbers is not None)


def _bundled(name: str, options: ReadOptions) -> Data:
    frame = datasets.load(name)
    for option, value in vars(options).items():
        if option != "factors" and value not in (None, ()):
            raise BestSubsetError(f"{as_flag(option, value)} applies to files, and {name} is a bundled data set.")
    for factor in options.factors:
        if factor not in frame:
            raise unknown_name("--factors", factor, list(frame))
        frame[factor] = frame[factor].astype("category")
    if isinstance(frame.index, pd.RangeIndex):
        frame.index = pd.RangeIndex(1, len(frame) + 1)
    return Data(name, frame)


def _is_factor(column: pd.Series) -> bool:
    return column.dtype.kind == "O"


def _used_by(formula: str, arguments: argparse.Namespace) -> Callable[[str], bool]:
    """Whether a column may be in the model. Where the formula leaves a doubt, the answer is yes."""
    right, options = formula.partition("~")[2], [*role_columns(arguments), arguments.criterion]
    if not _DOT.search(right):
        return named_in([formula, *options])
    subtracted = re.fullmatch(r"\s*\.((\s*-\s*([\w.]+|`[^`]*`))*)\s*", right)
    names = {name.strip("`") for name in re.findall(r"[\w.]+|`[^`]*`", subtracted[1])} if subtracted else set()
    is_named = named_in([formula.partition("~")[0], *options])
    return lambda name: name not in names or is_named(name)


def named_in(texts: Iterable[str | None]) -> Callable[[str], bool]:
    text = " ".join(filter(None, texts))
    return lambda name: name in text and re.search(rf"(?<![\w.]){re.escape(name)}(?!\w)", text) is not None
