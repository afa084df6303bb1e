"""Decide which terms can be candidates, and say why the others cannot."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..errors import BestSubsetWarning, SetAsideWarning, listing
from ..formula.calls import FittedRows
from ..formula.expression import Expression
from ..formula.tokens import quoted
from ..formula.values import Levels, Numeric, Values, are_codes, is_padded, is_time, read_levels
from ..formula.variables import Variable, label_of, term_label
from . import column_checks
from .gaps import why_too_sparse
from .model_frame import ModelFrame
from .specification import Specification

INTERCEPT_NAMES = ("const", "Intercept", "(Intercept)")
_SHORT_TABLE = 12
"""A table of counts with at most this many rows is taken to have a row for each treatment or group."""


class UsableTerms:
    """The terms of a specification that have not been set aside."""

    def __init__(self, specification: Specification) -> None:
        self._specification = specification
        self.terms = specification.terms
        self._variables: list[Variable] = []
        self.set_aside: dict[str, str] = {}
        """The reason for each label."""
        self._doubtful_factors: list[str] = []
        self._doubtful_numbers: dict[str, str] = {}
        self._postal: list[str] = []

    def variables(self) -> list[Variable]:
        self._variables = self._variables or list(dict.fromkeys(itertools.chain.from_iterable(self.terms)))
        return self._variables

    def screen_columns(self, frame: ModelFrame) -> None:
        """Set aside dates, identifiers and empty columns. This comes first, so that their gaps cost no rows."""
        specification, table = self._specification, frame.table
        reasons: dict[Variable, str | None] = {
            name: column_checks.EMPTY for name in table.empty_numbers() if name not in specification.named
        }
        for name in self.variables() if table.not_numeric or not table.is_matrix else ():
            if isinstance(name, Expression):
                continue
            named = name in specification.named
            suspect = not named and column_checks.has_identifier_name(name)
            if name in table.not_numeric or suspect:
                values = frame.read(name)
                if not named and values.gaps().all():
                    reasons[name] = column_checks.EMPTY
                elif isinstance(values, Levels):
                    reason = column_checks.why_no_factor(values, named, table.index, frame.counts)
                    reasons[name] = self._unless_of_a_table(reason, name, values, frame)
                elif suspect and column_checks.numbers_rows(values.values[:, 0]):
                    reasons[name] = f"{column_checks.IDENTIFIER}, by its name and its distinct whole numbers"
            elif not named and column_checks.POSTAL_NAME.fullmatch(name):
                self._postal.append(name)
        if len(specification.response) == 1 and specification.response[0] in specification.named:
            reasons[specification.response[0]] = "is the response"  # type: ignore[index]
        self._remove({name: reason for name, reason in reasons.items() if reason})

    def screen_values(self, frame: ModelFrame) -> None:
        """Set aside what does not vary on the rows in use."""
        reasons: dict[Variable, str] = {}
        named = self._specification.named
        for column in column_checks.constant_columns(frame.block).tolist():
            name, value = frame.block_names[column], frame.block[0, column]
            if self._specification.intercept and value == 1 and name in INTERCEPT_NAMES:
                self.terms = [term for term in self.terms if term != (name,)]
            if self._specification.intercept or value == 0:
                reasons[name] = column_checks.CONSTANT
        for variable in self.variables() if len(self.variables()) > len(frame.block_names) else ():
            if (values := frame.values.get(variable)) is None:
                continue
            if reason := self._why_useless(variable, values, frame):
                reasons[variable] = reason
            elif isinstance(values, Levels) and (doubt := column_checks.doubt(values, variable in named, frame.index)):
                self._doubtful_factors.append(f"{label_of(variable)!r} (it {doubt})")
            elif isinstance(values, Levels) and values.is_text and are_codes(values.levels):
                spoilt = "have leading zeros" if any(map(is_padded, values.names)) else "are too long for numbers"
                frame.remarks.append(f"{label_of(variable)} is a factor, since its codes {spoilt}.")
            elif variable in frame.converted and isinstance(values, Numeric):
                self._doubt_numbers(label_of(variable), values, frame)
        for name in filter(frame.block_names.__contains__, self._postal):
            if name not in reasons and column_checks.are_postal_codes(frame.block[:, frame.block_names.index(name)]):
                self._doubtful_numbers[name] = f"{name!r} (it has the name of a postal code)"
        for variable in self.variables() if frame.to_impute else ():
            if variable in frame.to_impute and (reason := why_too_sparse(frame.to_impute[variable])):
                reasons[variable] = reason
        self._remove(reasons)

    def _doubt_numbers(self, name: str, values: Numeric, frame: ModelFrame) -> None:
        if doubt := column_checks.doubt_as_numbers(values.values, read_levels(frame.table.column(name), name)):
            self._doubtful_numbers[name] = f"{name!r} (it {doubt})"

    def set_aside_empty_groups(self, groups: Mapping[str, str], remaining: list[str]) -> None:
        left = set(remaining)
        for name in list(self.set_aside):
            if groups[name] not in left:
                self.set_aside.setdefault(groups[name], "is a group with no column left")

    def notices(self) -> list[BestSubsetWarning]:
        messages = []
        if self._doubtful_factors:
            advice = 'If that is meant, use factor() or the dtype "category".'
            messages.append(f"Taken as a factor: {listing(self._doubtful_factors)}. {advice}")
        if self._doubtful_numbers:
            first, *_ = names = self._doubtful_numbers
            confirm = "name it in a formula" if names.keys() <= set(self._postal) else "make it numeric"
            messages.append(
                f"Taken as numbers, with one slope: {listing(list(names.values()))}. For a level each, write "
                f'factor({quoted(first)}) or use the dtype "category". For a slope, {confirm}.'
            )
        return [*self._set_aside_notices(), *map(BestSubsetWarning, messages)]

    def _set_aside_notices(self) -> list[BestSubsetWarning]:
        if not self.set_aside:
            return []
        labels = defaultdict(list)
        for label, reason in self.set_aside.items():
            labels[reason].append(repr(label))
        clauses = [
            f"{listing(names)} ({'it' if len(names) == 1 else 'each'} {reason})" for reason, names in labels.items()
        ]
        more = f"; and {len(clauses) - 10:,} more" if len(clauses) > 10 else ""
        return [SetAsideWarning(f"Set aside: {'; '.join(clauses[:10])}{more}.")]

    def _why_useless(self, variable: Variable, values: Values, frame: ModelFrame) -> str | None:
        if isinstance(values, Numeric):
            constant = len(column_checks.constant_columns(values.values)) == values.values.shape[1]
            useless = constant and (self._specification.intercept or not values.values[0].any())
            return column_checks.CONSTANT if useless else None
        if not (values.codes != values.codes[0]).any():
            return column_checks.ONE_LEVEL
        if not isinstance(variable, Expression):
            return None
        counts = None if frame.counts is None else frame.counts[frame.rows]
        values = replace(values, is_text=values.is_text and is_time(values.levels[0]))
        reason = column_checks.why_no_factor(values, True, frame.index, counts)
        return self._unless_of_a_table(reason, variable, values, frame)

    def _unless_of_a_table(
        self, reason: str | None, variable: Variable, values: Levels, frame: ModelFrame
    ) -> str | None:
        """The reason to set a factor aside, unless the factor only resembles an identifier, in a table of counts.

        There a row holds many trials or events, so a level with one row can be estimated. But such a factor also fits
        any overdispersion, and would then win over real terms. So in a long table with other candidates, it is one
        only if the formula names it.
        """
        if not (reason and reason.startswith(column_checks.IDENTIFIER) and self._specification.may_saturate):
            return reason
        count = len(values.without_unused().levels)
        if count > column_checks.MOST_LEVELS or not self._has_counts(frame):
            return reason
        is_plausible = count <= _SHORT_TABLE or len(self.variables()) == 1
        if variable in self._specification.named or (
            is_plausible and not column_checks.has_identifier_name(label_of(variable))
        ):
            return None
        return f"{reason}; to use it as a factor, name it in a formula"

    def _has_counts(self, frame: ModelFrame) -> bool:
        """Whether the response holds counts or shares, and not single outcomes of 0 and 1."""
        for source in self._specification.response:
            if isinstance(source, Expression):
                values = frame.values.get(source) or source.evaluate(frame.table, FittedRows(frame.rows, frame.counts))
            else:
                values = frame.read(source)
            if isinstance(values, Numeric) and not np.isin(values.values[~values.gaps()], (0, 1)).all():
                return True
        return False

    def _remove(self, reasons: dict[Variable, str]) -> None:
        if not reasons:
            return
        kept = []
        for term in self.terms:
            if reasons.keys().isdisjoint(term):
                kept.append(term)
            else:
                culprit = next(variable for variable in term if variable in reasons)
                reason = reasons[culprit]
                self.set_aside[term_label(term)] = (
                    reason if len(term) == 1 else f"involves {label_of(culprit)!r}, which {reason}"
                )
        self.terms, self._variables = kept, []
