"""The chosen model's prediction against each of its variables, with the other terms at their means."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from ..design.coding import TermCoding
from ..design.design import Design
from ..design.spot_checks import is_row_by_row
from ..design.submodel import frame_of
from ..errors import BestSubsetError
from ..formula.values import Numeric, level_name, read
from ..formula.variables import columns_read
from ..typing import Floats, Masks, Rows, Terms
from .inference import covariance_root, critical_value
from .outcome import Outcome

MOST_LEVELS = 12
_MOST_CURVES = 4
_POINTS = 60
_TAIL = 0.01
"""A curve leaves out this share of the rows at each end, where few rows support the estimate."""


class Curve(NamedTuple):
    name: str
    """It names the class, or the value of an interacting variable. It is empty for an only curve."""
    estimate: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Effect:
    variable: str
    points: Floats | list[str]
    """Numbers, or the names of levels."""
    curves: list[Curve]
    rug: Floats | None
    """Evenly spaced quantiles of a numeric variable."""
    levels_left_out: int = 0


def is_curve(design: Design, term: int) -> bool:
    """Whether the term has a basis such as a spline's, whose single coefficients mean nothing to a reader."""
    parts = TermCoding.of(design.encoder.recipes[term]).parts
    return any(
        part.levels is None and len(part.suffixes) > 1 and getattr(part.variable, "learners", None) for part in parts
    )


def in_curves(outcome: Outcome, columns: Rows | None = None) -> Masks:
    """For each parameter of these columns, by default the chosen model's, whether it is part of a curve."""
    terms = np.searchsorted(outcome.design.starts, outcome.columns if columns is None else columns, side="right") - 1
    marks = np.array([is_curve(outcome.design, term) for term in terms.tolist()], dtype=bool)
    return np.repeat(marks, outcome.problem.layout.per_column)


class _Variable:
    """A column of the data, and the values of it at which the model is evaluated."""

    def __init__(self, name: str, column: pd.Series, n_levels: int | None) -> None:
        """`n_levels` is that of a factor which the formula makes of the column."""
        self.name, self._column = name, column
        values = read(column, name)
        self.numbers = values.values[:, 0] if isinstance(values, Numeric) else None
        codes = values.values[:, 0] if isinstance(values, Numeric) else values.codes
        known = np.flatnonzero(~values.gaps())
        distinct, first, counts = np.unique(codes[known], return_index=True, return_counts=True)
        commonest = np.sort(np.argsort(-counts, kind="stable")[:MOST_LEVELS])
        self.is_discrete = self.numbers is None or len(distinct) <= 2 or len(distinct) == n_levels
        self.levels_left_out = (len(distinct) - len(commonest)) * self.is_discrete
        self._rows, self._counts = known[first[commonest]], counts[commonest]
        kept = distinct[commonest].tolist()
        self.labels = [level_name(each) if isinstance(values, Numeric) else values.names[each] for each in kept]

    def quantiles(self, shares: Any) -> Floats:
        assert self.numbers is not None
        return np.asarray(np.nanquantile(self.numbers, shares))

    def grid(self) -> pd.Series:
        if self.is_discrete:
            return self._column.iloc[self._rows]
        low, high = self.quantiles([_TAIL, 1 - _TAIL])
        if low == high:
            low, high = self.quantiles([0, 1])
        return pd.Series(np.linspace(low, high, _POINTS))

    def typical(self) -> pd.Series:
        """The commonest level, or the median."""
        if self.is_discrete:
            return self._column.iloc[self._rows[[self._counts.argmax()]]]
        return pd.Series(self.quantiles([0.5]))

    def contrasted(self) -> list[tuple[str, pd.Series]]:
        """A few values with their names: the commonest levels, or the outer quartiles."""
        if self.is_discrete:
            places = np.sort(np.argsort(-self._counts, kind="stable")[:_MOST_CURVES])
            return [(f"{self.name} = {self.labels[at]}", self._column.iloc[self._rows[[at]]]) for at in places]
        return [(f"{self.name} = {value:.3g}", pd.Series([value])) for value in np.unique(self.quantiles([0.25, 0.75]))]


