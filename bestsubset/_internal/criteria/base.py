"""What a criterion is: an objective for the search, then a verdict on the models found."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..errors import BestSubsetError, BestSubsetWarning
from ..problem import Problem
from ..runtime import Runtime
from ..search.plan import SearchPlan
from ..search.request import Findings, Found, Objective
from ..storage import stored
from ..typing import Floats, Terms

if TYPE_CHECKING:
    from ..design.design import Design


@stored("Verdict")
@dataclass(frozen=True, eq=False)
class Verdict:
    title: str
    """The first line of `Title`: `BICq(q = 0.25)`."""
    ranking: tuple[Found, ...]
    """The rows of `BestModels`. The first is the chosen model."""
    values: Mapping[Terms, float]
    """The criterion of each model found. A step of a stepwise search or a user's pick may be inadmissible."""
    spreads: Mapping[Terms, float] = field(default_factory=dict)
    """`sdCV`, for the criteria that have it."""
    cutoff: float | None = None
    """The line of the one-SD rule."""
    remarks: tuple[str, ...] = ()
    notices: tuple[BestSubsetWarning, ...] = ()
    fold_errors: Mapping[Terms, Floats] = field(default_factory=dict)
    """Under cross-validation, each model's error in each split."""


class Criterion(ABC):
    """A way to compare models. Instances hold settings only."""

    _column: str
    """The criterion's name in `Subsets`."""
    _larger_is_better = False
    _is_objective = True
    """Whether the values rise with the search's objective, so that the search's proof and bounds hold for them."""
    _gives_weights = True
    """Whether exp(-value / 2) is a model's weight."""

    @property
    def _has_distances(self) -> bool:
        """Whether values differ just as the objective does."""
        return self._is_objective and self._gives_weights

    @abstractmethod
    def _objective(self, problem: Problem, max_df: int) -> Objective:
        """What the search minimises. Raises if the criterion does not suit the problem."""

    @abstractmethod
    def _judge(self, problem: Problem, findings: Findings, top: int, runtime: Runtime, plan: SearchPlan) -> Verdict:
        """Score the models found and rank the best `top`."""

    def _check_forced(self, problem: Problem, forced: Terms) -> None:  # noqa: B027
        """Raises if no model with these terms, whose columns are independent, can be scored."""

    def _value(self, problem: Problem, found: Found) -> float:
        """The criterion of one model. NaN if the model's fit does not give it, as under cross-validation."""
        return np.nan

    def _aligned(self, design: Design, problem: Problem) -> Criterion:
        """This criterion for the rows that the design kept, which matters if it holds a fold label for each row."""
        return self

    def _adapted(self, problem: Problem) -> Problem:
        """The problem whose likelihood this criterion scores. QAIC gives a Poisson model a dispersion."""
        return problem

    def _stand_in(self, problem: Problem, cov_type: str, forced: Terms) -> Problem | None:
        """Another problem with the same terms, if the search is to score that one in place of the regression."""
        return None

    def _sample_size(self, problem: Problem) -> float:
        """The n of the penalty."""
        return problem.family.sample_size(problem)

    def _bound(self, problem: Problem, found: Found, value: float, gap: float) -> float:
        """The value of a model whose objective is lower by `gap` than that of `found`, which has `value`."""
        return value - gap


class ObjectiveCriterion(Criterion):
    """A function of deviance and df, which the search can minimise itself."""

    @abstractmethod
    def _values(self, problem: Problem, deviance: Floats, df: Floats) -> Floats:
        """The criterion as reports show it."""

    def _value(self, problem: Problem, found: Found) -> float:
        return float(self._values(problem, np.array([found.deviance]), np.array([float(found.df)]))[0])

    def _title(self) -> str:
        return self._column

    def _judge(self, problem: Problem, findings: Findings, top: int, runtime: Runtime, plan: SearchPlan) -> Verdict:
        models = [*findings.top, *findings.of_all_sizes]
        models += [step.model for step in findings.steps or ()]
        terms, df, deviance = zip(*models, strict=True)
        scores = self._values(problem, np.array(deviance), np.array(df, dtype=float))
        values = dict(zip(terms, scores.tolist(), strict=True))
        stop = None if findings.steps is None else findings.preferred
        ranking = tuple(found for found in findings.top[:top] if values[found.terms] < np.inf or found == stop)
        if not ranking and not self._ranks_infinite_values():
            raise BestSubsetError(
                f"{self._column} is infinite for every admissible model with these {problem.nobs:,} rows. "
                "Allow smaller models, or use another criterion."
            )
        return Verdict(self._title(), ranking or findings.top[:1], values)

    def _ranks_infinite_values(self) -> bool:
        return False
