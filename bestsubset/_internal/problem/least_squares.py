"""The columns of a regression as least squares takes them: weighted, centred and of unit length.

Every search, fit, fold and test that solves least squares takes its columns and its residual df from here. So whatever
changes least squares, such as a penalty or effects that are projected out, is a change to this class alone.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from ..columns import lengths_of
from ..design.absorption import Absorption
from ..errors import BestSubsetError
from ..kernels.heuristics.columns import read_columns
from ..runtime import Runtime
from ..runtime.blas import single_threaded_blas
from ..typing import Floats, Ints, Masks, Rows
from .reduction import Reduction, TooSlowError, compressed

_GRACE = 1.5
"""Seconds by which the reduction may overrun a time limit. Without the reduction no search can prove anything."""
_CELLS_OF_DRAWS = 2**17
"""The most numbers in the resamples that are reduced together."""
_SHRUNK = 1e-4
"""A column that keeps less of its length on a resample may be constant there, so that resample is reduced alone."""


class LeastSquares:
    """The arrays may be the caller's, and are never written to. Nothing is computed until it is asked for.

    A constant column comes out as zero, so that its rounding is not scaled up into a predictor.

    A ridge is least squares with one more row for each column, which holds the root of the ridge in that column alone.
    The reduction includes those rows. What comes with the rows of the data, such as `read` and `by_row`, does not.
    """

    def __init__(
        self,
        X: Floats,
        y: Floats,
        weights: Floats | None,
        centre: bool,
        nobs: int,
        absorbed: Ints | None = None,
        ridge: float = 0.0,
    ) -> None:
        self._given, self._weights, self.centre, self._nobs = (X, y), weights, centre, nobs
        self._absorbed, self.ridge = absorbed, ridge
        self.n_rows, self.n_columns = X.shape
        self.total_weight = float(self.n_rows if weights is None else weights.sum())
        self._reduction: Reduction | None = None
        self._abandoned_by: float | None = None
        """When the call began whose time limit made us give up the reduction."""

    @cached_property
    def absorption(self) -> Absorption | None:
        """The effects that are taken out first, in place of centring."""
        return None if self._absorbed is None else Absorption(self._absorbed, self._weights)

    @property
    def df_null(self) -> int:
        """The residual degrees of freedom of the model without columns."""
        return self._nobs - self.centre - (0 if self.absorption is None else self.absorption.rank)

    @cached_property
    def X(self) -> Floats:
        """The columns as given, less any absorbed effects."""
        return self._given[0] if self.absorption is None else self.absorption.within(self._given[0])

    @cached_property
    def y(self) -> Floats:
        """The response as given, less any absorbed effects."""
        return self._given[1] if self.absorption is None else self.absorption.residuals(self._given[1][:, None])[:, 0]

    def share_absorption(self, part: LeastSquares, columns: Rows) -> None:
        """Hand the absorbed effects to a part that has these of our columns, so that it need not fit them again."""
        part.absorption, part.y = self.absorption, self.y
        if "X" in vars(self):
            part.X = self.X.take(columns, axis=1)

    @property
    def absorbed_leverage(self) -> Floats:
        """The leverage that the absorbed effects give each row."""
        return np.zeros(self.n_rows) if self.absorption is None else self.absorption.leverage

    def fitted_exactly(self, frequencies: Floats) -> Masks:
        """Whether the absorbed effects alone fit each row, as they do the only observation of a level."""
        return 1 - self.absorbed_leverage / frequencies <= 1e-9

    def room(self, frequencies: Floats) -> Floats:
        """1 less the leverage that absorbed effects give one observation of each row.

        It is 1 for a row that they fit exactly. Such a row has no residual, and so no error if it is left out.
        """
        return np.where(self.fitted_exactly(frequencies), 1, 1 - self.absorbed_leverage / frequencies)

    @cached_property
    def roots(self) -> Floats:
        """The square roots of the weights."""
        return np.ones(self.n_rows) if self._weights is None else np.sqrt(self._weights)

    @cached_property
    def _shares(self) -> Floats:
        """Each row's share of the total weight, by which means are taken. All are zero without centring."""
        weights = np.ones(self.n_rows) if self._weights is None else self._weights
        return weights * (self.centre / self.total_weight)

    @cached_property
    def means(self) -> Floats:
        """The weighted means of the columns and then of the response. They are zero without centring."""
        if not self.centre:
            return np.zeros(self.n_columns + 1)
        with single_threaded_blas(), np.errstate(over="ignore", invalid="ignore"):
            return np.append(self._shares @ self.X, self._shares @ self.y)

    @cached_property
    def lengths(self) -> Floats:
        """The lengths of the weighted and centred columns. A constant column gets infinity, which scales it to zero."""
        lengths, step = np.empty(self.n_columns), max(_CELLS_OF_DRAWS // self.n_rows, 64)
        for some in (slice(first, first + step) for first in range(0, self.n_columns, step)):  # No copy of a wide X.
            means = self.means[:-1][some]
            lengths[some] = self._lengths_of((self.X[:, some] - means) * self.roots[:, None], means)
        return lengths

    @cached_property
    def response(self) -> Floats:
        """The weighted and centred response. It keeps its own unit."""
        centred = self.y - self._shares @ self.y
        response = (centred - self._shares @ centred) * self.roots
        _require_in_range(response)
        return response

    @cached_property
    def perfect(self) -> float:
        """The residual sum of squares that rounding alone could leave, in the data or in the fit."""
        weighted, share = self._given[1] * self.roots, 1e-29 if self.absorption is None else 1e-26
        return max(1e-24 * float(self.response @ self.response), share * float(weighted @ weighted), 1e-280)

    # The columns with their rows

    def read(self, columns: Rows, out: Floats) -> None:
        """Write these columns into the rows of `out`. No other column is touched, so this suits wide data."""
        read_columns(self.X, columns, self._shares, self.roots, out)

    def standardised(self) -> Floats:
        """The columns centred and scaled, but not weighted: those by which `by_row`'s coefficients predict."""
        return (self.X - self.means[:-1]) / self.lengths

    def unweighted(self) -> Floats:
        """The constant if the columns are centred, the columns, and the response: `by_row` without the weights."""
        lead = int(self.centre)
        data = np.empty((self.n_rows, lead + self.n_columns + 1))
        data[:, :lead] = 1 / math.sqrt(self.total_weight)
        data[:, lead:-1], data[:, -1] = self.standardised(), self.y - self.means[-1]
        return data

    def by_row(self) -> Floats:
        """The constant if the columns are centred, the columns, and the response.

        Without absorbed effects, least squares on some rows of this matrix is least squares on those rows of the data.
        Folds, resamples and leverages rest on that.
        """
        return self.unweighted() if self._weights is None else self.unweighted() * self.roots[:, None]

    def restoring(self, columns: Rows | slice = slice(None)) -> Floats:
        """The matrix that takes coefficients of the constant and these columns of `by_row` to the data's own units.

        The intercept then lacks only the mean of the response.
        """
        lead, scales = int(self.centre), 1 / self.lengths[columns]
        change = np.diag(np.append([1 / math.sqrt(self.total_weight)] * lead, scales))
        change[:lead, lead:] = -self.means[:-1][columns] * scales
        return change

    # The columns without their rows

    @property
    def reduction(self) -> Reduction:
        return self._reduction or self._reduce(math.inf)

    @cached_property
    def inverse_factor(self) -> Floats:
        """`inverse_root` of the constant and the columns of `by_row`, without another pass over the rows."""
        lead, inverse = int(self.centre), np.eye(self.centre + self.n_columns)
        root = inverse_root(self.reduction.matrix[:, :-1])
        inverse[lead:, lead:] = root * (self.lengths / self.reduction.lengths)[:, None]
        return inverse

    @property
    def is_reduced(self) -> bool:
        return self._reduction is not None

    @property
    def is_abandoned(self) -> bool:
        """Whether the last attempt at the reduction was given up for lack of time."""
        return self._reduction is None and self._abandoned_by is not None

    def reduces_in_time(self, runtime: Runtime) -> bool:
        """Make the reduction, unless its pace shows that it would overrun the time limit. A call gets one attempt."""
        if self._reduction is None and self._abandoned_by != runtime.started:
            try:
                self._reduce(time.monotonic() + runtime.seconds_left() + _GRACE)
            except TooSlowError:
                self._abandoned_by = runtime.started
        return self.is_reduced

    @property
    def draws_at_a_time(self) -> int:
        return max(1, _CELLS_OF_DRAWS // (self.n_rows * (self.n_columns + 2)))

    def reduce_together(self, parts: Sequence[LeastSquares], draws: Rows) -> None:
        """Reduce the parts, each of which has the rows in one row of `draws`, by a single call of LAPACK.

        On small data, reducing them one by one costs as much as searching them.
        """
        if self.absorption is not None or self.ridge:  # Each part has effects, or rows of the ridge, of its own.
            return
        if len(parts) == 1 or self.n_rows <= self.n_columns + 1 or not np.isfinite(self.lengths).all():
            return
        lead, units = int(self.centre), np.append(self.lengths, 1)
        factors = np.asarray(np.linalg.qr(self.by_row()[draws], mode="r"))
        # With the constant first, the first row holds the means, and the others are the factor of the centred columns.
        shifts = factors[:, 0, 1:] / (factors[:, :1, 0] * math.sqrt(self.total_weight)) if lead else 0 * factors[:, 0]
        matrices = np.ascontiguousarray(factors[:, lead:, lead:])
        shares = np.sqrt(np.square(matrices[:, :, :-1]).sum(axis=1))
        matrices[:, :, :-1] /= np.maximum(shares, _SHRUNK)[:, None]
        for part, matrix, means, share in zip(parts, matrices, self.means + units * shifts, shares, strict=True):
            if share.min(initial=1) > _SHRUNK:
                part._keep(matrix, means, share * self.lengths)

    def reduce_part(self, part: LeastSquares, columns: Rows) -> None:
        """If we have a reduction, derive from it that of a part with these columns, without a pass over the rows."""
        if (whole := self._reduction) is not None and not self.ridge:
            with_response = np.append(columns, -1)
            matrix = whole.matrix[:, with_response]
            if len(columns) < self.n_columns and self.n_rows > len(with_response):
                matrix = np.asarray(np.linalg.qr(matrix, mode="r"))
            part._keep(np.ascontiguousarray(matrix), whole.means[with_response], whole.lengths[columns])

    def _reduce(self, deadline: float) -> Reduction:
        with single_threaded_blas(), np.errstate(over="ignore", invalid="ignore"):
            matrix = compressed(self.X, self.y, self._weights, self.means, self.centre, deadline)
        _require_in_range(matrix[:, -1])
        lengths = self._lengths_of(matrix[:, :-1], self.means[:-1])
        matrix[:, :-1] /= lengths
        if self.ridge:
            matrix, lengths = _with_ridge(matrix, self.ridge), lengths * math.sqrt(1 + self.ridge)
        return self._keep(matrix, self.means, lengths)

    def _keep(self, matrix: Floats, means: Floats, lengths: Floats) -> Reduction:
        triangular, rows = self.n_rows > self.n_columns + 1 or self.ridge > 0, self.df_null + self.centre
        self._reduction = Reduction(matrix, triangular, means, lengths, self.total_weight, rows)
        return self._reduction

    def _lengths_of(self, columns: Floats, means: Floats) -> Floats:
        lengths = lengths_of(columns)
        if not np.isfinite(lengths).all():
            raise _beyond_floating_point()
        lengths[lengths <= 64 * np.finfo(float).eps * math.sqrt(self.total_weight) * np.abs(means)] = np.inf
        return lengths


def _with_ridge(matrix: Floats, ridge: float) -> Floats:
    """The triangle of unit columns and a response, with the rows of a ridge. Its columns have unit length again."""
    width = matrix.shape[1]
    rows = np.diag(np.append(np.full(width - 1, math.sqrt(ridge)), 0.0))
    with single_threaded_blas():
        triangle = np.ascontiguousarray(lapack.dtpqrt(0, min(width, 8), rows, matrix)[0])
    triangle[:, :-1] /= math.sqrt(1 + ridge)
    return triangle


def inverse_root(columns: Floats) -> Floats:
    """A matrix R with R R' the inverse of the columns' cross products, which are never formed."""
    if not columns.shape[1]:
        return np.empty((0, 0))
    triangle = np.linalg.qr(columns, mode="r")
    if len(triangle) == columns.shape[1]:
        inverse, failed = lapack.dtrtri(triangle)
        if not failed and np.abs(inverse).max() * np.abs(triangle).max() * len(triangle) < 1e12:
            return np.asarray(inverse)
    return np.linalg.pinv(triangle, 1e-15)


def _require_in_range(response: Floats) -> None:
    with np.errstate(over="ignore", invalid="ignore"):
        total = float(response @ response)
    if not math.isfinite(total) or (total < 1e-250 and response.any()):
        raise _beyond_floating_point()


def _beyond_floating_point() -> BestSubsetError:
    return BestSubsetError("The squares of these data are beyond floating point. Rescale the response or columns.")
