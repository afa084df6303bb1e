"""The whole selection, repeated on rows drawn at random."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

from ...errors import BestSubsetError, BestSubsetWarning, NotProvenWarning
from ...models.base.covariance import NONROBUST
from ...models.base.fit import Fit
from ...models.glm.family import Generalized
from ...problem import Problem
from ...problem.weighting import Weighting
from ...resampling.counts import Counts
from ...resampling.cross_validation import CrossValidation
from ...resampling.nested import ran_out_of_time
from ...resampling.subproblem import Subproblem
from ...resampling.units import Units
from ...runtime import Runtime
from ...search.tables import is_table
from ...selection.default import Decision, decide, trusted_pearson
from ...selection.plan import Plan
from ...typing import Floats, Rows, Terms

_ATTEMPTS = 50
_FEW_ROWS = 20
"""Fewer rows than this are too few to be drawn whole on the mere suspicion of overdispersion."""
Result = TypeVar("Result")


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


def counts_to_draw(units: Units, plan: Plan) -> Counts | None:
    """The single trials or events, if they are the independent observations. With None, the `units` are.

    Clusters, robust errors and overdispersion all say that what one row counts belongs together.
    """
    problem = plan.adapted(units.problem).unshrunk
    if not (isinstance(problem.family, Generalized) and problem.family.can_show_dispersion(problem)):
        return None
    if units.are_clusters or plan.covariance_type(problem) != NONROBUST or problem.imputations is not None:
        return None
    if problem.weighting is not Weighting.PRIOR or (counts := Counts.of(units.problem)) is None:
        return None
    if not counts.are_trials:
        # The cells of a large table of rates, like the rows of any other Poisson regression, can stand for each other.
        has_rates = problem.offset is not None or problem.weights is not None
        if (has_rates and 2 * problem.full_df < problem.n_rows) or not is_table(problem):
            return None
    if (full := trusted_pearson(problem)) is not None:
        return None if full.calls_for_quasi else counts
    return counts if problem.n_rows < _FEW_ROWS or is_table(problem) else None


def choose_on_counts(units: Units, plan: Plan, counts: Counts, drawn: Rows, runtime: Runtime) -> Choice:
    """Select on the table that has the `drawn` counts.

    A default criterion is not chosen afresh. The table has the same shape, and a resample's counts vary twice as much
    as their law allows, which would pass for overdispersion.
    """
    plan = plan if plan.ridge or plan.chooses_ridge else replace(plan, is_default=False)
    return choose_on(units, plan, *counts.table(drawn), runtime)


def choose_on_draw(
    units: Units, plan: Plan, draw: Callable[[], Rows], runtime: Callable[[], Runtime]
) -> tuple[Rows, Choice]:
    """Select on the first draw of rows that allows it."""

    def attempt() -> tuple[Rows, Choice]:
        rows = draw()
        return rows, choose_on(units, plan, rows, units.problem.on_rows(rows), runtime())

    (rows, choice), refused = first_usable(attempt)
    return rows, choice._replace(refused=refused)


def first_usable(attempt: Callable[[], Result]) -> tuple[Result, int]:
    """The result of the first random attempt that is not refused, and the number of those before it."""
    for refused in range(_ATTEMPTS):
        try:
            return attempt(), refused
        except BestSubsetError as error:
            cause = error
    raise BestSubsetError(f"{cause} None of {_ATTEMPTS} draws of rows could be used.") from cause


def choose_on(units: Units, plan: Plan, rows: Rows, part: Problem, runtime: Runtime) -> Choice:
    """Select on `part`, which is `units.problem` on these rows."""
    require_variation(units.problem, rows)
    if isinstance(plan.criterion, CrossValidation):
        plan = replace(plan, criterion=plan.criterion._on_rows(units, rows, runtime.seed))
    else:  # Folds must keep the copies of a cluster together, whereas a robust covariance must count each.
        part = units.as_given(part, rows)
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
