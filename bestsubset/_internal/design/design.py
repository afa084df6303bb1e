"""What the design layer hands on: numbers, their labels, and the way to encode new rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from ..errors import BestSubsetError, BestSubsetWarning, listing
from ..storage import stored
from ..typing import Floats, Ints, Masks, Rows, Terms
from .encoder import TermEncoder


@stored("Response")
@dataclass(frozen=True, eq=False)
class Response:
    """The left-hand side, before a family has interpreted it."""

    label: str
    """As the user typed it: `log(Ozone)`, `Surv(time, status)`."""
    values: Floats
    """One to three columns, finite. Text, boolean and category columns hold level numbers from 0."""
    names: tuple[str, ...]
    """One name for each column of `values`."""
    levels: tuple[tuple[str, ...] | None, ...]
    """For each column, its levels in order, or None if it is numeric."""
    kind: Literal["plain", "counts", "survival"]
    """`cbind(...)` is "counts" and `Surv(...)` is "survival". An array of several columns is "plain"."""
    index: pd.Index
    """The labels of the rows in use."""
    ordered: bool = False
    """Whether the levels of a single column are in an order that the user gave as a ranking."""
    derived_terms: tuple[str, ...] = ()
    """If the columns are taken for survival times and a status: the terms that are made from the outcome."""
    non_answers: tuple[str, ...] = ()
    """The levels of a single column, such as "Don't know", that stand outside its ranking."""

    def refuse_derived_terms(self) -> None:
        """For a survival model. Other responses of two columns, such as counts, may share a column with a term."""
        if self.derived_terms:
            raise BestSubsetError(
                f"{listing(self.derived_terms)} would predict {self.label} from its own time or status, which is not "
                "known while a subject is at risk. For an effect that changes with time, split the rows into "
                "intervals, write Surv(start, stop, status), and use start in the term."
            )


@stored("Design")
@dataclass(frozen=True, eq=False)
class Design:
    """One set of rows and every candidate column."""

    X: Floats
    """Shape (n, p), finite, without the intercept. It may be the caller's array, in either order: never write to it."""
    columns: tuple[str, ...]
    terms: tuple[str, ...]
    starts: Ints
    """Term t owns the columns from `starts[t]` up to `starts[t + 1]`."""
    categorical: frozenset[int]
    """The terms that involve a factor."""
    margins: Mapping[int, Terms]
    """For each interaction, those of its lower-order terms that are candidates."""
    coding_needs: Mapping[int, Terms]
    """For each interaction, the margins that the coding of its factors relies on."""
    set_aside: tuple[str, ...]
    """Labels that the user offered but that are no candidates."""
    intercept: bool
    response: Response
    kept_rows: Rows
    """The positions, among the rows given, of those in use."""
    rows_missing: int
    rows_weightless: int
    formula: str | None
    encoder: TermEncoder
    notices: tuple[BestSubsetWarning, ...]
    inputs: Mapping[str, Any] = field(default_factory=dict)
    """The data columns that cannot be recovered from `X` and the response, on the rows in use."""
    fixed_inputs: tuple[str, ...] = ()
    """The columns that the response, the offsets and the strata of a formula read."""
    weights: Floats | None = None
    """Positive: rows of weight zero are gone."""
    offset: Floats | None = None
    strata: Ints | None = None
    """Places in `stratum_names`."""
    stratum_names: tuple[str, ...] = ()
    clusters: Ints | None = None
    """Each row's cluster, numbered from 0 without holes. There are at least two."""
    cluster_label: str | None = None
    second_clusters: Ints | None = None
    """Likewise, for clusters of a second kind that cross the first."""
    sampling_weights: Floats | None = None
    """Positive, in the user's unit."""
    frequencies: Floats | None = None
    """How many observations each row stands for. They are positive, and fractions have had a warning."""
    remarks: tuple[str, ...] = ()
    """Sentences for the report on how the data were read."""
    absorbed: Ints | None = None
    """A column of codes for each of `encoder.absorbed`."""
    absorbed_in_formula: str = ""
    """What the formula has after its bar."""
    imputes: bool = False
    """Whether the user asked for imputation, or gave imputations. The gaps of new rows are then filled too."""
    gaps: Mapping[str, Masks] = field(default_factory=dict)
    """For each column of the data that is imputed, its gaps. `X` has placeholders or the first imputation there."""
    unimputed: frozenset[str] = frozenset()
    """The labels of the code that takes no imputed values, such as `lag(x)` and `is.na(x)`."""
