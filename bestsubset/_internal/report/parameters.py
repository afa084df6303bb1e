"""Which of a model's coefficients a reader sees, and what they are measured against."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..analysis.outcome import Outcome
from ..problem import Problem
from ..typing import Floats, Rows, Terms

MOST_FORCED_ALIKE = 12
"""More forced columns than this, of one term or with names that differ only in their ending, take one line."""
MOST_FORCED_DUMMIES = 30
"""More forced dummies than this also take one line, whatever their names."""

_ENDING = re.compile(r"(\[.*\]|[_.=: ][^_.=: ]*|\d+)$")


class ForcedGroup(NamedTuple):
    """Forced terms that are there to be adjusted for, such as a dummy for each firm."""

    name: str
    terms: Terms
    places: Rows
    """The places of their coefficients among the model's."""


def slopes(outcome: Outcome, terms: Terms, columns: Rows | None = None) -> tuple[Rows, Rows]:
    """The places of the coefficients that multiply a column, and those columns.

    The terms form one model, unless `columns` gives those of a table of several models.
    """
    layout = outcome.problem.layout
    columns = np.repeat(outcome.problem.fitted_columns(terms) if columns is None else columns, layout.per_column)
    return layout.n_leading + np.arange(len(columns)), columns


def column_spreads(problem: Problem, columns: Iterable[int]) -> Floats:
    """The standard deviations of these columns, with the rows weighted as in the fit."""
    weights, each = problem.weights, (problem.X[:, column] for column in columns)
    return np.sqrt([np.average((x - np.average(x, weights=weights)) ** 2, weights=weights) for x in each])


def is_indicator(column: Floats) -> bool:
    return bool(((column == 0) | (column == 1)).all())


def forced_groups(outcome: Outcome, terms: Terms, columns: Rows | None = None) -> list[ForcedGroup]:
    problem, labels = outcome.problem, outcome.design.terms
    forced = sorted(set(terms) & set(outcome.plan.constraints.forced))
    width = {term: len(problem.columns_of([term])) for term in forced}
    groups = {labels[term]: [term] for term in forced if width[term] > MOST_FORCED_ALIKE}
    dummies = [term for term in forced if width[term] == 1 and is_indicator(problem.X[:, problem.starts[term]])]
    alike = defaultdict(list)
    for term in dummies:
        alike[_ENDING.sub("", labels[term])].append(term)
    runs = [run for run in alike.values() if len(run) > MOST_FORCED_ALIKE]
    if len(rest := sorted(set(dummies).difference(*runs))) > MOST_FORCED_DUMMIES:
        runs.append(rest)
    groups |= {f"{labels[run[0]]} ... {labels[run[-1]]}": run for run in runs}
    places, columns = slopes(outcome, terms, columns)
    return [
        ForcedGroup(name, tuple(group), places[np.isin(columns, problem.columns_of(group))])
        for name, group in groups.items()
    ]


def shown_slopes(outcome: Outcome, terms: Terms, columns: Rows | None = None) -> tuple[Rows, Rows]:
    """As `slopes`, without those of the forced groups."""
    hidden = [place for group in forced_groups(outcome, terms, columns) for place in group.places]
    places, columns = slopes(outcome, terms, columns)
    seen = ~np.isin(places, hidden)
    return places[seen], columns[seen]


def shown_terms(outcome: Outcome, terms: Terms, groups: list[ForcedGroup]) -> list[str]:
    """The labels of the terms, with one label for each forced group."""
    names = {term: group.name for group in groups for term in group.terms}
    return list(dict.fromkeys(names.get(term, outcome.design.terms[term]) for term in terms))


def reference_levels(outcome: Outcome, terms: Terms) -> dict[str, str]:
    """For each factor that is coded by dummies, the level that has none."""
    design, found = outcome.design, {}
    for term in sorted(design.categorical.intersection(terms)):
        if (coding := design.encoder.factor_coding(term)) is not None and is_indicator(coding[1]):
            without = [level for level, row in zip(*coding, strict=True) if not row.any()]
            if len(without) == 1:
                found[design.terms[term]] = without[0]
    return found
