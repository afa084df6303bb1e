"""A search of the free terms alone, where the family can take the forced ones out of the problem beforehand."""

from __future__ import annotations

from dataclasses import replace

from ...problem import Problem
from ...runtime import Runtime
from ..request import Findings, Found, Method, Request
from .engine import Engine
from .verdict import left_open

FEWEST_COLUMNS = 10
"""With fewer forced columns, taking them out gains nothing."""


def search_beside_forced(method: Method, problem: Problem, request: Request, runtime: Runtime) -> Findings | None:
    """None if the whole problem must be searched. A forced term that other rules count stays in the tree."""
    rules = request.constraints
    counted = set[int]().union(*rules.exclusive, *(quota.terms for quota in rules.quotas))
    forced = tuple(term for term in rules.forced if term not in counted)
    if not request.objective.ranks_by_deviance or not 0 < len(forced) < problem.n_terms:
        return None
    if problem.widths[list(forced)].sum() < FEWEST_COLUMNS:
        return None
    if (rest := Engine.of(problem).without(forced, runtime)) is None:
        return None
    origins, size, df = sorted(set(range(problem.n_terms)).difference(forced)), len(forced), problem.df_of(forced)
    narrowed = replace(
        request,
        objective=replace(request.objective, penalty=request.objective.penalty[df:]),
        constraints=rules.renumbered({term: place for place, term in enumerate(origins)}),
        min_size=request.min_size - size,
        max_size=request.max_size - size,
        max_df=request.max_df - df,
    )
    findings = method._search(rest, narrowed, runtime)

    def restored(models: tuple[Found, ...]) -> tuple[Found, ...]:
        whole = (tuple(sorted([*forced, *(origins[term] for term in found.terms)])) for found in models)
        return tuple(Found(terms, found.df + df, found.deviance) for terms, found in zip(whole, models, strict=True))

    proven = frozenset(size + free for free in findings.sizes_proven)
    # The search's remark names the sizes that it left open, but without counting the forced terms.
    unproven = [each for each in range(request.min_size, request.max_size + 1) if each not in proven]
    return replace(
        findings,
        top=restored(findings.top),
        by_size={size + free: restored(models) for free, models in findings.by_size.items()},
        by_df=restored(findings.by_df),
        sizes_proven=proven,
        gaps={size + free: gap for free, gap in findings.gaps.items()},
        remarks=(left_open(unproven),) if findings.remarks else (),
    )
