"""Residuals, and each row's influence on the fit, as R's `rstandard`, `rstudent` and `cooks.distance` give them.

With frequencies they are those of one of the observations that a row stands for.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ...analysis.outcome import Outcome
from ...typing import Floats
from ..linear.fit import LeastSquaresFit
from ..statsmodels.blueprint import quietly
from .fit import WHOLE_LEVERAGE, Fit, RowFit


class Residuals:
    def __init__(self, fit: RowFit) -> None:
        self.fit, problem = fit, fit.problem
        mean = problem.family.mean(fit.linear)
        squares = np.maximum(problem.family.fitted_deviances(fit), 0) * problem.row_weights / fit.frequencies
        self.deviance = np.sign(problem.y - mean) * np.sqrt(squares)
        """For a linear model, the residuals times the roots of the weights."""
        # A row of leverage 1 is fitted exactly whatever its response, so its scaled residuals are 0/0.
        self._unfitted = np.where(fit.leverage < WHOLE_LEVERAGE, 1 - fit.leverage, np.nan)

    @property
    def standardized(self) -> Floats:
        return self.deviance / np.sqrt(self.fit.dispersion * self._unfitted)

    def influence(self) -> dict[str, Floats]:
        fit, leverage, unfitted, squares = self.fit, self.fit.leverage, self._unfitted, self.deviance**2
        with np.errstate(divide="ignore", invalid="ignore"):
            pearson = fit.row_scores**2 / (fit.row_information * fit.frequencies)
            pearson = squares if isinstance(fit, LeastSquaresFit) else np.where(fit.row_information > 0, pearson, 0.0)
            # The fall in deviance if the row is left out: exact for least squares, and otherwise Williams' estimate.
            fall = squares + leverage * pearson / unfitted
            if fit.uses_t:
                rest = np.maximum(fit.frequencies @ squares - squares / unfitted, 0)
                fall /= rest / (fit.df_resid - 1) if fit.df_resid > 1 else np.nan
            distance = pearson * leverage / unfitted**2 / (fit.dispersion * len(fit.params))
        return {"leverage": leverage, "studentized": np.sign(self.deviance) * np.sqrt(fall), "cooks_distance": distance}


def of_own_class(outcome: Outcome) -> tuple[Floats, Floats, Floats] | None:
    """The fitted values, the residuals and those standardised, if statsmodels' results have them.

    A mixed model's fitted values include its random effects.
    """
    with suppress(AttributeError, NotImplementedError, ValueError), quietly():
        results = outcome.refit(outcome.chosen.terms)
        residuals = np.asarray(results.resid)
        scaled = results.resid_pearson if hasattr(results, "resid_pearson") else residuals / np.sqrt(results.scale)
        if residuals.shape == np.shape(scaled) == (outcome.problem.n_rows,):
            return outcome.problem.y - residuals, residuals, np.asarray(scaled)
    return None


def displacement(fit: Fit) -> Floats:
    """Cook's distance where rows have no leverage, from the first Newton step of the fit without each."""
    if (scores := fit.scores) is None or not len(fit.params):
        return np.full(fit.problem.n_rows, np.nan)
    return np.einsum("ij,ij->i", scores @ fit.inverse_information, scores) / fit.frequencies**2 / len(fit.params)
