"""What a formula would have given a statsmodels model: names, terms, and the way to code new rows.

Refitting the formula could code a factor differently, and its results would not load in a fresh process. So the model
is made from the very columns that the search scored, and is given these.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...columns import INTERCEPT, columns_of, unused_label, with_intercept
from ...design.design import Design
from ...design.encoder import TermEncoder
from ...design.term_info import TermInfo
from ...storage import stored
from ...typing import Floats, Terms


@stored("NewRows")
@dataclass(frozen=True, eq=False)
class NewRows:
    """Turns raw variables into one model's columns."""

    encoder: TermEncoder
    n_terms: int
    labels: list[str]
    intercept: bool
    has_offset: bool
    redundant: tuple[int, ...] = ()
    """The places, among the columns of the terms, of those that the model does without."""

    def are_coded(self, new: Any) -> bool:
        """Whether the rows are the model's own columns already, as statsmodels takes them without a formula."""
        if isinstance(new, pd.DataFrame):
            return not self.has_offset and list(new.columns) == self.labels
        if not isinstance(new, np.ndarray | list | tuple) or np.shape(new)[-1:] != (len(self.labels),):
            return False
        matrix = np.atleast_2d(new)
        if matrix.dtype.kind not in "fiub":
            return False
        if self.intercept:
            return bool((matrix[:, 0] == 1).all())
        return len(self.encoder.layout or ()) != len(self.labels)

    def code(self, new: Any) -> pd.DataFrame:
        columns = self.encoder.columns(new, tuple(range(self.n_terms)))
        X = np.delete(columns.to_numpy(), self.redundant, axis=1)
        return pd.DataFrame(with_intercept(X, self.intercept), columns.index, self.labels, copy=False)

    def without_data(self) -> NewRows:
        return replace(self, encoder=self.encoder.without_data())


@dataclass(frozen=True, eq=False)
class Labels:
    """The labels of the model that has these terms of a design."""

    design: Design
    terms: Terms
    intercept: bool
    """Whether the model's columns begin with a constant."""
    redundant: tuple[int, ...] = ()
    """The columns of the design that belong to these terms, but that the model does without."""

    @property
    def _numbers(self) -> list[int]:
        """The design's numbers for the columns of the terms, the redundant ones included."""
        return columns_of(self.design.starts, self.terms)

    @property
    def columns(self) -> list[str]:
        names = self.design.columns
        constant = unused_label(INTERCEPT, names)
        return [constant] * self.intercept + [names[each] for each in self._numbers if each not in self.redundant]

    def exog(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, self.design.response.index, self.columns, copy=True)

    def endog(self, values: Floats, name: str | None = None) -> pd.Series:
        response = self.design.response
        return pd.Series(values, response.index, name=name or response.label, copy=True)

    def term_info(self) -> TermInfo:
        return TermInfo.of(self.design, self.terms, self.columns, self.redundant)

    def new_rows(self) -> NewRows:
        encoder, has_offset = self.design.encoder.subset(self.terms), self.design.offset is not None
        redundant = tuple(map(self._numbers.index, self.redundant))
        return NewRows(encoder, len(self.terms), self.columns, self.intercept, has_offset, redundant)
