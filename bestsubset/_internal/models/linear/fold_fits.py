"""Least squares on many training sets, and leave-one-out errors from leverages."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from ...columns import DEPENDENT
from ...kernels.resampling.linear_folds import LinearFoldSolver
from ...problem import Problem
from ...typing import Floats, Masks, Rows
from ..base.fold_fits import FoldFits
from ..base.losses import Losses
from .family import Gaussian

_ALONE = 1e-6
"""A row with a leverage this near to 1 determines a coefficient alone. The formula is then 0/0, and we refit."""


class LinearLosses(Losses, family=Gaussian):
    @property
    def perfect(self) -> float:
        return self.problem.precision.perfect / self.problem.least_squares.total_weight


class LinearFoldFits(FoldFits, family=Gaussian):
    def _standardised(self, part: Problem) -> Problem:
        source, lead = part.least_squares, int(part.intercept)
        self._data, self._roots, plain = source.by_row(), source.roots, source.unweighted()
        self._exog = plain[:, :-1]
        return replace(part, X=self._exog[:, lead:], y=np.ascontiguousarray(plain[:, -1]), offset=None)

    @property
    def _places(self) -> list[list[int]]:
        """For each model, its columns of the data."""
        if not self.problem.intercept:
            return self.models
        return [[0] + [column + 1 for column in model] for model in self.models]

    def trainer(self) -> Callable[[Masks], Floats]:
        if self.problem.ridge:  # A ridge depends on the lengths of the columns, which each training set has anew.
            return super().trainer()
        kernel = LinearFoldSolver(self._data, self._places, DEPENDENT)
        return lambda training: kernel.coefficients(np.ascontiguousarray(training).view(np.uint8))

    def linear(self, params: Floats, rows: slice) -> Floats:
        return super().linear(params, rows) if self.problem.ridge else params @ self._exog[rows].T

    def left_out_residuals(self, origins: Rows) -> Iterator[Floats] | None:
        if self.problem.ridge:
            return None
        data, trainer = self._data, cache(self.trainer)

        def refitted(row: int, place: int) -> float:
            params = trainer()((origins != origins[row])[None])[0, place]
            return (data[row, -1] - data[row, :-1] @ params) / self._roots[row]

        return residuals_from_leverages(data, self._roots, self._places, np.bincount(origins)[origins], 1.0, refitted)


def residuals_from_leverages(
    data: Floats,
    roots: Floats,
    models: list[list[int]],
    copies: Rows,
    room: Floats | float,
    refitted: Callable[[int, int], float],
) -> Iterator[Floats]:
    """Each model's leave-one-out residuals. `data`, `roots` and `room` are as `LeastSquares` gives them.

    A row leaves together with its `copies`. Where the formula fails, `refitted` is given the row and the model's place.
    """
    basis, factor = np.linalg.qr(data[:, :-1])
    for place, model in enumerate(models):
        span = model_basis(basis, factor, sorted(model))
        unfitted = room - copies * np.einsum("ij,ij->i", span, span)
        residuals = (data[:, -1] - span @ (data[:, -1] @ span)) / np.maximum(unfitted, _ALONE) / roots
        for row in np.flatnonzero(unfitted < _ALONE).tolist():
            residuals[row] = refitted(row, place)
        yield residuals


def model_basis(basis: Floats, factor: Floats, columns: list[int]) -> Floats:
    """Orthonormal columns that span these ascending columns of basis @ factor."""
    leading = sum(column == place for place, column in enumerate(columns))
    if leading == len(columns):
        return basis[:, :leading]
    rest = slice(leading, columns[-1] + 1)
    return np.hstack([basis[:, :leading], basis[:, rest] @ np.linalg.qr(factor[rest, columns[leading:]])[0]])
