"""The parameters of a few models on each of many training sets."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...kernels.fitter import Fitter
from ...problem import Family, PerFamily, Problem
from ...typing import Floats, Masks, Rows, Terms


class FoldFits(PerFamily, family=Family):
    """Holds some models and the columns that they use, in order of entry. This base class fits by any `Fitter`."""

    reuses_fitters = False
    """Whether making a fitter costs so much that `by_fitter` should take that of a training set's search."""

    def __init__(self, problem: Problem, models: Sequence[Terms]) -> None:
        columns = [problem.fitted_columns(model).tolist() for model in models]
        used = list(dict.fromkeys(column for model in columns for column in model))
        self._place = {column: position for position, column in enumerate(used)}
        self.models = [[self._place[column] for column in model] for model in columns]
        """For each model, its columns of `problem` in formula order."""
        self.n_params = problem.layout.size(len(used))
        self.problem = self._standardised(problem.on_columns(used))
        """Each column is a term here, so that a fit can do without one level of a factor."""

    def for_columns(self, models: Sequence[Sequence[int]]) -> FoldFits:
        """The fits of other models, which share this one's data. Each lists columns that this one's models use."""
        fits = copy.copy(self)
        fits.models = [[self._place[column] for column in model] for model in models]
        return fits

    def _standardised(self, part: Problem) -> Problem:
        """The problem with columns of like size. That changes the parameters, but none of the predictions."""
        return replace(part, X=part.least_squares.standardised() * np.sqrt(part.least_squares.total_weight))

    def trainer(self) -> Callable[[Masks], Floats]:
        """A function for one thread. It gives the parameters of training sets, in the shape (sets, models, params)."""
        fill = self._filler()

        def train(training: Masks) -> Floats:
            params = np.zeros((len(training), len(self.models), self.n_params))
            for mask, out in zip(training, params, strict=True):
                fill(self.problem.family.fitter(self.problem.on_rows(mask.nonzero()[0])), out)
            return params

        return train

    def by_fitter(self, fitter: Fitter) -> Floats:
        """The models' parameters on one training set, given a fitter of `problem` on its rows."""
        self._filler()(fitter, params := np.zeros((len(self.models), self.n_params)))
        return params

    def linear(self, params: Floats, rows: slice) -> Floats:
        """The linear predictor of these rows, for a stack of parameters."""
        problem = self.problem
        return problem.family.linear(params, problem.X[rows], None if problem.offset is None else problem.offset[rows])

    def left_out_residuals(self, origins: Rows) -> Iterator[Floats] | None:
        """Each model's leave-one-out residuals, where they need no refits. Rows with the same origin leave together."""
        return None

    def _filler(self) -> Callable[[Fitter, Floats], None]:
        def fill(fitter: Fitter, out: Floats) -> None:
            for model, row in zip(self.models, out, strict=True):
                deviance, params, _ = fitter.estimate(columns := sorted(model))
                if not deviance < np.inf:
                    params = fitter.estimate(columns := sorted(estimable(fitter, model)))[1]
                row[self.problem.layout.places(columns)] = params
            np.nan_to_num(out, copy=False, posinf=0, neginf=0)

        return fill


def estimable(fitter: Fitter, terms: Sequence[int]) -> list[int]:
    """These terms, less any that is redundant beside the earlier ones."""
    kept: list[int] = []
    runs = [list(terms)]
    while runs:
        run = runs.pop()
        if fitter.deviance(kept + run) < np.inf:
            kept += run
        elif len(run) > 1:
            runs += [run[len(run) // 2 :], run[: len(run) // 2]]
    return kept
