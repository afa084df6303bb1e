"""Least squares on many training sets, and leave-one-out errors from leverages."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...columns import DEPENDENT
from ...kernels.resampling.linear_folds import LinearFoldSolver
from ...problem import Problem
from ...typing import Floats, Masks, Rows, Terms
from ..base.fold_fits import Training

_ALONE = 1e-6
"""A row with a leverage this near to 1 determines a coefficient alone. The formula is then 0/0, and we refit."""


class LeastSquaresTraining(Training):
    def __init__(self, problem: Problem, models: Sequence[Terms]) -> None:
        super().__init__(problem, models)
        y, first = problem.y_less_offset, int(problem.intercept)
        self._exog = np.ones((problem.n_rows, self.n_params))
        self._exog[:, first:] = self.problem.X
        self._places = [[*range(first), *(first + column for column in model)] for model in self.models]
        self.problem = replace(self.problem, X=self._exog[:, first:], y=y - y.mean() if first else y, offset=None)

    def trainer(self) -> Callable[[Masks], Floats]:
        kernel = LinearFoldSolver(self._weighted(), self._places, DEPENDENT)
        return lambda training: kernel.coefficients(np.ascontiguousarray(training).view(np.uint8))

    def linear(self, params: Floats, rows: slice) -> Floats:
        return params @ self._exog[rows].T

    def left_out_residuals(self, origins: Rows) -> Iterator[Floats]:
        data = self._weighted()
        basis, factor = np.linalg.qr(data[:, :-1])
        copies = np.bincount(origins)[origins]
        train = None
        roots = np.sqrt(self.problem.row_weights / self.problem.row_weights.max())
        for place, model in enumerate(self._places):
            span = _model_basis(basis, factor, sorted(model))
            residuals = data[:, -1] - span @ (data[:, -1] @ span)
            unfitted = 1 - copies * np.einsum("ij,ij->i", span, span)
            residuals /= np.maximum(unfitted, _ALONE)
            for row in np.flatnonzero(unfitted < _ALONE):
                train = train or self.trainer()
                residuals[row] = data[row, -1] - data[row, :-1] @ train((origins != origins[row])[None])[0, place]
            yield residuals / roots

    def _weighted(self) -> Floats:
        """The columns and then the response, times the roots of the weights."""
        data = np.column_stack([self._exog, self.problem.y])
        if self.problem.weights is not None:
            data *= np.sqrt(self.problem.weights / self.problem.weights.max())[:, None]
        return data


def _model_basis(basis: Floats, factor: Floats, columns: list[int]) -> Floats:
    """Orthonormal columns that span these ascending columns of basis @ factor."""
    leading = sum(column == place for place, column in enumerate(columns))
    if leading == len(columns):
        return basis[:, :leading]
    rest = slice(leading, columns[-1] + 1)
    return np.hstack([basis[:, :leading], basis[:, rest] @ np.linalg.qr(factor[rest, columns[leading:]])[0]])
