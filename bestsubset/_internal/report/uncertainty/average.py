"""The results of an average over models: estimates, intervals and predictions."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.inference import critical_value
from ...analysis.outcome import Outcome, term_labels
from ...analysis.uncertainty.averaged_prediction import AveragedPredictors
from ...analysis.uncertainty.averaging import Average
from ...errors import error_rate
from ...problem import with_infinities
from ...storage import stored
from ...typing import Floats
from ..blocks import Block, Heading, Paragraph
from ..coefficients import estimate_columns, interval_columns
from ..document import Displayed
from ..formats import fixed, leading, table_of
from ..plots.canvas import Canvas
from ..plots.terms import shares
from .shares import MOST_TERMS, by_model, by_term, model_blocks, note_blocks, rest_blocks

_LEAST_SHOWN = 0.01


@stored("AverageResults")
class AverageResults(Displayed):
    """Estimates averaged over models.

    Attributes
    ----------
    weights : Series
        The weight of each model, with the heaviest first. A model is a tuple of terms. Of very many models only the
        heaviest are listed, so the weights can add up to less than 1. Under `within` or `cumulative` they are scaled
        to add up to 1.
    importance : Series
        For each term, the total weight of the models that have it.
    params : Series
        The weighted mean of each coefficient.
    bse : Series
        The standard errors of `params`, from the variance within the models plus the variance between them.
    conditional : bool
        If this is false, a model that lacks a coefficient counts as zero. If it is true, such a model does not count,
        and a coefficient that no model has is NaN.

    Examples
    --------
    >>> import bestsubset as bs
    >>> res = bs.bestglm(bs.datasets.load("cement"))
    >>> res.average().weights.index[0]
    ('x1', 'x2')
    """

    conditional = False

    def __init__(self, outcome: Outcome, average: Average, conditional: bool) -> None:
        self._outcome, self._average, self.conditional = outcome, average, conditional
        weights = average.weights if average.heaviest_weights is None else average.heaviest_weights
        self.weights = by_model(outcome.design, average.heaviest or average.models, weights, "weight")
        self.importance = by_term(outcome.design, average.importance, "importance")
        self.params = self._by_column(with_infinities(average.params, average.bse))
        self.bse = self._by_column(np.where(np.isinf(average.bse), np.nan, average.bse))
        if conditional:
            present = pd.Series(self._by_parameter(self._presence()), self.params.index).where(lambda share: share > 0)
            # Dividing by the share of the models that have a term turns both moments into those among these models.
            self.params /= present
            self.bse = np.sqrt((self.bse**2 / present - (1 - present) * self.params**2).clip(lower=0))

    @property
    def covered(self) -> float:
        """A proven lower bound on the share of all models' weight that was summed. It is NaN after sampling."""
        if self._average.covered is None:
            return 1.0 if self._average.over_all else math.nan
        return self._average.covered

    @property
    def simulation_error(self) -> float:
        """The largest standard error that sampling leaves in an `importance`. It is 0 where the models were summed."""
        return self._average.simulation_error

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return intervals of level 1 - `alpha` from `params` and `bse`, in the columns `lower` and `upper`.

        Where the family has t tests, the quantile is that of t with the models' mean residual df.
        """
        margin = self._quantile(alpha) * self.bse
        return pd.DataFrame({"lower": self.params - margin, "upper": self.params + margin})

    def predict(self, new: Any = None, which: str = "mean") -> Any:
        """Return the weighted mean of the models' predictions. `new` and `which` are as in the results' `predict`."""
        rows = AveragedPredictors.of_average(self._outcome, self._average, new)
        return rows.labelled(self._average.params, which, self._outcome.design.response)

    def get_prediction(self, new: Any = None, alpha: float = 0.05, which: str = "mean") -> pd.DataFrame:
        """Return the averaged prediction with its error, in the columns `mean`, `se`, `lower` and `upper`.

        `new` is as in `predict`, and `which` is "mean" or "linear".

        The error includes the variance between the models. The interval of level 1 - `alpha` is for the expected
        response, not for a new observation, and is made on the scale of the linear predictor. With several classes
        each of the four has a column for each class, and the interval is made on the scale of that class's log odds.
        """
        return AveragedPredictors.of_average(self._outcome, self._average, new).table(self._quantile(alpha), which)

    def plot(self, ax: Any = None) -> Any:
        """Draw the importance of each term, on `ax` if given, and return the matplotlib Figure."""
        return self._draw(Canvas(ax))

    def _draw(self, canvas: Canvas) -> Any:
        name = f"Importance: total {self._outcome.criterion_name} weight of the models with the term"
        return shares(self.importance, self._selected(), name, canvas)

    def _quantile(self, alpha: float) -> float:
        outcome, alpha = self._outcome, error_rate(alpha)
        df: float | None = outcome.covariance.df
        if df is not None and outcome.cov_type != "cluster" and self._average.df is not None:
            df += outcome.chosen.df - self._average.df
        return float(critical_value(alpha, df))

    def _selected(self) -> list[str]:
        return term_labels(self._outcome.design, self._outcome.chosen.terms)

    def _by_column(self, values: Floats) -> pd.Series:
        design, problem = self._outcome.design, self._outcome.problem
        every = np.zeros(problem.layout.size(problem.n_columns))
        every[problem.layout.places(self._average.columns)] = values
        return pd.Series(every, problem.layout.labels(design.columns, design.columns))

    def _presence(self) -> Floats:
        """For each term, its share of the models whose coefficients were averaged. After sampling, of the draws."""
        average = self._average
        if not average.heaviest:
            return average.importance
        shares = np.zeros(len(average.importance))
        for model, weight in zip(average.models, average.weights, strict=True):
            shares[list(model)] += weight
        return shares

    def _by_parameter(self, shares: Floats) -> Floats:
        problem = self._outcome.problem
        return np.append(np.ones(problem.layout.n_leading), np.repeat(shares, problem.term_df))

    def _blocks(self) -> list[Block]:
        kind = "Conditional model average" if self.conditional else "Model average"
        lacking = "does not count for it" if self.conditional else "counts as zero"
        firth = " One without a finite maximum has Firth's estimates." * self._outcome.fit.is_firth
        return [
            Heading(f"{kind} by {self._outcome.selection.verdict.title}"),
            *self._coefficient_blocks(),
            *model_blocks(self.weights * self._average.listed_share, self._selected()),
            Paragraph(f"* marks the chosen model. A model without a coefficient {lacking}.{firth}"),
            *note_blocks(self._average.remarks, self._average.notices),
        ]

    def _coefficient_blocks(self) -> list[Block]:
        importance = pd.Series(self._by_parameter(self._average.importance), name="importance")
        # Among thousands of columns every one has some weight, and most have too little to deserve a row.
        shown = leading(importance.where(importance >= _LEAST_SHOWN, 0), MOST_TERMS).sort_index()
        shown = importance[shown.index]
        bse, limits = self.bse.iloc[shown.index], self.conf_int().iloc[shown.index]
        columns = [
            ("", list(bse.index)),
            *estimate_columns(self.params.iloc[shown.index], bse),
            *interval_columns(limits, 0.05, bse),
            ("Importance", fixed(shown, 3)),
        ]
        return [table_of(columns), *rest_blocks(importance, shown, "column")]
