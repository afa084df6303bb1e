"""Warnings about fits: a maximum at infinity, on the edge of the domain or not reached."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...errors import BestSubsetWarning, ConvergenceWarning, SeparationWarning
from ...kernels.likelihood.fitter import LikelihoodFitter
from ...kernels.likelihood.newton import FitStatus
from ...problem import Problem
from ...typing import Terms
from ..base.fit import model_name, perfect_fit_warning

_BUDGET = 1e8
"""Rows times squared columns, summed over fits: what may be spent on naming the terms that separate."""
_ENOUGH_ROWS = 50_000
"""A sample of this many rows shows whether a fit has troubles, and takes a small part of a time limit."""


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
        """The terms that cause separation. Minimal separating sets are taken out until the rest has a finite fit."""
        self.budget = _BUDGET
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
    fitter: LikelihoodFitter, problem: Problem, chosen: Terms, labels: Sequence[str]
) -> tuple[BestSubsetWarning, ...]:
    """The warnings about the chosen model's fit. The fitter is that of `by_column`."""
    examiner, named = _Examiner(fitter, problem), model_name(chosen, labels)
    outcome, consequence = examiner.outcome(chosen), _consequence(fitter)
    fitter.firth_weight, fitter.marks_infinite = 0.0, False  # The further fits only tell which terms are to blame.
    notices: list[BestSubsetWarning] = []
    if outcome == FitStatus.DIVERGED:
        notices.append(
            SeparationWarning(
                f"Separation by {model_name(examiner.separating(chosen), labels)}: in the chosen model, the likelihood "
                f"keeps rising as coefficients grow without limit. {consequence}"
            )
        )
    elif outcome == FitStatus.BOUNDARY:
        notices.append(
            ConvergenceWarning(
                f"The best fit of the chosen model ({named}) puts means on the edge of what the {problem.family.name} "
                "family allows. It is scored by the deviance that it approaches there; its standard errors are "
                "unreliable. Another link may suit the data better."
            )
        )
    elif outcome == FitStatus.STALLED:
        message = f"The fit of the chosen model ({named}) did not converge. It is scored by the deviance it reached."
        notices.append(ConvergenceWarning(message))
    if problem.family.has_dispersion and examiner.deviance(chosen) <= fitter.likelihood.perfect:
        notices.append(perfect_fit_warning(chosen, labels))
    return tuple(notices)


def _consequence(fitter: LikelihoodFitter) -> str:
    if fitter.penalised:
        return "Its estimates are therefore Firth's, which are finite."
    if fitter.marks_infinite:
        return "Those estimates are therefore infinite."
    return "As in R, those estimates and their standard errors mean nothing. BestSubset gives ones that do."


def thinned(problem: Problem, model: Terms) -> Problem:
    """The problem of this model, on a sample of the rows if they are very many."""
    if problem.n_rows > 2 * _ENOUGH_ROWS:
        rows = np.sort(np.random.default_rng(0).choice(problem.n_rows, _ENOUGH_ROWS, replace=False))
        problem = next(problem.completed()).on_rows(rows)
    return problem.on_model(model)