class Effects:
    """`terms` are those of the chosen terms whose variables are wanted."""

    def __init__(self, outcome: Outcome, terms: Terms, alpha: float = 0.05) -> None:
        self._outcome, self._alpha, self._fit = outcome, alpha, outcome.fit
        self._parts = {term: TermCoding.of(outcome.design.encoder.recipes[term]).parts for term in outcome.chosen.terms}
        self._reads = {
            term: list(dict.fromkeys(name for part in parts for name in columns_read(part.variable)))
            for term, parts in self._parts.items()
        }
        self.variables = list(dict.fromkeys(name for term in terms for name in self._reads[term]))

    @property
    def is_relative(self) -> bool:
        """Whether the predictions are hazards, relative to that of a row at the means."""
        return self._fit.problem.family.response_kind == "survival"

    @cached_property
    def has_mean(self) -> bool:
        """Whether the mean follows from the linear predictor alone. If not, the linear predictor is shown."""
        try:
            self._fit.problem.family.mean(self._centre[1])
        except BestSubsetError:
            return False
        return True

    def of(self, name: str) -> list[Effect]:
        """The variable's effect. If its terms cannot be computed for made-up rows, as a lag cannot, each term's."""
        try:
            return [self._of_variable(name)]
        except BestSubsetError:
            problem = self._outcome.problem
            own = [term for term, names in self._reads.items() if names[:1] == [name] and problem.widths[term] == 1]
            return [self._of_column(term) for term in own]

    def _of_variable(self, name: str) -> Effect:
        terms, names = self._linked(name)
        frame = frame_of(self._outcome.design, terms)
        encoder = self._outcome.design.encoder
        codes = [part.variable for term in terms for part in self._parts[term] if not isinstance(part.variable, str)]
        by_row = all(is_row_by_row(code, encoder.witnesses.get(code.label, ())) for code in codes)
        if not by_row or any(each not in frame for each in names):
            raise BestSubsetError(f"The terms of {name} need more than a value of each variable.")
        variables = {each: _Variable(each, frame[each], self._n_levels(each)) for each in names}
        own, typical = variables[name], {each: variable.typical() for each, variable in variables.items()}
        grid, partners = own.grid(), [each for reads in self._reads.values() if name in reads for each in reads]
        settings: list[tuple[str, dict[str, pd.Series]]] = [("", {})]
        if (
            partner := next((each for each in partners if each != name), None)
        ) and not self._fit.problem.family.classes:
            settings = [(words, {partner: value}) for words, value in variables[partner].contrasted()]
        curves = []
        for words, setting in settings:
            new = {each: value.repeat(len(grid)) for each, value in (typical | setting).items()} | {name: grid}
            table = pd.DataFrame({each: column.reset_index(drop=True) for each, column in new.items()})
            columns = encoder.columns(table, terms).to_numpy(dtype=float)
            curves += self._curves(terms, columns, words)
        return _effect(own, curves)

    def _of_column(self, term: int) -> Effect:
        problem, label = self._outcome.problem, self._outcome.design.terms[term]
        own = _Variable(label, pd.Series(problem.X[:, problem.starts[term]]), None)
        return _effect(own, self._curves((term,), own.grid().to_numpy()[:, None], ""))

    def _linked(self, name: str) -> tuple[Terms, list[str]]:
        """The terms that must be computed together with those of this variable, and all that they read."""
        names = {name}
        while True:
            terms = tuple(term for term, reads in self._reads.items() if names.intersection(reads))
            if (wider := names.union(*(self._reads[term] for term in terms))) == names:
                return terms, sorted(names)
            names = wider

    def _n_levels(self, name: str) -> int | None:
        parts = (part for parts in self._parts.values() for part in parts if columns_read(part.variable) == (name,))
        return next((len(part.levels) for part in parts if part.levels is not None), None)

    @cached_property
    def _centre(self) -> tuple[Floats, Floats]:
        """The means of the columns, and what the offset and any absorbed effects add to the mean linear predictor."""
        fit, problem = self._fit, self._fit.problem
        means = np.average(problem.X, axis=0, weights=problem.weights)
        at_means = problem.family.linear(fit.params, means[None], None)
        return means, np.average(fit.linear_for(problem), axis=0, weights=problem.weights) - at_means

    @cached_property
    def _moves(self) -> Floats:
        """Changes of the parameters, one in each row, whose outer products add up to the covariance."""
        return covariance_root(self._outcome.covariance.matrix)

    def _curves(self, terms: Terms, columns: Floats, name: str) -> list[Curve]:
        outcome, family, (means, shift) = self._outcome, self._fit.problem.family, self._centre
        X, own = np.tile(means, (len(columns), 1)), outcome.problem.columns_of(terms)
        X[:, np.isin(outcome.columns, own)] = columns[:, np.isin(own, outcome.columns)]
        if self.is_relative:
            X, shift = X - means, np.zeros(1)
        linear, moved = family.linear(self._fit.params, X, None) + shift, family.linear(self._moves, X, None)
        if outcome.problem.absorbed is not None:  # The effects keep the mean prediction, whatever the slopes are.
            moved = family.linear(self._moves, X - means, None)
        quantile = critical_value(self._alpha, outcome.covariance.df)
        with np.errstate(all="ignore"):
            if not family.classes:
                reach = quantile * np.linalg.norm(moved, axis=0)
                values = np.array([linear, linear - reach, linear + reach])
                estimate, *ends = family.mean(values) if self.has_mean else values
                return [Curve(name, estimate, np.minimum(*ends), np.maximum(*ends))]
            # The delta method, on the log odds of each class.
            chances, step = family.mean(linear), 1e-5
            odds = logit(chances)
            reach = quantile * np.linalg.norm(logit(family.mean(linear + step * moved)) - odds, axis=0) / step
            return list(map(Curve, family.classes, chances.T, expit(odds - reach).T, expit(odds + reach).T))


def _effect(variable: _Variable, curves: list[Curve]) -> Effect:
    if variable.is_discrete:
        return Effect(variable.name, variable.labels, curves, None, variable.levels_left_out)
    rug = variable.quantiles(np.linspace(_TAIL, 1 - _TAIL, 50))
    return Effect(variable.name, variable.grid().to_numpy(), curves, rug)
