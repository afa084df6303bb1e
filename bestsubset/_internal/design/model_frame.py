"""Read the variables, and settle the one set of rows that serves every candidate."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import BestSubsetError, BestSubsetWarning, counted, listing
from ..formula.calls import FittedRows
from ..formula.expression import Expression
from ..formula.lags import IN_SEQUENCE
from ..formula.table import DataTable, row_name
from ..formula.tokens import quoted
from ..formula.values import Levels, Numeric, Values, levels_as_numbers, read, read_levels, read_numbers
from ..formula.variables import GivenArray, Source, Term, Variable, label_of
from ..formula.vectors import kind_of
from ..typing import Floats, Rows
from .gaps import Gaps
from .spot_checks import is_row_by_row, spot_checks

_MAKES_GAPS = re.compile(r"\b(lag|lead|shift|diff|pct_change|rolling|expanding|ewm|exclude|NA|NaN|nan)\b")
"""Code that is expected to make gaps, so that they get no warning."""
_MINDS_GAPS = re.compile(r"(?i)(is|not|drop)[._]?(na|null|finite)|fill|impute|missing|interpolate|combine_first|nan")
"""Code that was written with gaps in mind. Other code may take a gap for a low value, or for "no"."""


class ModelFrame:
    """A model's variables on the rows in use, as in R's `model.frame`."""

    def __init__(self, table: DataTable, response: Sequence[Source], frequencies: Source | None, missing: str) -> None:
        if not isinstance(missing, str) or missing not in ("drop", "raise", "impute"):
            raise BestSubsetError(f'missing must be "drop", "raise" or "impute", got {missing!r}.')
        self.table, self._response, self._frequencies = table, response, frequencies
        if self.table.n_rows == 0:
            raise BestSubsetError("The data have no rows.")
        self._missing = missing
        self.imputable: set[Source] = set()
        """The candidate variables whose gaps cost no rows."""
        self.to_impute: dict[Source, NDArray[np.bool_]] = {}
        """The rows in which a candidate variable is to be imputed. Until then it has another row's value there."""
        self.unimputed: set[Expression] = set()
        """The code that sees the data as they came, even under missing="impute"."""
        self.rows: Rows = np.arange(self.table.n_rows)
        self.index = self.table.index
        self.block_names: list[str] = []
        self.block: Floats
        """The numeric columns that are predictors as they stand."""
        self.values: dict[Source, Values] = {}
        """All other variables."""
        self.rows_missing = self.rows_weightless = 0
        self.notices: list[BestSubsetWarning] = []
        self.remarks: list[str] = []
        self.converted: list[str | GivenArray] = []
        """The variables whose text was read as numbers."""

    def read(self, source: str | GivenArray) -> Values:
        """A variable on all rows. Reading it does not make it count for the rows in use."""
        if source not in self.values:
            self.values[source] = read(self._column(source), label_of(source))
        return self.values[source]

    def _column(self, source: Any) -> Any:
        return self.table.column(source) if isinstance(source, str) else source.values

    def settle(
        self,
        predictors: list[Variable],
        terms: list[Term],
        roles: list[Source],
        weights: Mapping[str, list[Source]],
        has_trials: bool,
    ) -> None:
        """Compute the expressions on all rows, and drop the rows without weight or with a gap that is not imputed."""
        not_numeric, others = self.table.not_numeric, [*self._response, *roles]
        block_names = [name for name in predictors if type(name) is str and name not in not_numeric]
        if len(block_names) < len(predictors):
            others += [name for name in predictors if type(name) is not str or name in not_numeric]
        expressions = [source for source in dict.fromkeys(others) if isinstance(source, Expression)]
        inputs = [name for code in expressions for name in code.variables if not self._is_frame(name)]
        plain = [source for source in others if not isinstance(source, Expression)]
        self.values = {source: self.read(source) for source in (*plain, *inputs)}
        as_read = [name for code in expressions for name in code.variables if name not in code.as_typed]
        self._remark_on_text([*plain, *filter(self.values.__contains__, as_read)])
        for code in expressions:
            self.values[code] = code.evaluate(self.table, FittedRows(self.rows, self.counts))
        self.block_names, self.block = block_names, self.table.numbers(block_names)
        if self._missing == "impute":
            self.unimputed = {code for code in expressions if not self._can_compute_again(code)}
            kept_apart = [variable for term in terms if not self.unimputed.isdisjoint(term) for variable in term]
            self.imputable = set[Source](predictors).difference(self._response, roles, kept_apart)
            self.imputable -= {name for name in predictors if name in self.values and self._is_matrix(name)}
        is_clean = all_finite(self.block)
        suspects = {source: self.values[source] for source in others if not _is_complete(self.values[source])}
        if suspects or not is_clean:
            self._drop_gaps(suspects, not is_clean, [*self._response, *(source for (source,) in weights.values())])
        for argument, (source,) in weights.items():
            self._drop_weightless(argument, source)
        if has_trials:
            self._drop_without_trials()
        if not is_clean:
            self._refuse_infinity(self.block, block_names)
        for source in suspects:
            self._refuse_infinite(source)
        for code in expressions:
            if code not in self.imputable:
                self._remark_on_filled_gaps(code)
            if code.learners and len(self.rows) < self.table.n_rows:
                self._learn_again(code, FittedRows(self.rows, self.counts))

    def observed_rows(self, term: Term) -> NDArray[np.bool_] | None:
        """The rows in which none of a term's variables is to be imputed. None if the term has no such variable."""
        gaps = [self.to_impute[variable] for variable in term if variable in self.to_impute]
        return ~np.any(gaps, axis=0) if gaps else None

    def _is_matrix(self, source: Source) -> bool:
        return isinstance(source, str) and self.table.column(source).shape[1:] not in ((), (1,))

    def _can_compute_again(self, code: Expression) -> bool:
        """Whether imputed values can be put through the code. Lags need other rows, and `is.na(x)` needs the gaps."""
        if any(self._is_frame(name) or self._is_matrix(name) for name in code.variables):
            return False
        values, expected = self.values[code], self._expected_gaps(code)
        if _MINDS_GAPS.search(code.source.replace("_dot_", ".")) and (expected & ~values.gaps()).any():
            return False
        rows = np.flatnonzero(~(expected | values.gaps()))
        return not len(rows) or is_row_by_row(code, spot_checks(code, values.on_rows(rows), self.table, rows))

    def _expected_gaps(self, code: Expression) -> NDArray[np.bool_]:
        """The rows where an input has a gap."""
        return np.any([np.zeros(len(self.rows), dtype=bool), *self._input_gaps(code).values()], axis=0)

    @cached_property
    def counts(self) -> Floats | None:
        """The frequencies of all rows. Faulty ones are refused later."""
        if (source := self._frequencies) is None:
            return None
        counts = read_numbers(self._column(source), label_of(source), self.table.index).values[:, 0]
        return np.where(np.isfinite(counts) & (counts > 0), counts, 0)

    def _learn_again(self, code: Expression, fitted_rows: FittedRows) -> None:
        """Let the transforms learn from the rows in use alone, unless that gives one of those rows a gap."""
        learnt = code.learners, code.summaries
        values = code.evaluate(self.table, fitted_rows).on_rows(self.rows)
        known = np.flatnonzero(~self.values[code].gaps())
        if len(known) and _is_complete(values.on_rows(known)):
            self.values[code] = values
        else:
            code.learners, code.summaries = learnt

    def _input_gaps(self, code: Expression) -> dict[str, NDArray[np.bool_]]:
        return {name: self.values[name].gaps() for name in code.variables if name in self.values}

    def _remark_on_filled_gaps(self, code: Expression) -> None:
        for name, gaps in self._input_gaps(code).items():
            if gaps.any():
                rows = counted(int(gaps.sum()), "row")
                self.remarks.append(f"{code.label} has a value in {rows} used where {name} is missing.")
                if not (code.is_built_in() or _MAKES_GAPS.search(code.source) or _MINDS_GAPS.search(code.label)):
                    advice = f"If it should have none there, write ifelse(is.na({quoted(name)}), NA, ...)."
                    self.notices.append(BestSubsetWarning(f"{self.remarks[-1]} {advice}"))

    def _remark_on_text(self, sources: list[str | GivenArray]) -> None:
        for source in dict.fromkeys(sources):
            column = self._column(source)
            if column.ndim == 1 and isinstance(self.values[source], Numeric) and kind_of(column) == "text":
                self.converted.append(source)
        if labels := list(map(label_of, self.converted)):
            self.remarks.append(f"Read as numbers, though stored as text: {listing(labels)}.")

    def numbers(self, source: Source) -> Floats:
        """A variable that must be one numeric column."""
        values = self.values[source]
        if isinstance(values, Levels):
            values = levels_as_numbers(values, label_of(source), self.index)
        return self.finite(values, label_of(source))

    def levels(self, source: Source) -> Levels:
        """A variable as a factor, even if it holds numbers."""
        values = self.values[source]
        return (values if isinstance(values, Levels) else read_levels(self.numbers(source), "")).without_unused()

    @staticmethod
    def finite(values: Numeric, label: str) -> Floats:
        if values.values.shape[1] != 1 or not np.isfinite(values.values).all():
            raise BestSubsetError(f"{label!r} must have one finite number for each row.")
        return values.values[:, 0]

    def _is_frame(self, name: str) -> bool:
        """Whether a name is a whole DataFrame of the caller's, of which the code picks what it needs."""
        return hasattr(self.table.extra.get(name), "columns")

    def _keep(self, keep: NDArray[np.bool_]) -> None:
        self.take(np.flatnonzero(keep))

    def take(self, kept: Rows) -> None:
        """Keep these of the rows in use, which may repeat."""
        self.rows, self.index, self.block = self.rows[kept], self.index[kept], self.block[kept]
        self.values = {source: values.on_rows(kept) for source, values in self.values.items()}

    def _drop_gaps(self, variables: dict[Source, Values], with_block: bool, indispensable: list[Source]) -> None:
        labels = list(map(label_of, variables)) + (self.block_names if with_block else [])
        cells = np.empty((len(self.rows), len(labels)), dtype=bool, order="F")
        for column, values in enumerate(variables.values()):
            cells[:, column] = values.gaps()
        if with_block:
            np.isnan(self.block, out=cells[:, len(variables) :])
        for column, source in enumerate([*variables, *self.block_names][: len(labels)] if self.imputable else ()):
            if source in self.imputable:
                cells[:, column] &= ~self._expected_gaps(source) if isinstance(source, Expression) else False
        gaps = Gaps(cells, labels, self.index, can_impute=self._missing == "drop")
        complete = ~gaps.incomplete
        if complete.all():
            return
        if self._missing == "raise":
            raise gaps.refusal()
        if complete.sum() < 2:
            raise gaps.too_few_rows()
        if 10 * complete.sum() <= 9 * len(complete):
            self.notices += gaps.heavy_loss(set(map(label_of, [*indispensable, *filter(self._is_lag, variables)])))
        expected = {
            column: self._expected_gaps(code)
            for column, code in enumerate(variables)
            if isinstance(code, Expression) and not _MAKES_GAPS.search(code.source)
        }
        self.notices += gaps.undefined(expected) if expected else []
        self.rows_missing += int((~complete).sum())
        self._keep(complete)

    def _is_lag(self, source: Source) -> bool:
        """Whether the gaps are those that such code must make. They are not if its inputs lack many values."""
        if not (isinstance(source, Expression) and IN_SEQUENCE.search(source.source)):
            return False
        return all(gaps.mean() < 0.1 for gaps in self._input_gaps(source).values())

    def _drop_weightless(self, argument: str, source: Source) -> None:
        self._refuse_infinite(source)
        weights = self.numbers(source)
        name = source.label if isinstance(source, GivenArray) else f"{argument} ({label_of(source)!r})"
        if (weights < 0).any():
            row = int(np.argmax(weights < 0))
            raise BestSubsetError(
                f"{name} has the negative value {weights[row]:g} in {row_name(self.index, row)}. "
                "Weights must be zero or more."
            )
        if not weights.any():
            raise BestSubsetError(f"No rows are left: {name} is zero in all of them. Some weights must be positive.")
        if not weights.all():
            self.rows_weightless += int((weights == 0).sum())
            self._keep(weights > 0)

    def _drop_without_trials(self) -> None:
        """A row with neither successes nor failures has no weight."""
        counts = [self.values[source] for source in self._response]
        keep = np.zeros(len(self.rows), dtype=bool)
        for part in counts:
            keep |= part.values.any(axis=1) if isinstance(part, Numeric) else ~part.gaps()
        if keep.any() and not keep.all():
            self.rows_weightless += int((~keep).sum())
            self._keep(keep)

    def _refuse_infinite(self, source: Source) -> None:
        values = self.values[source]
        if isinstance(values, Numeric):
            self._refuse_infinity(values.values, [label_of(source)] * values.values.shape[1])

    def _refuse_infinity(self, values: Floats, labels: list[str]) -> None:
        infinite = np.isinf(values)
        if infinite.any():
            row = int(np.argmax(infinite.any(axis=1)))
            raise infinity_error(labels[int(np.argmax(infinite[row]))], row_name(self.index, row))


def all_finite(values: Floats) -> bool:
    """Whether the sum of squares is finite, which takes one pass. Huge finite values may give False too."""
    flat = values.ravel(order="K")
    return math.isfinite(np.vdot(flat, flat))


def _is_complete(values: Values) -> bool:
    return all_finite(values.values) if isinstance(values, Numeric) else values.codes.min() >= 0


def infinity_error(label: str, row: str) -> BestSubsetError:
    return BestSubsetError(f"{label!r} is infinite in {row}. Use finite values, or NaN to have the row left out.")
