"""The three ways in which books lay out the tests of a model's terms."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...columns import unused_label
from ...problem import Problem
from ...typing import Floats


class TermTests(NamedTuple):
    """Each term of a model, tested by the fall in deviance that it brings."""

    labels: list[str]
    df: Floats
    gains: Floats
    tests: dict[str, Floats]
    """The columns of statistics and p-values."""
    first_label: str
    """The name of the model from which the table starts."""
    model_df: Floats
    """The df of the first model, and then of the model that each row leads to."""
    deviances: Floats
    """The deviances of the same models."""
    deviance: float
    """The deviance of the model with all the terms tested."""


def analysis_of_variance(problem: Problem, found: TermTests) -> pd.DataFrame:
    df, squares = np.append(found.df, problem.df_resid(found.model_df.max())), np.append(found.gains, found.deviance)
    columns = {"df": df, "sum_sq": squares, "mean_sq": squares / df}
    columns |= {name: np.append(test, np.nan) for name, test in found.tests.items()}
    return pd.DataFrame(columns, [*found.labels, unused_label("Residual", found.labels)])


def analysis_of_deviance(problem: Problem, found: TermTests) -> pd.DataFrame:
    table = _changes(found)
    table.insert(2, "df_resid", problem.df_resid(found.model_df))
    table.insert(3, "deviance_resid", found.deviances)
    return table


def likelihood_ratios(problem: Problem, found: TermTests) -> pd.DataFrame:
    """For models in which only differences of deviances have a meaning."""
    table = _changes(found)
    table.insert(0, "loglik", problem.family.loglik(problem, found.deviances))
    return table


def _changes(found: TermTests) -> pd.DataFrame:
    columns = {"df": found.df, "deviance": found.gains, **found.tests}
    rows = [unused_label(found.first_label, found.labels), *found.labels]
    return pd.DataFrame({name: np.append(np.nan, column) for name, column in columns.items()}, rows)
