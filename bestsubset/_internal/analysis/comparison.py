"""One table of all the usual measures, with the constants of the reader's book or program."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..columns import unused_label
from ..criteria.penalties import Penalty
from ..criteria.press import press_of
from ..errors import one_of
from ..search.request import Found
from ..typing import Floats
from .outcome import Outcome, term_labels, terms_used

CONVENTIONS = ("textbook", "R", "statsmodels", "bestglm")


def comparison(outcome: Outcome, models: str = "sizes", convention: str = "textbook") -> pd.DataFrame:
    one_of("models", models, ["sizes", "top"])
    if models == "top":
        table = measures(outcome, outcome.selection.verdict.ranking, convention)
        return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="rank"))
    return measures(outcome, outcome.findings.of_all_sizes, convention)


def measures(outcome: Outcome, models: Sequence[Found], convention: str) -> pd.DataFrame:
    columns: dict[str, Any] = {
        "size": [len(found.terms) for found in models],
        "df": [found.df for found in models],
        "terms": [tuple(term_labels(outcome.design, found.terms)) for found in models],
    }
    if _is_least_squares(outcome):
        columns |= _least_squares_measures(outcome, models)
    else:
        deviance = np.array([found.deviance for found in models])
        columns["deviance"] = outcome.problem.family.shown_deviance(outcome.problem, deviance)
    columns |= information_criteria(outcome, models, convention)
    values, criterion = outcome.values(models), outcome.plan.criterion
    if criterion._column not in columns or isinstance(criterion, Penalty):
        columns[unused_label(criterion._column, {*columns, "delta", "weight"})] = values
    if criterion._gives_weights:
        with np.errstate(invalid="ignore"):
            delta = np.where(values == np.nanmin(values), 0.0, values - np.nanmin(values))
        columns |= {"delta": delta, "weight": np.exp(-delta / 2) / np.nansum(np.exp(-delta / 2))}
    return pd.DataFrame(columns)


def _is_least_squares(outcome: Outcome) -> bool:
    return outcome.problem.family.analysis == "variance"


def _least_squares_measures(outcome: Outcome, models: Sequence[Found]) -> dict[str, Floats]:
    problem = outcome.problem
    df, sse = np.array([[found.df, found.deviance] for found in models]).T
    scores = outcome.scores(models)
    used = terms_used(models)
    errors = press_of(problem.on_terms(used))
    press = np.array([errors.sums(np.searchsorted(used, found.terms).tolist())[0] for found in models])
    with np.errstate(divide="ignore", invalid="ignore"):
        sigma, predicted = np.sqrt(sse / (outcome.df_resid(0) - df)), 1 - press / outcome.null_deviance
    explained = {"R2": scores["rsquared"], "adjR2": scores["rsquared_adj"], "predR2": predicted}
    return {"SSE": sse, "S": sigma, **explained, "PRESS": press, "Cp": scores["cp"]}


def information_criteria(outcome: Outcome, models: Sequence[Found], convention: str) -> dict[str, Floats]:
    """logLik, AIC, AICc and BIC, or for a quasi-likelihood QAIC, QAICc and QBIC."""
    problem, convention = outcome.problem, _resolved(outcome, convention)
    prefix = "Q" * problem.family.quasi
    family, layout, n = problem.family, problem.layout, problem.family.sample_size(problem)
    df, deviance = np.array([[found.df, found.deviance] for found in models]).T
    loglik = (family.loglik if convention in ("textbook", "bestglm") else family.llf)(problem, deviance)
    every = df + layout.n_leading + layout.n_nuisance
    charged = {"bestglm": df, "textbook": df + layout.n_leading}.get(convention, every)
    if convention == "statsmodels" and family.free_scale:
        charged = every = df + layout.n_leading
        if not _is_least_squares(outcome):
            loglik = np.array([outcome.refit(found.terms).llf for found in models])
    spare = n - every - 1
    correction = np.where(spare > 0, 2 * every * (every + 1) / np.where(spare > 0, spare, 1), np.inf)
    aic = -2 * loglik + 2 * charged
    scores = {"AIC": aic, "AICc": aic + correction, "BIC": -2 * loglik + np.log(n) * charged}
    return {"logLik": loglik, **{prefix + name: values for name, values in scores.items()}}


def _resolved(outcome: Outcome, convention: object) -> str:
    name = one_of("convention", convention, CONVENTIONS, any_case=True)
    if outcome.problem.family.quasi:
        return "bestglm"  # R and statsmodels have no AIC for a quasi-likelihood.
    return "R" if name == "textbook" and not _is_least_squares(outcome) else name


def convention_note(outcome: Outcome, convention: str) -> str:
    """The constants of this table, and how far its AIC lies from the one that the search shows."""
    name, chosen, family = _resolved(outcome, convention), [outcome.chosen], outcome.problem.family
    if family.quasi:
        return (
            f"QAIC = deviance / c + 2p and QBIC = deviance / c + p log n, where the dispersion c is "
            f"{outcome.problem.dispersion:.4g} and p counts the coefficients of the terms. Other programs add a "
            "constant, so the ranking is the same."
        )
    note = f"{_definition(outcome, name)}."
    if name == "statsmodels" and family.free_scale and not _is_least_squares(outcome):
        return f"{note} Its logLik takes Pearson's dispersion, so it can rank the models otherwise than the search."
    own = information_criteria(outcome, chosen, "bestglm")["AIC"][0]
    shift = information_criteria(outcome, chosen, name)["AIC"][0] - own
    if name != "bestglm" and abs(shift) > 1e-9:
        note += (
            f" The search follows R's bestglm, whose AIC is {abs(shift):.6g} {'lower' if shift > 0 else 'higher'} "
            "for every model, so the ranking is the same."
        )
    return note


def _definition(outcome: Outcome, convention: str) -> str:
    layout, linear = outcome.problem.layout, _is_least_squares(outcome)
    fit = "n log(SSE/n)" if linear and convention in ("textbook", "bestglm") else "-2 logLik"
    counted = ["the coefficients of the terms"]
    if convention != "bestglm" and layout.n_leading:
        counted.append("the intercept" if layout.n_leading == 1 else "the intercepts or thresholds")
    left_out = convention in ("textbook", "bestglm") or (
        convention == "statsmodels" and outcome.problem.family.free_scale
    )
    if layout.n_nuisance and not left_out:
        counted.append("the error variance" if linear else "the dispersion")
    source = {
        "textbook": "As in Kutner's textbook, SAS and R's step",
        "R": "As in R's AIC() and MuMIn",
        "statsmodels": "As in statsmodels",
        "bestglm": "As in R's bestglm and in the search",
    }[convention]
    parts = counted[0] if len(counted) == 1 else f"{', '.join(counted[:-1])} and {counted[-1]}"
    return f"{source}: AIC = {fit} + 2p and BIC = {fit} + p log n, where p counts {parts}"
