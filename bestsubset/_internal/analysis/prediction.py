"""Predictions from coefficients, on the rows of the search or on new ones."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..design.design import Design, Response
from ..errors import BestSubsetError, BestSubsetWarning, emit, one_of
from ..formula.table import row_name
from ..imputation.imputer import Imputer
from ..models.absorbed.family import absorption_of
from ..models.absorbed.prediction import effects_of_rows, level_effects
from ..problem import Problem
from ..typing import Floats, Ints, Rows, Terms
from .outcome import Outcome

SCALES = ("mean", "linear")


@dataclass(frozen=True, eq=False)
class Predictors:
    """The columns of some terms, ready to be multiplied by coefficients."""

    problem: Problem
    X: Floats
    offset: Floats | None
    index: pd.Index
    absorbed: Ints | None = field(default=None, kw_only=True)
    """The rows' absorbed levels. `X` then lacks its own level effects, and `offset` has the response's."""

    @classmethod
    def of(cls, design: Design, problem: Problem, terms: Terms, columns: Rows, new: Any) -> Predictors:
        """`columns` are those of the terms that have coefficients."""
        rows = cls._coded(design, problem, terms, columns, new)
        if problem.absorbed is None:
            return rows
        encoder = design.encoder
        codes = problem.absorbed if new is None else encoder.absorbed_codes(new)
        effects = effects_of_rows(
            level_effects(problem.on_columns(columns)), codes, encoder.absorbed_labels, rows.index
        )
        offset = effects[:, -1] + (0 if rows.offset is None else rows.offset)
        return cls(problem, rows.X - effects[:, :-1], offset, rows.index, absorbed=codes)

    @classmethod
    def _coded(cls, design: Design, problem: Problem, terms: Terms, columns: Rows, new: Any) -> Predictors:
        if new is None:
            own = problem.X if problem.imputations is None else problem.imputations.mean(problem.X)
            return cls(problem, own[:, columns], problem.offset, design.response.index)
        coded = design.encoder.columns(new, terms)
        X = coded.to_numpy(dtype=float)
        if len(columns) < X.shape[1]:
            X = X[:, problem.columns_of(terms).searchsorted(columns)]
        if design.imputes and np.isnan(X).any():
            if problem.n_columns < problem.n_rows:
                X = problem.expected(Imputer(design).new_columns(new, len(X)))[:, columns]
            else:  # The candidates are too many to regress on.
                X = problem.on_columns(columns).expected(X)
        return cls(problem, X, design.encoder.offset(new), coded.index)

    def effect_variances(self) -> Floats:
        """What absorbed effects add to the variance of each predicted mean, at a dispersion of 1."""
        variances = np.zeros(len(self.X))
        if self.absorbed is not None and self.offset is not None:
            is_known = ~np.isnan(self.offset)
            variances[is_known] = absorption_of(self.problem).variances(self.absorbed[is_known])
        return variances

    def labelled(self, params: Floats, which: str, response: Response) -> pd.Series | pd.DataFrame:
        """The predictions on the rows' index, with a column for each class where there are several."""
        family = self.problem.family
        classes = family.classes
        one_of("which", which, [*SCALES, "class"])
        if which != "class":
            values = self.predict(params, which)
            if values.ndim == 1:
                return pd.Series(values, self.index)
            return pd.DataFrame(values, self.index, list(classes)[-values.shape[1] :])
        if not classes and family.mean_range != (0, 1):
            raise BestSubsetError(f'which="class" needs a response of classes, but the family is {family.name}.')
        chances = self.predict(params, "mean")
        chances = chances if classes else np.column_stack([1 - chances, chances])
        likeliest = pd.Series(_class_values(classes, response)[chances.argmax(axis=1)], self.index)
        return likeliest.where(~np.isnan(chances).any(axis=1))

    def predict(self, params: Floats, which: str) -> Floats:
        one_of("which", which, SCALES)
        linear = self.problem.family.linear(params, self.X, self.offset)
        if which == "linear":
            return linear
        mean = self.problem.family.mean(linear)
        emit(self._doubts(linear, mean))
        return mean

    def _doubts(self, linear: Floats, mean: Floats) -> list[BestSubsetWarning]:
        lost, why = self.problem.family.doubts(linear, mean)
        if not lost.any():
            return []
        where = f"In {lost.sum():,} of {len(lost):,} rows, first in {row_name(self.index, int(lost.argmax()))}"
        return [BestSubsetWarning(f"{where}, {why}.")]


def predictions(outcome: Outcome, new: Any, which: str) -> pd.Series | pd.DataFrame:
    """The chosen model's predictions. A model from statsmodels may compute its means in its own way."""
    rows = Predictors.of(outcome.design, outcome.problem, outcome.chosen.terms, outcome.columns, new)
    wants_mean = isinstance(which, str) and which == "mean"
    if wants_mean and (mean := outcome.fit.own_mean(rows.X, rows.offset, own_rows=new is None)) is not None:
        return pd.Series(mean, rows.index) if mean.ndim == 1 else pd.DataFrame(mean, rows.index)
    return rows.labelled(outcome.estimate.params, which, outcome.design.response)


def _class_values(classes: tuple[str, ...], response: Response) -> NDArray[Any]:
    """The classes in order, as the data have them, so that predictions can be compared with the response."""
    if response.values.shape[1] > 1 or (response.levels[0] is None and not classes):
        return np.array([0, 1])
    seen = np.unique(response.values)
    if (levels := response.levels[0]) is None:
        return seen.astype(int) if (seen % 1 == 0).all() else seen
    return np.array([False, True] if levels == ("False", "True") else [levels[int(code)] for code in seen])
