"""What a formula would have given a statsmodels model: names, terms, and the way to code new rows.

Refitting the formula could code a factor differently, and its results would not load in a fresh process. So the model
is made from the very columns that the search scored, and is given these.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...columns import INTERCEPT, unused_label, with_intercept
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
        return pd.DataFrame(with_intercept(columns.to_numpy(), self.intercept), columns.index, self.labels, copy=False)

    def without_data(self) -> NewRows:
        return replace(self, encoder=self.encoder.without_data())


@dataclass(frozen=True, eq=False)
class Labels:
    """Of one model: some terms of a design."""

    design: Design
    terms: Terms
    intercept: bool
    """Whether the model's columns begin with a constant."""

    @property
    def columns(self) -> list[str]:
        names, starts = self.design.columns, self.design.starts
        constant = unused_label(INTERCEPT, names)
        return [constant] * self.intercept + [name for t in self.terms for name in names[starts[t] : starts[t + 1]]]

    def exog(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, self.design.response.index, self.columns, copy=True)

    def endog(self, values: Floats, name: str | None = None) -> pd.Series:
        response = self.design.response
        return pd.Series(values, response.index, name=name or response.label, copy=True)

    def term_info(self) -> TermInfo:
        return TermInfo.of(self.design, self.terms, self.columns)

    def new_rows(self) -> NewRows:
        encoder, has_offset = self.design.encoder.subset(self.terms), self.design.offset is not None
        return NewRows(encoder, len(self.terms), self.columns, self.intercept, has_offset)
