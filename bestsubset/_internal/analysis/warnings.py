"""What the user should be warned of once a selection is made."""

from __future__ import annotations

from dataclasses import replace

from ..criteria.selection import Plan, Selection
from ..design.design import Design
from ..problem import Problem
from ..runtime import Runtime
from ..search.limits import used_up_rows
from .collinearity import collinearity


def with_warnings(selection: Selection, plan: Plan, problem: Problem, design: Design, runtime: Runtime) -> Selection:
    """The selection with the warnings about the columns, and about the fits of the models kept."""
    scored = plan.criterion._adapted(problem)
    kept = [*selection.verdict.ranking, *(models[0] for models in selection.findings.by_size.values())]
    of_fits = scored.family.diagnose(scored, [found.terms for found in kept], design.terms)
    of_rows = used_up_rows(scored, selection.request, selection.chosen)
    return replace(selection, diagnosis=(*collinearity(problem, design.terms, runtime), *of_fits, *of_rows))
