"""Tests of a linear model's errors."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...problem import Problem
from ...typing import Floats
from ..base.factors import explained_share
from ..base.fit import Test
from ..base.row_fit import RowFit

_MOST_FOR_SHAPIRO = 5000
"""With more observations than this, the p-value of the Shapiro-Wilk test is not known to hold."""


def tests_of_errors(fit: RowFit) -> dict[str, Test]:
    problem, counts = fit.problem, fit.frequencies
    if fit.df_resid < 2 or problem.nobs < 3 or problem.precision.is_perfect(fit.deviance):
        return {}
    residuals = (problem.y - fit.linear) * np.sqrt(problem.row_weights / counts / fit.dispersion)
    df_by_row = counts
    if (source := problem.least_squares).absorption is not None:
        # Absorbed effects shrink the residuals of small groups most, and leave each residual only a part of a df.
        room, rows = source.room(counts), np.flatnonzero(~source.fitted_exactly(counts))
        problem = replace(problem, imputations=None).on_rows(rows)
        residuals, counts, room = residuals[rows], counts[rows], room[rows]
        residuals, df_by_row = residuals / np.sqrt(room), counts * room
    tests = {}
    if problem.n_terms:
        tests["Constant variance (Breusch-Pagan)"] = _breusch_pagan(residuals, problem, df_by_row)
    if counts.sum() <= _MOST_FOR_SHAPIRO and (counts % 1 == 0).all():
        from scipy.stats import shapiro  # It is slow to import.

        statistic, pvalue = shapiro(np.repeat(residuals, counts.astype(int)))
        return tests | {"Normality (Shapiro-Wilk)": Test(statistic, math.nan, pvalue)}
    return tests | {"Normality (Jarque-Bera)": _jarque_bera(residuals, df_by_row)}


def _breusch_pagan(residuals: Floats, problem: Problem, counts: Floats) -> Test:
    """Koenker's form: n R^2 of the squared residuals on the columns. statsmodels' own takes no frequencies."""
    share, rank = explained_share(problem, residuals**2, counts, True, np.empty((len(counts), 0)))
    is_constant = np.ptp(residuals**2) < 1e-8  # The residuals are all of one size.
    return Test.chi_squared(0.0 if is_constant else counts.sum() * share, rank)


def _jarque_bera(residuals: Floats, counts: Floats) -> Test:
    centred = residuals - np.average(residuals, weights=counts)
    second, third, fourth = (np.average(centred**power, weights=counts) for power in (2, 3, 4))
    return Test.chi_squared(counts.sum() / 6 * (third**2 / second**3 + (fourth / second**2 - 3) ** 2 / 4), 2)
