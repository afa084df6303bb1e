"""What the data were, and what was searched."""

from __future__ import annotations

import numpy as np

from ..analysis.outcome import Outcome, term_labels
from ..errors import counted, listing
from ..search.quotas import Quota
from .blocks import Block, Heading, Table
from .formats import abridged
from .parameters import forced_groups, shown_terms


def fact_blocks(outcome: Outcome, source: str | None, convention: str) -> list[Block]:
    design, problem = outcome.design, outcome.problem
    constraints, sizes = outcome.plan.constraints, outcome.findings.by_size
    candidates = counted(problem.n_terms, "term")
    if problem.n_columns != problem.n_terms:
        candidates += f" in {counted(problem.n_columns, 'column')}"
    span = f"size {min(sizes)}" if len(sizes) == 1 else f"sizes {min(sizes)} to {max(sizes)}"
    facts = {
        "Data": source or "",
        "Formula": abridged(design.formula or ""),
        "Response": "" if design.formula else design.response.label,
        "Model": model_words(outcome),
        "Rows": _row_words(outcome),
        "Imputed": imputation_words(outcome),
        "Gaps": listing([f"{name} ({count:,})" for name, count in _gap_counts(outcome)], 100),
        "Absorbed": listing(
            [f"{each.label} ({counted(len(each.levels), 'level')})" for each in design.encoder.absorbed]
        ),
        "Clusters": design.cluster_label or "",
        "Candidates": candidates,
        "Set aside": listing(design.set_aside),
        "Forced in": listing(shown_terms(outcome, constraints.forced, forced_groups(outcome, constraints.forced))),
        "At most one of": listing([f"({listing(term_labels(design, group))})" for group in constraints.exclusive]),
        "Counts": listing([_quota_words(outcome, quota) for quota in constraints.quotas]),
        "Search": f"{outcome.findings.method}, {span}",
        "Criterion": outcome.selection.verdict.title,
        "AIC and BIC": convention,
    }
    return [Heading("Data and search"), Table(None, [fact for fact in facts.items() if fact[1]], "lp")]


def _quota_words(outcome: Outcome, quota: Quota) -> str:
    limits = [f"at least {quota.least}"] * (quota.least > 0) + [f"at most {quota.most}"] * (
        quota.most < len(quota.terms)
    )
    return f"{' and '.join(limits) or 'any'} of ({listing(term_labels(outcome.design, quota.terms))})"


def model_words(outcome: Outcome) -> str:
    problem, family = outcome.problem, outcome.problem.family
    parts = [outcome.presentation.describe()]
    parts += ["no intercept"] if family.allows_intercept and not problem.intercept and problem.absorbed is None else []
    parts += [] if problem.absorbed is None else [f"absorbing {' and '.join(outcome.design.encoder.absorbed_labels)}"]
    parts += [] if outcome.design.weights is None else ["weighted"]
    parts += [] if outcome.design.sampling_weights is None else ["with sampling weights"]
    parts += [f"with a ridge of {problem.ridge:.4g}"] if problem.ridge else []
    parts += [] if problem.offset is None else ["with an offset"]
    parts += [] if problem.strata is None else [f"{len(set(problem.strata.tolist())):,} strata"]
    return ", ".join(parts)


def _row_words(outcome: Outcome) -> str:
    dropped = (f"{count:,} more dropped for {cause}" for cause, count in dropped_rows(outcome).items())
    return "; ".join([outcome.presentation.describe_sample(), *dropped])


def dropped_rows(outcome: Outcome) -> dict[str, int]:
    """How many rows were dropped, for each cause that occurs."""
    gaps = "missing values" if outcome.problem.imputations is None else "gaps that are not imputed, as in the response"
    counts = {gaps: outcome.design.rows_missing, "zero weight": outcome.design.rows_weightless}
    return {cause: count for cause, count in counts.items() if count}


def imputation_words(outcome: Outcome) -> str:
    if (imputations := outcome.problem.imputations) is None:
        return ""
    rows = counted(int(np.any(list(outcome.design.gaps.values()), axis=0).sum()), "row")
    source = "given as completed tables" if imputations.seed is None else "by chained equations"
    return f"{len(imputations):,} imputations of {rows} with gaps, {source}"


def _gap_counts(outcome: Outcome) -> list[tuple[str, int]]:
    return sorted(((name, int(gaps.sum())) for name, gaps in outcome.design.gaps.items()), key=lambda each: -each[1])


def response_words(outcome: Outcome) -> str:
    """How the response was read: above all, which of its values is the event."""
    response = outcome.design.response
    if outcome.response_remark:
        return outcome.response_remark
    if outcome.presentation.has_event(response):
        name = response.names[-1]
        return f"The event is {name} = 1." if response.levels[-1] is None else f"The event is that {name} is true."
    return ""
