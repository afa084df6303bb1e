"""The measures of fit that only linear models have, and their analysis of variance."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...problem import Problem
from ...search.request import Found
from ...typing import Floats
from ..base.anova import TermTests, analysis_of_variance
from ..base.fit import Fit
from ..base.presentation import Presentation
from .family import Gaussian
from .press import press_sums


def full_variance(problem: Problem) -> float:
    """The residual variance with every column in, or NaN if that model leaves none."""
    if problem.imputations is not None:
        return float(np.mean([full_variance(each) for each in problem.completed()]))
    if problem.n_columns > 2 * problem.nobs or (spare := problem.df_resid(problem.reduction.rank)) < 1:
        return math.nan
    return max(problem.reduction.full_deviance(), problem.precision.perfect) / spare


def mallows_cp(problem: Problem, df: Floats, deviance: Floats) -> Floats:
    return deviance / full_variance(problem) + problem.nobs - 2 * problem.df_resid(df)


def rsquared(problem: Problem, df: Floats, deviance: Floats) -> tuple[Floats, Floats]:
    """The plain and the adjusted R-squared."""
    with np.errstate(divide="ignore", invalid="ignore"):
        unexplained = np.divide(deviance, problem.estimate([()])[0].deviance)
        return 1 - unexplained, 1 - unexplained * problem.df_resid(0) / problem.df_resid(df)


class LinearPresentation(Presentation, family=Gaussian):
    analysis_name = "variance"
    lack_of_fit_name = "Residual sum of squares"
    nuisance_name = "the error variance"
    redundant_column = "logLik"
    bestglm_engine = "leaps"
    differs_in_statsmodels = False

    def describe(self) -> str:
        return "linear"

    def lack_of_fit(self, deviance: Floats) -> Floats:
        return deviance

    def path_columns(self, df: Floats, deviance: Floats) -> dict[str, Floats]:
        if self.problem.ridge:  # These measures rest on the df of least squares.
            return {}
        plain, adjusted = rsquared(self.problem, df, deviance)
        return {"rsquared": plain, "rsquared_adj": adjusted, "cp": mallows_cp(self.problem, df, deviance)}

    def comparison_columns(self, models: Sequence[Found]) -> dict[str, Floats]:
        if self.problem.ridge:
            return super().comparison_columns(models)
        problem, used = self.problem, sorted({term for found in models for term in found.terms})
        df, sse = np.array([[found.df, found.deviance] for found in models]).T
        places = [tuple(np.searchsorted(used, found.terms).tolist()) for found in models]
        press = np.mean([press_sums(each, places) for each in problem.on_terms(used).completed()], axis=0)
        (plain, adjusted), predicted = rsquared(problem, df, sse), rsquared(problem, df, press)[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            sigma = np.sqrt(sse / problem.df_resid(df))
        explained = {"R2": plain, "adjR2": adjusted, "predR2": predicted}
        return {"SSE": sse, "S": sigma, **explained, "PRESS": press, "Cp": mallows_cp(problem, df, sse)}

    def convention(self, name: str) -> str:
        return name

    def fit_formula(self, convention: str) -> str:
        return "n log(SSE/n)" if convention in ("textbook", "bestglm") else super().fit_formula(convention)

    def fit_figures(self, fit: Fit, null_deviance: float) -> dict[str, float]:
        figures, df = {"sigma": math.sqrt(fit.dispersion)}, fit.problem.full_df
        if df:
            plain, adjusted = rsquared(self.problem, np.array([df]), np.array([fit.deviance]))
            figures |= {"rsquared": plain[0], "rsquared_adj": adjusted[0]}
        return figures

    def pseudo_rsquared(self, deviance: float, null_deviance: float) -> dict[str, float]:
        return {}

    def response_spread(self) -> float:
        return float(np.sqrt(np.cov(self.problem.y, aweights=self.problem.weights, ddof=0)))

    def anova_table(self, found: TermTests) -> pd.DataFrame:
        return analysis_of_variance(self.problem, found)
