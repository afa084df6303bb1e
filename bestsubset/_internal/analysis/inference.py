"""Classical tests on a fitted model: of coefficients, of whole terms, and of all terms at once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc, ndtr, ndtri, stdtr, stdtrit

from ..errors import BestSubsetError, error_rate, one_of
from ..models.base.anova import TermTests
from ..models.base.wald_tests import WaldTest, wald_test
from ..problem import Problem, with_infinities
from ..typing import Floats, Terms
from .outcome import Outcome, param_labels, term_labels


class LikelihoodRatio(NamedTuple):
    statistic: float
    df: int
    pvalue: float


def critical_value(alpha: float, df: Floats | float | None) -> Any:
    """How many standard errors an interval of level 1 - alpha reaches to each side. With no `df` it is the normal's."""
    return -ndtri(alpha / 2) if df is None else -stdtrit(df, alpha / 2)


def covariance_root(covariance: Floats) -> Floats:
    """Rows whose outer products add up to the covariance, which may be singular. They are NaN if it is unknown."""
    if not np.isfinite(covariance).all():
        return np.full_like(covariance, np.nan)
    scales = np.sqrt(np.where(covariance.diagonal() > 0, covariance.diagonal(), 1))
    values, vectors = np.linalg.eigh(covariance / np.outer(scales, scales))
    return (vectors * np.sqrt(values.clip(min=0))).T * scales


def wald_table(
    params: Floats, variances: Floats, df: Floats | int | None, labels: list[str], alpha: float
) -> pd.DataFrame:
    """`df` is that of the t distribution, or None for the normal."""
    alpha, params = error_rate(alpha), with_infinities(params, variances)
    bse = np.sqrt(np.where(np.isinf(variances), np.nan, variances))
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = params / bse
    pvalue = 2 * (ndtr(-np.abs(statistic)) if df is None else stdtr(df, -np.abs(statistic)))
    quantile = critical_value(alpha, df)
    columns = {"params": params, "bse": bse, "statistic": statistic, "pvalue": pvalue}
    return pd.DataFrame(columns | {"lower": params - quantile * bse, "upper": params + quantile * bse}, labels)


def coefficients(outcome: Outcome, alpha: float = 0.05, terms: Terms | None = None) -> pd.DataFrame:
    """The Wald table of the chosen model, or of another."""
    terms = outcome.chosen.terms if terms is None else terms
    fit, covariance = outcome.fit_of(terms)
    labels = param_labels(outcome.design, outcome.problem, outcome.problem.fitted_columns(terms))
    variances = np.where(fit.infinite, np.inf, np.diag(covariance.matrix))
    return wald_table(fit.params, variances, covariance.each_df, labels, alpha)


def estimates(outcome: Outcome) -> pd.Series:
    """The chosen model's coefficients."""
    labels = param_labels(outcome.design, outcome.problem, outcome.columns)
    return pd.Series(with_infinities(outcome.estimate.params, outcome.estimate.variances), labels)


def ratios(table: pd.DataFrame, problem: Problem) -> pd.DataFrame:
    """exp(coefficient) with its interval, from a coefficient table. The intercept's is no ratio."""
    family = problem.family
    if family.ratio_name is None:
        raise BestSubsetError(
            f"exp(coefficient) is no odds, rate or hazard ratio in a {family.name} model with the {family.link} link. "
            "For the coefficients' own intervals use conf_int()."
        )
    effects = problem.layout.slopes(table)[["params", "lower", "upper"]]
    with np.errstate(over="ignore"):
        return np.exp(effects).rename(columns={"params": family.ratio_name})


def likelihood_ratio(outcome: Outcome) -> LikelihoodRatio:
    """The chosen model against the one without terms."""
    problem, df = outcome.problem, outcome.chosen.df
    if df == 0:
        return LikelihoodRatio(0.0, 0, math.nan)
    null, chosen = problem.family.loglik(problem, np.array([outcome.null_deviance, outcome.deviance]))
    if problem.imputations is not None:  # Imputed values are no evidence, but their deviances would count them.
        return LikelihoodRatio(math.nan, df, math.nan)
    statistic = max(2 * float(chosen - null), 0.0)
    return LikelihoodRatio(statistic, df, float(chdtrc(df, statistic)))


