"""One table of all the usual measures, with the constants of the reader's book or program."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..columns import unused_label
from ..criteria.penalties import Penalty
from ..errors import one_of
from ..runtime import Runtime
from ..search.request import Found
from ..typing import Floats
from .outcome import Outcome, term_labels
from .uncertainty.weighing import weights_of

CONVENTIONS = ("textbook", "R", "statsmodels", "bestglm")


def comparison(outcome: Outcome, models: str, convention: str, runtime: Runtime) -> pd.DataFrame:
    one_of("models", models, ["sizes", "top"])
    kept = outcome.selection.verdict.ranking if models == "top" else outcome.findings.of_all_sizes
    table = measures(outcome, kept, convention)
    if "delta" in table:
        table["weight"] = weights_of(outcome, kept, runtime)
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="rank")) if models == "top" else table


def measures(outcome: Outcome, models: Sequence[Found], convention: str) -> pd.DataFrame:
    columns: dict[str, Any] = {
        "size": [len(found.terms) for found in models],
        "df": [found.df for found in models],
        "terms": [tuple(term_labels(outcome.design, found.terms)) for found in models],
    }
    fitted = [found._replace(deviance=each) for found, each in zip(models, outcome.deviances(models), strict=True)]
    columns |= outcome.presentation.comparison_columns(fitted)
    columns |= information_criteria(outcome, models, convention)
    values, criterion = outcome.values(models), outcome.plan.criterion
    if criterion._column not in columns or isinstance(criterion, Penalty):
        columns[unused_label(criterion._column, {*columns, "delta", "weight"})] = values
    if criterion._gives_weights and not outcome.problem.ridge:
        with np.errstate(invalid="ignore"):
            columns["delta"] = np.where(values == np.nanmin(values), 0.0, values - np.nanmin(values))
    return pd.DataFrame(columns)


def information_criteria(outcome: Outcome, models: Sequence[Found], convention: str) -> dict[str, Floats]:
    """logLik, AIC, AICc and BIC, or for a quasi-likelihood QAIC, QAICc and QBIC. None of them under a ridge."""
    problem, convention = outcome.problem, resolved_convention(outcome, convention)
    if problem.ridge:
        return {}
    prefix = outcome.presentation.criterion_prefix
    family, layout, n = problem.family, problem.layout, problem.family.sample_size(problem)
    df, deviance = np.array([found.df for found in models], dtype=float), outcome.deviances(models)
    loglik = (family.loglik if convention in ("textbook", "bestglm") else family.llf)(problem, deviance)
    coefficients = df + layout.n_leading + problem.absorbed_df
    every = coefficients + layout.n_nuisance
    charged = {"bestglm": df, "textbook": coefficients}.get(convention, every)
    if convention == "statsmodels" and family.free_scale:
        charged = every = coefficients
        if outcome.presentation.differs_in_statsmodels:
            loglik = np.array([outcome.refit(found.terms).llf for found in models])
    spare = n - every - 1
    correction = np.where(spare > 0, 2 * every * (every + 1) / np.where(spare > 0, spare, 1), np.inf)
    aic = -2 * loglik + 2 * charged
    scores = {
        "AIC": aic,
        "AICc": aic + correction,
        "BIC": -2 * loglik + np.log(outcome.plan.criterion._sample_size(problem)) * charged,
    }
    return {"logLik": loglik, **{prefix + name: values for name, values in scores.items()}}


def resolved_convention(outcome: Outcome, convention: object) -> str:
    return outcome.presentation.convention(one_of("convention", convention, CONVENTIONS, any_case=True))


def convention_note(outcome: Outcome, convention: str) -> str:
    """The constants of this table, and how far its AIC lies from the one that the search shows."""
    name, chosen = resolved_convention(outcome, convention), [outcome.chosen]
    if outcome.problem.ridge:
        return "The deviance includes the ridge. Measures that count on unshrunk coefficients are left out."
    if note := outcome.presentation.criteria_note():
        return note
    note = f"{_definition(outcome, name)}."
    if name == "statsmodels" and outcome.presentation.differs_in_statsmodels:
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
    layout, fit = outcome.problem.layout, outcome.presentation.fit_formula(convention)
    counted = ["the coefficients of the terms"]
    if convention != "bestglm" and layout.n_leading:
        counted.append("the intercept" if layout.n_leading == 1 else "the intercepts or thresholds")
    if convention != "bestglm" and outcome.problem.absorbed_df:
        counted.append("the absorbed effects")
    left_out = convention in ("textbook", "bestglm") or (
        convention == "statsmodels" and outcome.problem.family.free_scale
    )
    if layout.n_nuisance and not left_out:
        counted.append(outcome.presentation.nuisance_name)
    source = {
        "textbook": "As in Kutner's textbook, SAS and R's step",
        "R": "As in R's AIC() and MuMIn",
        "statsmodels": "As in statsmodels",
        "bestglm": "As in R's bestglm and in the search",
    }[convention]
    parts = counted[0] if len(counted) == 1 else f"{', '.join(counted[:-1])} and {counted[-1]}"
    return f"{source}: AIC = {fit} + 2p and BIC = {fit} + p log n, where p counts {parts}"
