"""Wald tests of a model's terms, under any kind of covariance."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...problem import Problem
from ...typing import Terms
from .covariance import Covariance, covariance_of, quadratic_form
from .fit import Fit


class WaldTest(NamedTuple):
    statistic: float
    """On the scale of chi-squared. NaN for a singular covariance, as with few clusters."""
    df: int
    df_resid: float | None
    """The denominator df of the F test of `statistic / df`. None for a chi-squared test."""


def wald_test(
    problem: Problem, model: Terms, tested: Sequence[int], kind: str, fit_of: Callable[[Terms], tuple[Fit, Covariance]]
) -> WaldTest:
    """Test that the `tested` terms of a model have no effect. `fit_of` gives a model's fit and its covariance."""
    # The tested terms come last, so that their coefficients stand for what they alone add.
    redundant = problem.overlaps.redundant([*(term for term in model if term not in tested), *tested])
    if redundant == problem.redundant_in(model):
        fit, covariance = fit_of(model)
    else:
        covariance = covariance_of(fit := Fit.of(problem.without(redundant).on_terms(model)), kind)
    places = fit.problem.layout.slopes(fit.problem.places_of([model.index(term) for term in tested]))
    statistic = quadratic_form(fit.params[places], covariance.matrix[np.ix_(places, places)], least=1e-14)
    if math.isnan(statistic) or len(places) >= (covariance.n_clusters or math.inf):
        return WaldTest(math.nan, len(places), covariance.df)
    if covariance.pooling is None:
        return WaldTest(statistic, len(places), covariance.df)
    statistic, df = covariance.pooling.joint_test(
        fit.params[places], covariance.matrix, np.eye(len(fit.params))[places]
    )
    return WaldTest(statistic, len(places), df)
