"""The numbers that a search works on, and what it must know of their likelihood."""

from __future__ import annotations

import enum
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import gammaln

from ..columns import starts_of
from ..storage import stored
from ..typing import Floats, Ints, Rows, Terms
from .layout import Layout
from .reduction import Reduction

if TYPE_CHECKING:
    from ..models.base.family import Family


@stored("Shape")
class Shape(enum.IntEnum):
    """How a score rises with the deviance D. The values are those of `kernels/scale.pxd`."""

    LINEAR = 0
    """factor * D"""
    LOG = 1
    """factor * log D"""
    GAMMA = 2
    """-2 factor (a log a - a - lgamma a), with a = factor / D"""


@stored("Scale")
@dataclass(frozen=True)
class Scale:
    """A rising function of the deviance, up to a constant."""

    shape: Shape
    factor: float


@dataclass(frozen=True)
class Precision:
    """How finely deviances can be told apart."""

    perfect: float
    """A deviance at or below this one is a perfect fit. All perfect fits tie."""
    relative: float
    """Deviances that differ by less than this share of their size tie."""
    root: float = 0.0
    """So do those whose square roots differ by less than this: rounding in the residuals of an almost perfect fit."""

    def is_perfect(self, deviance: float) -> bool:
        """With room for rounding, since a perfect fit may be reported at the limit itself."""
        return deviance <= self.perfect * (1 + 1e-9)


@stored("Estimate")
@dataclass(frozen=True, eq=False)
class Estimate:
    """One fitted model."""

    deviance: float
    params: Floats
    """In the order of `Layout`."""
    variances: Floats
    """The squared standard errors of `params`."""


@stored("Problem")
@dataclass(frozen=True, eq=False)
class Problem:
    """A regression without labels. The arrays may be the caller's: never write to them."""

    X: Floats
    """Shape (n, p) in either order, without the intercept."""
    starts: Ints
    """Term t owns the columns from `starts[t]` up to `starts[t + 1]`."""
    y: Floats
    """A row for each row of X, as the family has encoded it."""
    family: Family
    intercept: bool
    weights: Floats | None = None
    """The prior weights times the frequencies."""
    offset: Floats | None = None
    strata: Ints | None = None
    frequencies: Floats | None = None
    """How many observations each row stands for."""
    clusters: Ints | None = None
    """Codes from 0 of the groups of rows that are not independent."""

    @property
    def n_rows(self) -> int:
        return self.X.shape[0]

    @property
    def n_columns(self) -> int:
        return self.X.shape[1]

    @property
    def n_terms(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def total_frequency(self) -> float:
        return self.n_rows if self.frequencies is None else float(self.frequencies.sum())

    @property
    def nobs(self) -> int:
        """The number of observations that the rows stand for."""
        return round(self.total_frequency)

    @property
    def centred(self) -> bool:
        """Whether a constant added to a column leaves the fit as it is. A Cox model's baseline hazard absorbs one."""
        return self.intercept or not self.family.allows_intercept

    @property
    def y_less_offset(self) -> Floats:
        """What least squares fits."""
        return self.y if self.offset is None else self.y - self.offset

    @property
    def row_weights(self) -> Floats:
        """`weights`, or ones."""
        return np.ones(self.n_rows) if self.weights is None else self.weights

    @property
    def row_frequencies(self) -> Floats:
        return np.ones(self.n_rows) if self.frequencies is None else self.frequencies

    @property
    def prior_weights(self) -> Floats:
        """The weight of each one of the observations that a row stands for."""
        return self.row_weights if self.frequencies is None else self.row_weights / self.frequencies

    @property
    def log_n(self) -> float:
        """What BIC charges for each df."""
        return math.log(self.family.sample_size(self))

    @property
    def log_p(self) -> float:
        return math.log(max(self.full_df, 1))

    @property
    def noise_gain(self) -> float:
        """What EBIC charges for each df: more than the best of p noise columns gains in 2 log-likelihood."""
        return self.log_n + 2 * self.log_p

    def log_subsets(self, df: Floats) -> Floats:
        """The logarithm of the number of ways to choose so many of all the df."""
        return gammaln(self.full_df + 1) - gammaln(df + 1) - gammaln(self.full_df - df + 1)

    @cached_property
    def layout(self) -> Layout:
        return self.family.layout(self)

    @cached_property
    def widths(self) -> Ints:
        """The number of columns of each term."""
        return np.diff(self.starts)

    @cached_property
    def term_df(self) -> Ints:
        """The number of parameters of each term."""
        return self.widths * self.layout.per_column

    @property
    def full_df(self) -> int:
        return self.n_columns * self.layout.per_column

    @property
    def param_starts(self) -> Ints:
        """As `starts`, for the parameters that follow the leading ones."""
        return self.starts * self.layout.per_column

    @cached_property
    def reduction(self) -> Reduction:
        return self.family.reduction(self)

    @cached_property
    def precision(self) -> Precision:
        return self.family.precision(self)

    @cached_property
    def dispersion(self) -> float:
        """What a quasi-likelihood divides the deviances of all models by."""
        return self.family.dispersion(self)

    def columns_of(self, terms: Sequence[int]) -> Rows:
        starts = self.starts
        return np.array([column for t in terms for column in range(starts[t], starts[t + 1])], dtype=np.intp)

    def places_of(self, terms: Sequence[int], among: Rows | None = None) -> Rows:
        """Where a model's parameters stand in those of the model with all columns, or with these ascending ones."""
        columns = self.columns_of(terms)
        return self.layout.places(columns if among is None else among.searchsorted(columns))

    def on_rows(self, rows: Rows) -> Problem:
        """The problem on some of its rows, which may repeat."""
        parts = {
            name: getattr(self, name) for name in ("X", "y", "weights", "offset", "strata", "frequencies", "clusters")
        }
        return replace(self, **{name: part[rows] for name, part in parts.items() if part is not None})

    def on_terms(self, terms: Sequence[int]) -> Problem:
        """The problem with only these terms, given in ascending order and renumbered from 0."""
        if len(terms) == self.n_terms:
            return self
        return replace(self, X=self.X[:, self.columns_of(terms)], starts=starts_of(self.widths[list(terms)]))

    def on_columns(self, columns: Sequence[int] | Rows) -> Problem:
        """The problem with a copy of these columns, in this order, each a term of its own."""
        return replace(self, X=self.X[:, columns], starts=np.arange(len(columns) + 1, dtype=np.int32))

    def estimate(self, models: Sequence[Terms]) -> list[Estimate]:
        """Fit each model. Only the columns in use are touched, so this is cheap on wide data."""
        used = sorted({term for model in models for term in model})
        place = {term: position for position, term in enumerate(used)}
        fitter = self.family.fitter(self.on_terms(used))
        return [Estimate(*fitter.estimate([place[term] for term in model])) for model in models]
