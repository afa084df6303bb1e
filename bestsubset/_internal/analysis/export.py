"""Results as plain data, for JSON."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .inference import coefficients, estimates, likelihood_ratio
from .outcome import Outcome, term_labels
from .qtable import hull, q_interval
from .tables import path, step_table

FORMAT = 1
"""Rises only if a key is removed or changes its meaning."""


def to_dict(outcome: Outcome) -> dict[str, Any]:
    design, problem, findings, chosen = outcome.design, outcome.problem, outcome.findings, outcome.chosen
    verdict = outcome.selection.verdict
    table = None if problem.ridge else coefficients(outcome)
    content = {
        "format": FORMAT,
        "formula": design.formula,
        "response": design.response.label,
        "family": problem.family.name,
        "link": problem.family.link,
        "intercept": problem.intercept,
        **({"absorbed": design.encoder.absorbed_labels} if design.encoder.absorbed else {}),
        "nobs": problem.nobs,
        "rows_dropped": {"missing": design.rows_missing, "zero_weight": design.rows_weightless},
        "imputations": None if problem.imputations is None else len(problem.imputations),
        "imputed_cells": {name: gaps.sum() for name, gaps in design.gaps.items()},
        "terms": design.terms,
        "set_aside": design.set_aside,
        "method": findings.method,
        "criterion": verdict.title,
        "proven": outcome.choice_proven,
        "selected": term_labels(design, chosen.terms),
        "params": (estimates(outcome) if table is None else table["params"]).to_dict(),
        "bse": None if table is None else table["bse"].to_dict(),
        "likelihood_ratio": None if table is None else likelihood_ratio(outcome)._asdict(),
        "best_models": _best_models(outcome),
        "path": path(outcome).to_dict("records"),
        "q_interval": q_interval(outcome),
        "q_table": hull(outcome).table().to_dict("records"),
        "q_proven": findings.q_proven,
        "notes": (*outcome.presentation.assumptions(), *design.remarks, *outcome.remarks),
        "warnings": list(map(warning_data, outcome.notices)),
        "default_reason": outcome.plan.reason or None,
        "picked": outcome.picked,
        "selected_formula": outcome.formula,
        "cov_type": outcome.cov_type,
        "pvalues": None if table is None else table["pvalue"].to_dict(),
        "steps": None if (steps := step_table(outcome)) is None else steps.to_dict("records"),
        "ridge": problem.ridge,
    }
    return dict(plain(content))


def _best_models(outcome: Outcome) -> list[dict[str, Any]]:
    models = outcome.selection.verdict.ranking
    columns: dict[str, Any] = {
        "terms": [term_labels(outcome.design, found.terms) for found in models],
        "df": [found.df for found in models],
        "criterion": outcome.values(models),
    }
    if (probabilities := outcome.probabilities(models)) is not None:
        columns["probability"] = probabilities
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def plain(value: Any) -> Any:
    """Python's own types only, and None for the infinities and NaN that JSON lacks."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def warning_data(notice: Warning) -> dict[str, str]:
    return {"category": type(notice).__name__, "message": str(notice)}