class OverallTest(NamedTuple):
    name: str
    statistic: float
    df: int
    df_resid: int | None
    """The denominator's df in an F test, and None in a chi-squared test."""
    pvalue: float


def overall_test(outcome: Outcome) -> OverallTest:
    """The chosen model against the one without terms."""
    chosen, df = outcome.chosen, outcome.chosen.df
    if df and outcome.has_robust_errors:
        statistic, _, spare = _wald(outcome, chosen.terms, chosen.terms)
        if spare is None:
            return OverallTest("Wald", statistic, df, None, float(chdtrc(df, statistic)))
        name = "Robust F" if outcome.problem.imputations is None else "Pooled F"
        return OverallTest(
            name, statistic / df, df, round(np.nan_to_num(spare)), float(fdtrc(df, spare, statistic / df))
        )
    if df and outcome.fit.uses_t:
        df_resid = outcome.fit.df_resid
        statistic = max(outcome.null_deviance - outcome.deviance, 0.0) / outcome.fit.dispersion / df
        return OverallTest("F", statistic, df, df_resid, float(fdtrc(df, df_resid, statistic)))
    test = likelihood_ratio(outcome)
    return OverallTest("Likelihood-ratio", test.statistic, df, None, test.pvalue)


def anova(outcome: Outcome, kind: str = "sequential") -> pd.DataFrame:
    one_of("anova", kind, ["sequential", "drop"])
    outcome.problem.refuse_ridge("tests of terms")
    problem, terms, margins = outcome.problem, outcome.chosen.terms, outcome.design.margins
    if kind == "sequential":
        larger = [terms[: place + 1] for place in range(len(terms))]
    else:
        # Beside an interaction that contains it, the test of a term would depend on the reference levels and origins.
        larger = [tuple(other for other in terms if term not in margins.get(other, ())) for term in terms]
    smaller = [tuple(other for other in model if other != term) for term, model in zip(terms, larger, strict=True)]
    pairs = list(zip(smaller, larger, strict=True))
    models = list(dict.fromkeys([(), terms, *larger, *smaller]))
    deviance = {model: fit.deviance for model, fit in zip(models, problem.estimate(models), strict=True)}

    df = np.array([problem.df_of(large) - problem.df_of(small) for small, large in pairs], dtype=float)
    gains = np.array([max(deviance[small] - deviance[large], 0) for small, large in pairs])
    if outcome.has_robust_errors:
        each = [_wald(outcome, model, [term]) for term, model in zip(terms, larger, strict=True)]
        wald, spare = np.array([test.statistic for test in each]), np.array([test.df_resid for test in each])
        tests = _tests(wald, df, None if outcome.covariance.df is None else spare.astype(float))
        tests = tests if "F" in tests else {"Wald": wald, **tests}
    else:
        # R's F test divides by Pearson's dispersion.
        fit = outcome.fit
        tests = _tests(gains / fit.dispersion, df, fit.df_resid if fit.uses_t else None)

    first, rows = ("Null", [(), *larger]) if kind == "sequential" else ("Chosen", [terms, *smaller])
    model_df, left = np.array([[problem.df_of(model), deviance[model]] for model in rows]).T
    found = TermTests(term_labels(outcome.design, terms), df, gains, tests, first, model_df, left, deviance[terms])
    return outcome.presentation.anova_table(found)


def _tests(chi_squared: Floats, df: Floats, df_resid: Floats | int | None) -> dict[str, Floats]:
    if df_resid is None:
        return {"PR(>Chi)": chdtrc(df, chi_squared)}
    return {"F": chi_squared / df, "PR(>F)": fdtrc(df, df_resid, chi_squared / df)}


def _wald(outcome: Outcome, model: Terms, tested: Sequence[int]) -> WaldTest:
    return wald_test(outcome.problem, model, tested, outcome.cov_type, outcome.fit_of)
