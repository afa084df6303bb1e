"""Information criteria: -2 log-likelihood plus a penalty on the df."""

from __future__ import annotations

import copy
import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..errors import BestSubsetError, real_number
from ..problem import Problem
from ..search.request import Objective
from ..storage import stored
from ..typing import Floats
from .base import Criterion, ObjectiveCriterion

if TYPE_CHECKING:
    from ..design.design import Design


class Penalised(ObjectiveCriterion):
    """A new criterion of this kind needs `_column` and `_penalty`."""

    _counts_trials = False
    """Whether n is the sum of the weights, as it is in a default for binomial counts."""

    _allows_for_effects = False
    """Whether the penalty grows as absorbed effects inflate the gain of noise, as in a default for wide data."""

    def _beside_effects(self) -> Penalised:
        twin = copy.copy(self)
        twin._allows_for_effects = True
        return twin

    def _by_trials(self) -> Penalised:
        twin = copy.copy(self)
        twin._counts_trials = True
        return twin

    def _charged(self, problem: Problem, df: Floats) -> Floats:
        """The penalty of each df, with the allowance for absorbed effects if there is one."""
        spent = problem.absorbed_df if self._allows_for_effects else 0
        return self._penalty(problem, df) * (problem.nobs / (problem.nobs - spent) if spent < problem.nobs else 1)

    def _sample_size(self, problem: Problem) -> float:
        return float(problem.row_weights.sum()) if self._counts_trials else super()._sample_size(problem)

    @abstractmethod
    def _penalty(self, problem: Problem, df: Floats) -> Floats:
        """The penalty of each df. It may be infinite."""

    def _values(self, problem: Problem, deviance: Floats, df: Floats) -> Floats:
        return -2 * problem.family.loglik(problem, deviance) + self._charged(problem, df)

    def _objective(self, problem: Problem, max_df: int) -> Objective:
        df = np.arange(max_df + 1.0)
        penalty = self._charged(problem, df)
        infinite = np.isinf(penalty)
        if infinite.any():
            # With a huge but finite penalty, the search can still tell the best model of such a df from the others.
            beyond = np.abs(penalty[~infinite]).max(initial=0) + _greatest_gain(problem) * (df + 1)
            penalty = np.where(infinite, np.sign(penalty) * beyond, penalty)
        return Objective(problem.family.scale(problem), penalty)


def _greatest_gain(problem: Problem) -> float:
    """An upper bound on the difference between two models in -2 log-likelihood."""
    extremes = np.array([problem.precision.perfect, problem.estimate([()])[0].deviance])
    with np.errstate(all="ignore"):
        best, worst = problem.family.loglik(problem, extremes)
    return 1 + 2 * abs(best - worst) if np.isfinite(best - worst) else 1e4 * problem.nobs


def _as_r_prints(number: float) -> str:
    """The shorter of the fixed and the scientific form."""
    fixed = np.format_float_positional(number, precision=15, fractional=False, trim="-")
    scientific = np.format_float_scientific(number, precision=14, trim="-")
    return min(fixed, scientific, key=len)


@stored("AIC")
class AIC(Penalised):
    _column = "AIC"

    def _penalty(self, problem: Problem, df: Floats) -> Floats:
        return 2 * df


@stored("AICc")
class AICc(Penalised):
    _column = "AICc"

    def _penalty(self, problem: Problem, df: Floats) -> Floats:
        parameters = df + problem.absorbed_df + problem.layout.n_leading + problem.layout.n_nuisance
        spare = problem.family.sample_size(problem) - parameters - 1
        return np.where(spare > 0, 2 * df + 2 * parameters * (parameters + 1) / np.maximum(spare, 1), np.inf)


@stored("BIC")
class BIC(Penalised):
    _column = "BIC"

    def _penalty(self, problem: Problem, df: Floats) -> Floats:
        return df * math.log(self._sample_size(problem))


@stored("BICc")
class BICc(Penalised):
    """McQuarrie's correction of BIC for small samples."""

    _column = "BICc"

    def _penalty(self, problem: Problem, df: Floats) -> Floats:
        n = self._sample_size(problem)
        coefficients = problem.family.sample_size(problem) - problem.df_resid(df)
        spare = n - coefficients - problem.layout.n_nuisance - 1
        return np.where(spare > 0, coefficients * math.log(n) * n / np.maximum(spare, 1e-9), np.inf)


@stored("EBIC")
class EBIC(Penalised):
    _column = "EBIC"

    def _penalty(self, problem: Problem, df: Floats) -> Floats:
        return df * (math.log(self._sample_size(problem)) + 2 * problem.log_p)


