"""Warnings about fits: a maximum at infinity, on the edge of the domain or not reached; weights that mislead."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...errors import BestSubsetWarning, ConvergenceWarning, SeparationWarning
from ...kernels.likelihood.fitter import LikelihoodFitter
from ...kernels.likelihood.newton import FitStatus
from ...problem import Problem
from ...problem.weighting import Weighting
from ...typing import Terms
from ..base.fit import model_name, perfect_fit_warning

_BUDGET = 2e7
"""Rows times squared columns, summed over fits: what may be spent beyond the fit of the chosen model."""
_ENOUGH_ROWS = 50_000
"""So many show a fit's troubles, and take a small part of a time limit."""
_TOLERATED_WEIGHT = math.log(1.25)
"""The logarithm of the mean weight that is near enough to 1."""
_WHOLE = (Weighting.COUNTS, Weighting.UNCLEAR)
"""These get a warning of their own, whatever the criterion."""


class _Examiner:
    def __init__(self, fitter: LikelihoodFitter, problem: Problem) -> None:
        self.fitter, self.problem, self.budget = fitter, problem, _BUDGET

    def deviance(self, terms: Sequence[int]) -> float:
        return self.fitter.deviance(self.problem.fitted_columns(terms).tolist())

    def outcome(self, terms: Sequence[int]) -> FitStatus:
        self.budget -= self.problem.n_rows * (3 + int(self.problem.term_df[list(terms)].sum())) ** 2
        self.fitter.estimate(self.problem.fitted_columns(terms).tolist())
        return self.fitter.status

    def separating(self, model: Terms) -> list[int]:
        """The terms to blame: sets that separate and have no term to spare, until the rest do not separate."""
        self.budget = 5 * _BUDGET
        blamed: list[int] = []
        rest = list(model)
        while rest and (not blamed or (self.budget > 0 and self.outcome(rest) == FitStatus.DIVERGED)):
            needed = rest
            for term in reversed(rest):
                fewer = [other for other in needed if other != term]
                if fewer and self.budget > 0 and self.outcome(fewer) == FitStatus.DIVERGED:
                    needed = fewer
            blamed += needed
            rest = [term for term in rest if term not in needed]
        return sorted(blamed)


def diagnose(
    fitter: LikelihoodFitter, problem: Problem, models: Sequence[Terms], labels: Sequence[str]
) -> tuple[BestSubsetWarning, ...]:
    """One warning for each kind of trouble, about the first model that has it. The fitter is that of `by_column`."""
    examiner, chosen = _Examiner(fitter, problem), models[0]
    troubled = {examiner.outcome(chosen): chosen}
    perfect = problem.family.has_dispersion and examiner.deviance(chosen) <= fitter.likelihood.perfect
    # A model separates if a part of it does, so the largest has the most to tell.
    for model in sorted(set(models) - {chosen}, key=lambda terms: (-len(terms), terms)):
        if examiner.budget > problem.n_rows * int(problem.term_df[list(model)].sum()) ** 2:
            troubled.setdefault(examiner.outcome(model), model)

    notices: list[BestSubsetWarning] = []
    for outcome, model in troubled.items():
        named = model_name(model, labels)
        which = f"the chosen model ({named})" if model == chosen else f"the model with {named}"
        if outcome == FitStatus.DIVERGED:
            where = "the chosen model" if model == chosen else "some of the models that were not chosen"
            culprits = model_name(examiner.separating(model), labels)
            notices.append(
                SeparationWarning(
                    f"Separation by {culprits}: in {where}, the likelihood keeps rising as "
                    "coefficients grow without limit. Such a model is scored by the deviance that it approaches; "
                    "those coefficients and their standard errors mean nothing."
                )
            )
        elif outcome == FitStatus.BOUNDARY:
            notices.append(
                ConvergenceWarning(
                    f"The best fit of {which} puts means on the edge of what the {problem.family.name} family "
                    "allows. It is scored by the deviance that it approaches there; its standard errors are "
                    "unreliable. Another link may suit the data better."
                )
            )
        elif outcome == FitStatus.STALLED:
            notices.append(
                ConvergenceWarning(f"The fit of {which} did not converge. It is scored by the deviance it reached.")
            )
    if perfect:
        notices.append(perfect_fit_warning(chosen, labels))
    return tuple(notices)


def thinned(problem: Problem, model: Terms) -> Problem:
    """The problem of this model, on a sample of the rows if they are very many."""
    if problem.n_rows > 2 * _ENOUGH_ROWS:
        problem = problem.on_rows(np.sort(np.random.default_rng(0).choice(problem.n_rows, _ENOUGH_ROWS, replace=False)))
    return problem.on_model(model)


def weights_as_rows(problem: Problem, name: str) -> list[BestSubsetWarning]:
    """For a likelihood that takes a weight for a number of rows: a warning, if their mean is far from 1."""
    evidence = float(problem.row_weights.sum())
    if abs(math.log(evidence / problem.total_frequency)) < _TOLERATED_WEIGHT or problem.weighting in _WHOLE:
        return []
    message = (
        f"As in R, the {name} likelihood counts weights as numbers of rows, so these {problem.nobs:,} rows "
        f"have the evidence of {evidence:.6g}, and the unit of the weights changes the model chosen. "
        "If they come from a survey, give them as sampling_weights, and if they count rows, as freq_weights. "
        "The default criterion does not depend on their unit."
    )
    return [BestSubsetWarning(message)]
