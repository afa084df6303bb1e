"""Folds of a model with absorbed effects, which are fitted again on every training set.

A level that has no training row gets its effect from the held-out rows. So when whole firms are held out, a model is
judged by how it predicts the changes within each firm, which is all that it claims to explain.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ...columns import DEPENDENT
from ...kernels.resampling.linear_folds import LinearFoldSolver
from ...problem import Problem
from ...typing import Floats, Masks, Rows
from ..base.fold_fits import FoldFits
from ..linear.fold_fits import LinearLosses, residuals_from_leverages
from . import prediction
from .family import Absorbing


class AbsorbedFoldFits(FoldFits, family=Absorbing):
    def _standardised(self, part: Problem) -> Problem:
        return part  # Each training set has a scale of its own.

    def trainer(self) -> Callable[[Masks], Floats]:
        return lambda training: np.array([self._slopes(np.flatnonzero(mask)) for mask in training])

    def left_out_residuals(self, origins: Rows) -> Iterator[Floats]:
        def refitted(row: int, place: int) -> float:
            training = np.flatnonzero(origins != origins[row])
            [left] = prediction.held_out(self.problem.on_rows(training), [self.problem.on_rows(np.array([row]))])
            return left[0, -1] - left[0, :-1] @ self._slopes(training)[place]

        source, copies = self.problem.least_squares, np.bincount(origins)[origins]
        room = source.room(1 / copies)
        return residuals_from_leverages(source.by_row(), source.roots, self.models, copies, room, refitted)

    def _slopes(self, rows: Rows) -> Floats:
        source = self.problem.on_rows(rows).least_squares
        solver = LinearFoldSolver(source.by_row(), self.models, DEPENDENT)
        return np.asarray(solver.coefficients(np.ones((1, len(rows)), dtype=np.uint8))[0] / source.lengths)


class AbsorbedLosses(LinearLosses, family=Absorbing):
    def totals(self, fits: FoldFits, coefficients: Floats, training: Masks, held_out: Masks) -> Floats:
        totals, weights = np.empty((len(training), 2, coefficients.shape[1])), self.problem.row_weights
        for total, slopes, fitted, tested in zip(totals, coefficients, training, held_out, strict=True):
            sets = [tested, ~tested]
            part, *targets = (fits.problem.on_rows(np.flatnonzero(rows)) for rows in (fitted, *sets))
            for side, rows, left in zip(total, sets, prediction.held_out(part, targets), strict=True):
                side[:] = [self._of_rows(left[:, -1], left[:, :-1] @ each) @ weights[rows] for each in slopes]
        return totals.cumsum(axis=1)

    @property
    def meaning(self) -> str:
        return (
            f"{super().meaning or 'the mean squared error of the held-out rows'}. The absorbed effects are those of "
            "the training rows, but a level without training rows gets its effect from the held-out ones"
        )
