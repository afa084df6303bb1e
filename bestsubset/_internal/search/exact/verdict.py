"""What an exact search has proven when it ends, and how far from the best its other models can be."""

from __future__ import annotations

import math
from dataclasses import replace
from decimal import ROUND_CEILING, Context
from itertools import groupby

import numpy as np

from ...errors import BestSubsetWarning, ConvergenceWarning, NotProvenWarning
from ...kernels.search import Task
from ...kernels.store import Goal
from ...typing import Floats
from ..collect import findings_from
from ..request import Findings
from .frontier import Frontier


def judge(
    name: str, frontier: Frontier, open_top: list[Task] | None, open_sizes: list[Task], stopped: bool
) -> Findings:
    """`open_top` is what is left of the proof of the top models, or None if that is not where the search ended."""
    store, request = frontier.store, frontier.request
    if stopped and not store.contents(False)[0]:
        # Time ran out before the first fit, which does not mean that no model is admissible.
        frontier.engine.swap_search(store, request, frontier.runtime)
    findings = findings_from(store, name, nodes=frontier.nodes)
    if store.failures:
        message = (
            f"{store.failures:,} fits failed or stopped at a local maximum, so the result is not proven. "
            'Another link, rescaled columns or method="enumerate" may help.'
        )
        return replace(findings, notices=(ConvergenceWarning(message),))
    bounds = dict(enumerate(_least(open_sizes, request.max_size)[request.min_size :].tolist(), request.min_size))
    proven = frozenset(size for size, least in bounds.items() if least == math.inf)
    top_proven = bool(frontier.proved & Goal.TOP)
    lowest: dict[int, float] = {}
    if stopped or request.prove != "choice":
        open_bounds = {size: least for size, least in bounds.items() if size not in proven}
        lowest = _lowest_scores(frontier, open_bounds, _floors(frontier, findings, [] if top_proven else open_top))
    gaps = {
        size: max(0.0, store.score(kept[0].deviance, kept[0].df) - lowest[size])
        for size, kept in findings.by_size.items()
        if lowest.get(size, -math.inf) > -math.inf
    }
    notices: tuple[BestSubsetWarning, ...] = ()
    remarks: tuple[str, ...] = ()
    if stopped and frontier.work >= frontier.most_work:
        remarks = (left_open(sorted(bounds.keys() - proven)),)
    elif stopped:
        gap = store.score(findings.top[0].deviance, findings.top[0].df) - min(lowest.values(), default=-math.inf)
        gap = gap if request.objective.ranks_by_deviance else math.inf
        notices = (_out_of_time(top_proven, len(proven), len(bounds), gap),)
    q_proven = bool(frontier.proved & Goal.HULL) if store.max_excess else len(proven) == len(bounds)
    findings = replace(findings, top_proven=top_proven, sizes_proven=proven, q_proven=q_proven, gaps=gaps)
    return replace(findings, notices=notices, remarks=remarks)


def _least(tasks: list[Task], highest: int) -> Floats:
    """For each size or df, the least deviance that a model in these tasks can have."""
    least = np.full(highest + 1, np.inf)
    for task in tasks:
        levels = least[task.lowest : task.lowest + len(task.lower_bounds)]
        np.minimum(levels, task.lower_bounds, out=levels)
    return least


def _floors(frontier: Frontier, findings: Findings, open_top: list[Task] | None) -> Floats:
    """For each df, the least score that a model outside the top ones can have.

    Such a model is in an open subtree, or scores no better than the last of the top models.
    """
    store, last = frontier.store, findings.top[-1]
    if open_top is None:
        return np.full(store.max_df + 1, -np.inf)
    floors = np.full(store.max_df + 1, store.score(last.deviance, last.df))
    for df, least in enumerate(_least(open_top, store.max_df).tolist() if open_top else ()):
        floors[df] = min(floors[df], store.score(least, df)) if least > 0 else -np.inf
    return floors


def _lowest_scores(frontier: Frontier, bounds: dict[int, float], floors: Floats) -> dict[int, float]:
    """For each unproven size, the least score that its bound on the deviance allows a model outside the top ones."""
    if not bounds:
        return {}
    store, penalty = frontier.store, frontier.request.objective.penalty
    problem = frontier.engine.problem
    starts, ends = ([0, *np.sort(df).cumsum().tolist()] for df in (problem.least_term_df, problem.term_df))
    lowest = {}
    for size, deviance in bounds.items():
        least, most = starts[size], ends[-1] - ends[-1 - size]
        bound = store.score(deviance, least + int(penalty[least : most + 1].argmin())) if deviance > 0 else -math.inf
        lowest[size] = max(bound, float(floors[least : most + 1].min()))
    return lowest


def left_open(sizes: list[int]) -> str:
    """What to say where the top models are proven, but these sizes, which ascend, are not."""
    runs = [[size for _, size in run] for _, run in groupby(enumerate(sizes), lambda pair: pair[1] - pair[0])]
    listed = ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    rows = f"The q table, and the best models with {listed} terms, are" if sizes else "The q table is"
    return f'The top models are proven. {rows} only the best found. prove="sizes" proves the rest, which takes longer.'


def _out_of_time(top_proven: bool, sizes_proven: int, sizes: int, gap: float) -> NotProvenWarning:
    if top_proven:
        state = f"The top models are proven, and the best of {sizes_proven} of the {sizes} sizes."
    else:
        state = "The models are the best found, and are not proven."
        if gap < math.inf:
            most = float(Context(3, ROUND_CEILING).create_decimal(max(gap, 0)))
            state += f" By the search's criterion the first is within {most:g} of the optimum."
    return NotProvenWarning(
        f"The search reached its time limit. {state} A longer limit or a smaller greatest size may complete it."
    )