@stored("SIC")
class SIC(Penalised):
    _column = "SIC"

    def _penalty(self, problem: Problem, df: Floats) -> Floats:
        return df * problem.log_p * math.log(max(problem.log_n, 1))


@stored("BICg")
@dataclass(frozen=True)
class BICg(Penalised):
    """Chen and Chen's extended BIC: ``k log n + 2 g log C(p, k)`` for k of the p columns.

    Parameters
    ----------
    g : float
        The weight of the extra penalty. 0 gives BIC. The default, 1, gives every df the same prior probability.

    Examples
    --------
    >>> import bestsubset as bs
    >>> model = bs.BestSubset.from_formula("y ~ .", bs.datasets.load("cement"))
    >>> model.fit(bs.BICg(0.5)).selected
    ['x1', 'x2', 'x4']
    """

    g: float = 1
    _column = "BICg"

    def __post_init__(self) -> None:
        real_number("g", self.g, 0, 1e6)

    def _title(self) -> str:
        return f"BICg(g = {_as_r_prints(float(self.g))})"

    def _penalty(self, problem: Problem, df: Floats) -> Floats:
        return df * problem.log_n + 2 * self.g * problem.log_subsets(df)


@stored("BICq")
@dataclass(frozen=True)
class BICq(Penalised):
    """Xu and McLeod's BIC with a Bernoulli prior: ``k log n - 2 k log(q / (1 - q))`` for k columns.

    Parameters
    ----------
    q : float
        The prior probability that a column belongs, by default 0.25. The value 0.5 gives BIC, 0 the smallest model and
        1 the largest.

    Examples
    --------
    >>> import bestsubset as bs
    >>> model = bs.BestSubset.from_formula("y ~ .", bs.datasets.load("cement"))
    >>> model.fit(bs.BICq(0.75)).selected
    ['x1', 'x2', 'x4']
    """

    q: float = 0.25
    _column = "BICq"

    def __post_init__(self) -> None:
        real_number("q", self.q, 0, 1)

    def _title(self) -> str:
        return f"BICq(q = {_as_r_prints(float(self.q))})"

    def _ranks_infinite_values(self) -> bool:
        return True

    def _penalty(self, problem: Problem, df: Floats) -> Floats:
        if self.q in (0, 1):
            return np.where(df > 0, np.inf if self.q == 0 else -np.inf, 0)
        return df * (problem.log_n - 2 * math.log(self.q / (1 - self.q)))


@stored("Penalty")
@dataclass(frozen=True)
class Penalty(Penalised):
    """A criterion of your own: -2 log-likelihood plus ``function(df)``.

    Parameters
    ----------
    function : callable
        Takes a model's number of columns, without the intercept, and returns a number. Infinity rules a df out.
    name : str
        What tables and reports call the criterion, by default "Penalty".

    Examples
    --------
    >>> import bestsubset as bs
    >>> model = bs.BestSubset.from_formula("y ~ .", bs.datasets.load("cement"))
    >>> model.fit(bs.Penalty(lambda df: 4 * df)).selected
    ['x1', 'x2']
    """

    function: Callable[[int], float]
    name: str = "Penalty"

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise BestSubsetError(f"Penalty takes a function of df, such as lambda df: 3 * df, got {self.function!r}.")
        if not isinstance(self.name, str) or not self.name:
            raise BestSubsetError(f"The name of a Penalty must be text, got {self.name!r}.")
        object.__setattr__(self, "_column", self.name)

    def _aligned(self, design: Design, problem: Problem) -> Criterion:
        # A table can be pickled and sent to workers, which a lambda cannot.
        most = min(problem.nobs, problem.n_columns) * problem.layout.per_column
        return Penalty(_Table({df: self._at(df) for df in range(most + 1)}), self.name)

    def _at(self, df: int) -> float | str:
        """The penalty, or why there is none."""
        try:
            value = self.function(df)
            return float(value) if float(value) > -math.inf else f"it gave {value!r}"
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            return str(error)

    def _penalty(self, problem: Problem, df: Floats) -> Floats:
        values = [self._at(int(each)) for each in df]
        for each, value in zip(df, values, strict=True):
            if isinstance(value, str):
                raise BestSubsetError(
                    f"The Penalty function fails at df = {each:.0f}: {value}. "
                    "It must return a number, or infinity to rule that df out."
                )
        return np.array(values, dtype=float)


@stored("PenaltyTable")
@dataclass(frozen=True)
class _Table:
    values: dict[int, float | str]

    def __call__(self, df: int) -> float:
        value = self.values[df]
        if isinstance(value, str):
            raise ValueError(value)
        return value
