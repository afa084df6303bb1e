"""Apply to new rows what was learnt from the training rows."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BestSubsetError, listing, unknown_name
from ..formula.expression import Expression
from ..formula.table import DataTable, as_array, as_table, matrix_table, refuse_file_name, row_name
from ..formula.values import Levels, Numeric, Values, are_codes, levels_as_numbers, marks_gap, read, read_levels
from ..formula.variables import Variable, columns_read, label_of
from ..storage import stored
from ..typing import Floats, Ints, Terms
from .absorbed import AbsorbedFactor
from .coding import CodedVariable, TermCoding
from .model_frame import infinity_error
from .spot_checks import SpotCheck, cannot_predict, check_new_rows, fails

_ESCAPED_BYTES = re.compile(r"(\\x[89a-f][0-9a-f])+")
_TRUTH = {"0": "False", "1": "True", "FALSE": "False", "TRUE": "True", "false": "False", "true": "True"}


@stored("TermEncoder")
@dataclass(frozen=True, eq=False)
class TermEncoder:
    """Turns new rows into the columns of a design's terms."""

    recipes: Sequence[TermCoding | str]
    """One for each term. A plain numeric column has just its name."""
    offsets: tuple[Variable, ...] | None = ()
    """None if an offset came as an array, so that new rows cannot supply it."""
    renamed: Mapping[int, Sequence[str]] = field(default_factory=dict)
    """Column names that had to be made distinct."""
    numeric_inputs: frozenset[str] = frozenset()
    """The columns that expressions saw as numbers."""
    layout: Sequence[str] | None = None
    """The columns of `exog`, for new rows that come as an array. None under a formula."""
    stratifiers: tuple[CodedVariable, ...] = ()
    had_names: bool = True
    witnesses: Mapping[str, tuple[SpotCheck, ...]] = field(default_factory=dict)
    """The spot checks, by the label of their expression."""
    unpredictable: frozenset[str] = frozenset()
    """The labels of the expressions that failed a spot check which has since been removed."""
    absorbed: tuple[AbsorbedFactor, ...] = ()

    def columns(self, new: Any, terms: Terms) -> pd.DataFrame:
        """The columns of these terms, without the intercept, on the index of `new`. A row with a gap is NaN."""
        table = self._table(new)
        recipes = [TermCoding.of(self.recipes[term]) for term in terms]
        names = [name for t, recipe in zip(terms, recipes, strict=True) for name in self.renamed.get(t, recipe.names())]
        return pd.DataFrame(self._encode(table, recipes), table.index, names)

    def offset(self, new: Any) -> Floats | None:
        if self.offsets is None:
            raise BestSubsetError(
                "The offset was given as an array, so it is unknown for new rows. Fit the model with the name of a "
                "column as the offset, or with offset(...) in the formula."
            )
        if not self.offsets:
            return None
        codings = [TermCoding(((CodedVariable(name),),)) for name in self.offsets]
        return self._encode(self._table(new), codings).sum(axis=1)

    def strata(self, new: Any) -> list[str] | None:
        """The name of each new row's stratum, or None if the model has no strata."""
        if not self.stratifiers:
            return None
        table, factors = self._table(new), []
        _require_columns(table, [part.variable for part in self.stratifiers])
        for part in self.stratifiers:
            values = self._values(table, part)
            assert isinstance(values, Levels)
            if values.gaps().any():
                row = row_name(table.index, values.first_row(-1))
                raise BestSubsetError(f"The stratum {label_of(part.variable)!r} is missing in {row}.")
            factors.append(values)
        return stratum_names(factors)

    @property
    def absorbed_labels(self) -> list[str]:
        return [factor.label for factor in self.absorbed]

    def absorbed_codes(self, new: Any) -> Ints:
        """A column for each absorbed factor."""
        table = self._table(new)
        _require_columns(table, [factor.variable for factor in self.absorbed if factor.variable is not None])
        return np.column_stack([factor.codes(table) for factor in self.absorbed])

    def factor_coding(self, term: int) -> tuple[tuple[str, ...], Floats] | None:
        """If the term is one factor: its levels, and a row of the term's columns for each."""
        recipe = TermCoding.of(self.recipes[term])
        part, *others = recipe.parts
        if others or part.levels is None:
            return None
        each_level = Levels(np.arange(len(part.levels)), part.levels)
        return part.levels, recipe.columns({part.variable: each_level}).astype(float)

    def subset(self, terms: Terms) -> TermEncoder:
        """The encoder of these terms alone, renumbered from 0."""
        renamed = {place: self.renamed[term] for place, term in enumerate(terms) if term in self.renamed}
        recipes = [self.recipes[term] for term in terms]
        labels = set(map(label_of, self._variables(recipes)))
        witnesses = {label: rows for label, rows in self.witnesses.items() if label in labels}
        return replace(self, recipes=recipes, renamed=renamed, witnesses=witnesses)

    def without_data(self) -> TermEncoder:
        """Without the training rows of the spot checks."""
        codes = {code for code in self._variables(self.recipes) if isinstance(code, Expression)}
        failed = {code.label for code in codes if fails(code, self.witnesses.get(code.label, ()))}
        return replace(self, witnesses={}, unpredictable=self.unpredictable | failed)

    def _variables(self, recipes: Sequence[TermCoding | str]) -> list[Variable]:
        """The variables of these terms, with the offsets and the strata."""
        parts = [*self.stratifiers, *(part for recipe in recipes for part in TermCoding.of(recipe).parts)]
        return [*(part.variable for part in parts), *(self.offsets or ())]

    def _table(self, new: Any) -> DataTable:
        if isinstance(new, Mapping):
            return as_table(new, "new")
        if isinstance(new, list) and new and all(isinstance(row, Mapping) for row in new):
            new = pd.DataFrame(new)
        refuse_file_name(new, "new")
        new = as_array(new, "new")
        if isinstance(new, pd.Series) and len(new) and all(isinstance(name, str) for name in new.index):
            new = new.to_frame().T if new.name not in (self.layout or ()) else new
        if self.layout is None:
            return as_table(new, "new")
        if isinstance(new, pd.DataFrame) and (self.had_names or not set(self.layout).isdisjoint(new.columns)):
            return DataTable(new)
        matrix = np.asarray(new)
        if matrix.ndim == 1:
            matrix = matrix[:, None] if len(self.layout) == 1 else matrix[None, :]
        if matrix.shape[1:] != (len(self.layout),):
            raise BestSubsetError(
                f"new has the shape {np.shape(new)}, but exog had {len(self.layout):,} columns. Give the same "
                "columns in the same order, or a DataFrame with the chosen ones by name."
            )
        table = matrix_table(matrix, list(self.layout))
        if not isinstance(new, np.ndarray) and len(new) == len(matrix):
            table.index = new.index
        return table

    def _encode(self, table: DataTable, recipes: list[TermCoding]) -> Floats:
        parts = {part.variable: part for recipe in recipes for part in recipe.parts}
        _require_columns(table, parts)
        values = {variable: self._values(table, part) for variable, part in parts.items()}
        columns = np.full((table.n_rows, sum(recipe.width for recipe in recipes)), np.nan)
        if values:
            rows = np.flatnonzero(~np.any([found.gaps() for found in values.values()], axis=0))
            complete = {variable: found.on_rows(rows) for variable, found in values.items()}
            if len(rows):
                columns[rows] = np.hstack([recipe.columns(complete) for recipe in recipes])
        return columns

    def _values(self, table: DataTable, part: CodedVariable) -> Values:
        variable, label = part.variable, label_of(part.variable)
        if isinstance(variable, Expression):
            values = self._computed(table, variable, part)
        else:
            column = table.column(variable)
            values = read(column, label, codes=False) if part.levels is None else read_levels(column, label)
        if part.levels is not None:
            found = values if isinstance(values, Levels) else read_levels(values.values[:, 0], label)
            return _on_known_levels(found, part.levels, label, table.index)
        numbers = values if isinstance(values, Numeric) else levels_as_numbers(values, label, table.index)
        if numbers.values.shape[1] != len(part.suffixes):
            raise BestSubsetError(
                f"{label!r} has {numbers.values.shape[1]} columns in the new data, but had {len(part.suffixes)}."
            )
        if np.isinf(numbers.values).any():
            raise infinity_error(label, row_name(table.index, int(np.argmax(np.isinf(numbers.values).any(axis=1)))))
        return numbers

    def _computed(self, table: DataTable, code: Expression, part: CodedVariable) -> Values:
        for name in self.numeric_inputs.intersection(code.variables) - code.as_typed:
            if isinstance(cells := read(table.column(name), name), Levels):
                levels_as_numbers(cells, name, table.index)  # It names the first cell that is no number.
        if code.label in self.unpredictable:
            raise cannot_predict(code)
        if table.n_rows:
            values = code.evaluate(table)
            check_new_rows(code, self.witnesses.get(code.label, ()), values)
            if not values.gaps().all():
                return values
        return Numeric(np.full((table.n_rows, len(part.suffixes)), np.nan))


