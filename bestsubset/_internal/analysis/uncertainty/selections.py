"""The whole selection, repeated on rows drawn at random."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ...errors import BestSubsetError, BestSubsetWarning, NotProvenWarning
from ...problem import Problem
from ...resampling.cross_validation import CrossValidation
from ...resampling.nested import ran_out_of_time
from ...resampling.subproblem import Subproblem
from ...resampling.units import Units
from ...runtime import Runtime
from ...selection.default import decide
from ...selection.plan import Plan
from ...typing import Rows, Terms

_ATTEMPTS = 50


class Choice(NamedTuple):
    terms: Terms
    stopped: bool
    """Whether the search ran out of time."""
    refused: int
    """The draws before this one that could not be used."""


def for_choice_alone(plan: Plan) -> Plan:
    if plan.cov_type == "HAC":
        raise BestSubsetError(
            'Rows drawn at random lose the serial correlation that cov_type="HAC" allows for. Use average() for the '
            "uncertainty of the choice, or cross-validate with folds that follow each other in time."
        )
    # Cross-validation may choose any of the models kept.
    compares_all = isinstance(plan.criterion, CrossValidation)
    return replace(plan, top=1, within=None, per_size=plan.per_size if compares_all else 1, prove="choice")


def choose_on_draw(
    units: Units, plan: Plan, draw: Callable[[], Rows], runtime: Callable[[], Runtime]
) -> tuple[Rows, Choice]:
    """Select on the first draw of rows that allows it."""
    for refused in range(_ATTEMPTS):
        try:
            rows = draw()
            return rows, choose_on(units, plan, rows, units.problem.on_rows(rows), runtime())._replace(refused=refused)
        except BestSubsetError as error:
            cause = error
    raise BestSubsetError(f"{cause} None of {_ATTEMPTS} draws of rows could be used.") from cause


def choose_on(units: Units, plan: Plan, rows: Rows, part: Problem, runtime: Runtime) -> Choice:
    """Select on `part`, which is `units.problem` on these rows."""
    require_variation(units.problem, rows)
    if isinstance(plan.criterion, CrossValidation):
        plan = replace(plan, criterion=plan.criterion._on_rows(units, rows, runtime.seed))
    usable = Subproblem.of(part, plan)
    selection = decide(usable.plan, usable.problem, runtime).selection
    stopped = ran_out_of_time(selection.findings.notices + selection.verdict.notices)
    return Choice(usable.restored(selection.chosen.terms), stopped, 0)


def require_variation(problem: Problem, rows: Rows) -> None:
    if (lack := problem.family.lack_in(problem.y[rows])) and not problem.family.lack_in(problem.y):
        raise BestSubsetError(f"The rows drawn have {lack}.")


def time_notices(stopped: int, searches: int) -> tuple[BestSubsetWarning, ...]:
    if not stopped:
        return ()
    message = f"{stopped:,} of {searches:,} searches reached the time limit and gave the best model found until then."
    return (NotProvenWarning(message),)
