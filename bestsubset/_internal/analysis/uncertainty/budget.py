"""The validation that a report can afford. Its cost is counted, not timed, so every machine gives the same report."""

from __future__ import annotations

from ...errors import BestSubsetError
from ...imputation.imputations import MOST_IN_A_RESAMPLE
from ...models.absorbed.family import absorption_of
from ...models.linear.family import Gaussian
from ...models.newton.family import NewtonFamily
from ...problem import Problem
from ...resampling.cross_validation import CrossValidation
from ...resampling.units import with_counts_as_frequencies
from ...runtime import Runtime
from ...runtime.blas import single_threaded_blas
from ..outcome import Outcome
from .validation import FOLDS, Trial, Trials, Validation, summarised

# A unit of work is about what one core does in a nanosecond.
_MOST_WORK = 2e9
"""The most work that the first round of folds may take."""
_SPARE_WORK = 2e8
"""More rounds are made while all of them together take no more."""
_MOST_REPEATS = 5
_SETTING_UP = 3e6


class OverBudgetError(BestSubsetError):
    def __init__(self) -> None:
        super().__init__('Repeating the selection is too slow to be done unasked: include the section "validate".')


def affordable_validation(outcome: Outcome) -> Validation:
    """Validate with the seed 0 and few repeats. If that cannot be done, the error says why."""
    outcome.problem.family.check_resampling()
    if _is_unforeseeable(outcome) or _work(outcome, nodes=0) > _MOST_WORK / FOLDS:
        raise OverBudgetError
    trials, runtime = Trials.of(outcome, "kfold", None), Runtime()
    done: list[Trial] = []
    spent = 0.0
    with single_threaded_blas():
        for trial in trials(range(trials.folds), runtime):
            done.append(trial)
            spent += _work(outcome, trial.nodes)
            # One hard training set is forgiven, but not a run of them.
            if spent > _MOST_WORK * min((len(done) + 1) / trials.folds, 1):
                raise OverBudgetError
        repeats = min(int(_SPARE_WORK / spent), trials.usual_repeats, _MOST_REPEATS)
        done += trials(range(trials.folds, repeats * trials.folds), runtime)
    return summarised(outcome, trials, done)


def _is_unforeseeable(outcome: Outcome) -> bool:
    """Whether even one search might take long. A search cannot be stopped after a counted amount of work."""
    if not isinstance(outcome.problem.family, Gaussian | NewtonFamily):
        return True
    if not outcome.findings.exact:
        return False
    problem = outcome.searched
    most = (60 if outcome.problem.nobs >= 10 * problem.full_df else 40) if _is_linear(problem) else 30
    return not outcome.proven or problem.n_terms - len(outcome.plan.constraints.forced) > most


def _work(outcome: Outcome, nodes: int) -> float:
    """The work of one training set whose search has so many nodes."""
    problem, searched, criterion = outcome.problem, outcome.searched, outcome.plan.criterion
    rows = (
        problem.n_rows
        if problem.clusters is not None
        else max(problem.n_rows, with_counts_as_frequencies(problem).nobs)
    )
    passes = (1 if _is_linear(problem) else 3) * (1 if searched is problem else 3)
    fitting = passes * rows * (problem.full_df + 5) * (50.0 + min(problem.full_df, 200))
    if problem.absorbed is not None:
        fitting += absorption_of(problem).work(3 * (problem.full_df + 2))
    if problem.imputations is not None:
        each_column = 4e5 + 2 * rows * (problem.n_columns**2 + 200)
        fitting = min(len(problem.imputations), MOST_IN_A_RESAMPLE) * (fitting + len(outcome.design.gaps) * each_column)
    if _is_linear(searched) and outcome.findings.exact:
        node = 3.0 * searched.full_df**2
    else:
        node = 3e4 + (1 if _is_linear(searched) else 5) * searched.n_rows * searched.full_df
    work = _SETTING_UP + fitting + nodes * node
    if isinstance(criterion, CrossValidation):
        splits = criterion._divided(problem, 0)[1]
        return work * (1 + splits.folds * splits.repeats)
    return work


def _is_linear(problem: Problem) -> bool:
    return isinstance(problem.family, Gaussian)