def stratum_names(factors: Sequence[Levels]) -> list[str]:
    """For each row, its levels joined by commas. Those that have commas of their own are quoted."""
    names = [[repr(name) if len(factors) > 1 and "," in name else name for name in factor.names] for factor in factors]
    rows = zip(*(factor.codes.tolist() for factor in factors), strict=True)
    return [", ".join(levels[code] for levels, code in zip(names, row, strict=True)) for row in rows]


def _require_columns(table: DataTable, variables: Iterable[Variable]) -> None:
    for name in (name for variable in variables for name in columns_read(variable) if name not in table):
        raise unknown_name("The new data lack a column that the model needs", name, table.names)


def _on_known_levels(values: Levels, known: tuple[str, ...], label: str, index: pd.Index) -> Levels:
    values = values.without_unused()
    code_of = {name: code for code, name in enumerate(known)}
    aliases = _TRUTH if known == ("False", "True") else {}
    codes = []
    for code, name in enumerate(values.names):
        if (known_as := name if name in code_of else aliases.get(name) or _as_formerly_named(name)) in code_of:
            codes.append(code_of[known_as])
        elif are_codes(known) and marks_gap(name):
            codes.append(-1)
        else:
            raise BestSubsetError(
                f"{label!r} has the level {name!r} in {row_name(index, values.first_row(code))}, which the model has "
                f"not seen. Its levels are {listing(known, 20)}."
            )
    return Levels(np.array([*codes, -1], dtype=np.intp)[values.codes], known)


def _as_formerly_named(level: str) -> str:
    """In stored models, a level may have the replacement character for bytes that are not UTF-8."""
    return _ESCAPED_BYTES.sub(lambda run: bytes.fromhex(run[0].replace("\\x", "")).decode(errors="replace"), level)
