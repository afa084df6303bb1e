"""The whole selection, repeated on rows drawn at random."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ...errors import BestSubsetError, BestSubsetWarning, NotProvenWarning
from ...models.base.fit import Fit
from ...problem import Problem
from ...resampling.cross_validation import CrossValidation
from ...resampling.nested import ran_out_of_time
from ...resampling.subproblem import Subproblem
from ...resampling.units import Units
from ...runtime import Runtime
from ...selection.default import Decision, decide
from ...selection.plan import Plan
from ...typing import Floats, Rows, Terms

_ATTEMPTS = 50


class Choice(NamedTuple):
    terms: Terms
    """The chosen terms, numbered as in the whole problem."""
    columns: Rows
    """The whole problem's columns that have parameters. The rows drawn may leave a chosen term's column empty."""
    decision: Decision
    refused: int = 0
    """The draws before this one that could not be used."""

    @property
    def stopped(self) -> bool:
        """Whether the search ran out of time."""
        selection = self.decision.selection
        return ran_out_of_time(selection.findings.notices + selection.verdict.notices)

    @property
    def nodes(self) -> int:
        return self.decision.selection.findings.nodes

    def params(self) -> Floats:
        if (problem := self.decision.problem).imputations is not None:
            return self.fit().shown_params
        return Fit.serving(problem.family).params_of(problem, self.decision.selection.chosen.terms)

    def fit(self) -> Fit:
        """The fit of the chosen model, on the rows that chose it."""
        return Fit.of(self.decision.problem.on_model(self.decision.selection.chosen.terms))


def for_choice_alone(plan: Plan, keeps_order: bool = False) -> Plan:
    """The plan without the runners-up and their proofs, since a resample needs only the chosen model.

    `keeps_order` says that the rows will be taken in long runs, and not at random.
    """
    if plan.cov_type == "HAC" and not keeps_order:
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
    else:  # Folds must keep the copies of a cluster together, whereas a robust covariance must count each.
        part = units.with_copies_apart(part, rows)
    usable = Subproblem.of(part, plan)
    decision = decide(usable.plan, usable.problem, runtime)
    terms = decision.selection.chosen.terms
    return Choice(usable.restored(terms), usable.columns[decision.problem.fitted_columns(terms)], decision)


def require_variation(problem: Problem, rows: Rows) -> None:
    if (lack := problem.family.lack_in(problem.y[rows])) and not problem.family.lack_in(problem.y):
        raise BestSubsetError(f"The rows drawn have {lack}.")


def time_notices(stopped: int, searches: int) -> tuple[BestSubsetWarning, ...]:
    if not stopped:
        return ()
    message = f"{stopped:,} of {searches:,} searches reached the time limit and gave the best model found until then."
    return (NotProvenWarning(message),)
