"""The family of any class with `loglike` in which each column has a coefficient in one or more linear predictors."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit

from ...columns import INTERCEPT, with_intercept
from ...errors import BestSubsetError, BestSubsetWarning, SeparationWarning, listing
from ...problem import Estimate, Problem
from ...problem.layout import Layout
from ...storage import stored
from ...typing import Floats, Rows, Terms
from ..base.fit import INFINITE
from .constructor import ModelConstructor, fitted, loglike_of
from .family import StatsmodelsFamily, StatsmodelsFit
from .fitter import ScaledColumns
from .loglike_solver import LoglikeSolver, placed
from .newton import derivative
from .quiet import quietly

_MARK = "<column>"
"""The name of the one column of a trial model. It shows which parameters are coefficients of a column."""
_LEAST_ALPHA = 1e-7
"""With a smaller alpha, statsmodels' negative binomial likelihoods are lost in rounding."""
_MOST_DF = 1e5
"""With more degrees of freedom a t distribution is as good as normal, and its likelihood is lost in rounding."""
_UNBOUNDED = 100.0
"""A coefficient runs to infinity if its standard error is this many times what it would be at an estimate of zero."""
_RATIOS = {
    **dict.fromkeys(["CountModel", "ConditionalPoisson"], ("log", "rate ratio")),
    **dict.fromkeys(["Logit", "ConditionalLogit"], ("logit", "odds ratio")),
}
"""The link, and what exp(coefficient) is, by base class."""


@stored("GeneralFamily")
@dataclass(frozen=True, eq=False, kw_only=True)
class LoglikeFamily(StatsmodelsFamily):
    names: tuple[str, ...]
    """The names of the parameters in a model of one column. Those that hold `_MARK` repeat for each column."""
    start: Floats
    """The estimates of those parameters in the model without terms."""

    @classmethod
    def of(cls, model: Any, problem: Problem) -> LoglikeFamily:
        from statsmodels.regression.linear_model import RegressionModel

        constructor = ModelConstructor.of(model)
        try:
            names, start = _smallest_fit(constructor, problem)
            family = cls(constructor, problem.y, int(isinstance(model, RegressionModel)), names=names, start=start)
            with quietly():
                family = family._verified(model, replace(problem, family=family))
        except BestSubsetError:
            raise
        except Exception as error:
            raise BestSubsetError(
                f"from_model could not make and fit a {constructor.name} with fewer columns: {error!r}. The class must "
                "take (endog, exog, ...), keep its other arguments under their names, and have loglike and fit."
            ) from error
        return family.with_ceiling(problem)

    def _verified(self, model: Any, problem: Problem) -> LoglikeFamily:
        """Compare the likelihood with that of the user's own model, and learn its names and its link."""
        columns, is_block = ScaledColumns(problem), self._is_block
        likelihood = self.likelihood(problem, columns)
        wiggle = np.random.default_rng(0).uniform(0.1, 0.3, len(likelihood.cold)) * likelihood.units
        params = likelihood.natural(likelihood.cold + wiggle / np.sqrt(len(wiggle)))
        width, exog = columns.exog.shape[1], np.asarray(model.exog, dtype=float).reshape(problem.n_rows, -1)
        parts = np.split(params, np.cumsum(np.where(is_block, width, 1))[:-1])
        lengths = np.maximum(np.linalg.norm(exog, axis=0), 1e-300)
        theirs = [
            np.linalg.lstsq(exog / lengths, columns.exog @ part, rcond=None)[0] / lengths if block else part
            for part, block in zip(parts, is_block, strict=True)
        ]
        own, wanted = likelihood.model.loglike(params), loglike_of(model, np.concatenate(theirs))
        if not is_block.any() or not abs(own - wanted) < 1e-6 + 1e-9 * abs(wanted):
            raise BestSubsetError(
                f"from_model: a {self.name} made again from this one's data and arguments has another likelihood. "
                "It may have a penalty or a prior, use its columns otherwise than in a linear predictor, or keep an "
                "argument under another name."
            )
        names, given = list(self.names), list(model.data.param_names)
        if len(given) == len(slots := self._slots(exog.shape[1])):
            for slot in np.flatnonzero(~is_block):
                names[slot] = str(given[int(np.argmax(slots == slot))])
        linear = columns.exog @ parts[int(is_block.argmax())] + (0 if problem.offset is None else problem.offset)
        inverse = _inverse_link(likelihood.model, params, linear)
        kinds = [kind.__name__ for kind in type(model).__mro__] if is_block.sum() == 1 else []
        link, ratio = next((_RATIOS[kind] for kind in kinds if kind in _RATIOS), (_link_name(inverse), None))
        return replace(self, names=tuple(names), inverse_link=inverse, link=link, ratio_name=ratio)

    @property
    def _is_block(self) -> Any:
        return np.array([_MARK in name for name in self.names])

    def _slots(self, width: int) -> Rows:
        """For each of the class's parameters in a model of so many columns, its place in `names`."""
        return np.repeat(np.arange(len(self.names)), np.where(self._is_block, width, 1))

    def order(self, problem: Problem) -> Rows:
        """Where the parameters of `Layout` stand among the class's."""
        is_coefficient = self._is_block[self._slots(problem.n_columns + problem.intercept)]
        table, first = np.flatnonzero(is_coefficient).reshape(self._is_block.sum(), -1).T, int(problem.intercept)
        return np.concatenate([table[:first].ravel(), np.flatnonzero(~is_coefficient), table[first:].ravel()])

    def main_block_start(self, width: int) -> int:
        """The place, among the class's parameters, of the first coefficient of its last linear predictor."""
        return int(np.argmax(self._slots(width) == np.flatnonzero(self._is_block)[-1]))

    def class_names(self, columns: Sequence[str]) -> list[str]:
        return [name.replace(_MARK, each) for name in self.names for each in (columns if _MARK in name else [""])]

    def layout(self, problem: Problem) -> Layout:
        parts = [name.replace(_MARK, "").strip("_.-: ") or "main" for name in self.names if _MARK in name]
        parts = parts if len(parts) > 1 else []
        intercepts = ([f"{part}:{INTERCEPT}" for part in parts] or [INTERCEPT]) * problem.intercept
        return Layout((*intercepts, *(name for name in self.names if _MARK not in name)), tuple(parts), self.n_hidden)

    def linear(self, params: Floats, X: Floats, offset: Floats | None) -> Floats:
        blocks = int(self._is_block.sum())
        if blocks > 1:
            raise BestSubsetError(f"A {self.name} model has {blocks} linear predictors, and this needs a single one.")
        n_leading = params.shape[-1] - X.shape[1]
        others = np.arange(n_leading - len(self.names) + 1, n_leading)
        return super().linear(np.delete(params, others, axis=-1), X, offset)

    def likelihood(self, problem: Problem, columns: ScaledColumns) -> LoglikeSolver:
        # statsmodels needs a column.
        exog = columns.exog if columns.exog.shape[1] else np.linspace(-1, 1, problem.n_rows)[:, None]
        slots = self._slots(exog.shape[1])
        is_extra = ~self._is_block[slots]
        order = self.order(problem) if columns.exog.shape[1] else np.flatnonzero(is_extra)
        start = np.zeros(len(slots))
        leading = order[: problem.layout.n_leading]
        start[leading] = self.start[slots[leading]]
        names = np.array(self.names)[slots]
        limits = _LEAST_ALPHA * (names == "alpha"), np.where(names == "df", _MOST_DF, np.inf)
        model = self.blueprint.model(problem.y, exog, problem.offset)
        return LoglikeSolver(model, problem.layout, order, start, is_extra, *limits)

    def infinite(self, problem: Problem, variances: Floats) -> NDArray[np.bool_]:
        """Which estimates run to infinity in the model with all of the problem's terms, given their variances."""
        columns, layout, found = ScaledColumns(problem), problem.layout, np.zeros(len(variances), dtype=bool)
        if problem.n_columns:
            with quietly():
                units = layout.slopes(self.likelihood(problem, columns).units[self.order(problem)])
            usual = np.sqrt(np.diag(np.linalg.pinv(columns.X.T @ columns.X / problem.n_rows))) / columns.spreads
            found[layout.n_leading :] = layout.slopes(variances) > (_UNBOUNDED * units * layout.spread(usual)) ** 2
        return found

    def estimate(self, problem: Problem, models: Sequence[list[int]]) -> list[Estimate]:
        found = super().estimate(problem, models)
        for model, estimate in zip(models, found, strict=True):
            if problem.mends_separation and np.isfinite(estimate.deviance):
                estimate.variances[self.infinite(problem.on_terms(model), estimate.variances)] = np.inf
        return found

    def diagnose(self, problem: Problem, chosen: Terms, labels: Sequence[str]) -> tuple[BestSubsetWarning, ...]:
        if not chosen:
            return ()
        is_infinite = np.isinf(problem.layout.slopes(problem.estimate([chosen])[0].variances))
        owners = np.repeat(chosen, problem.on_model(chosen).term_df)
        if not (names := [labels[term] for term in np.unique(owners[is_infinite])]):
            return ()
        return (
            SeparationWarning(
                f"In the chosen model the likelihood still rises as a coefficient of {listing(names)} goes to "
                "infinity. The criterion holds, and that estimate is given as infinite."
            ),
        )


def _smallest_fit(constructor: ModelConstructor, problem: Problem) -> tuple[tuple[str, ...], Floats]:
    """The names and estimates of the class's own fit to the constant, or without one to the first column."""
    column = ScaledColumns(problem.on_terms(() if problem.intercept else (0,))).exog[:, 0]
    # Some fits switch warnings back on. Only the caller's thread comes here, so they can be caught.
    with warnings.catch_warnings(record=True), quietly():
        for method in ("bfgs", "nm"):
            small, fresh = (
                constructor.model(problem.y, pd.DataFrame({_MARK: column}), problem.offset) for _ in range(2)
            )
            results = fitted(small, method=method, maxiter=500)
            start = np.array(results.params, dtype=float)
            if abs(fresh.loglike(start) - results.llf) < 1e-6 + 1e-9 * abs(results.llf):
                break
        else:
            raise ValueError("loglike at the estimates is not the fit's llf")
    names = tuple(str(name) for name in getattr(results.params, "index", small.data.param_names))
    if not any(_MARK in name for name in names):  # A hurdle model names its columns as those of an array.
        names = tuple(re.sub("(const|x1)$", _MARK, name) for name in names)
    return names, start


def _link_name(inverse: Any) -> str:
    if hasattr(inverse, "__self__"):
        return type(inverse.__self__).__name__.lower()
    return {np.positive: "identity", np.exp: "log", expit: "logit"}.get(inverse, "own")


def _inverse_link(model: Any, params: Floats, linear: Floats) -> Any:
    with suppress(Exception):  # Many classes cannot predict.
        mean = model.predict(params)
        for inverse in (np.positive, np.exp, expit, getattr(getattr(model, "link", None), "inverse", None)):
            if inverse and np.allclose(mean, inverse(linear), 1e-10, 0):
                return inverse
    return None


class LoglikeFit(StatsmodelsFit, family=LoglikeFamily):
    family: LoglikeFamily

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        if problem.mends_separation:
            self.infinite = self.family.infinite(problem, self.inverse_information.diagonal())
            self.remarks = (INFINITE,) * bool(self.infinite.any())

    @cached_property
    def class_params(self) -> Floats:
        return placed(self.params, self.family.order(self.problem), self.params)

    @cached_property
    def _model(self) -> Any:
        with quietly():
            return self.family.blueprint.model(self.problem.y, self.exog, self.problem.offset)

    @cached_property
    def scores(self) -> Floats | None:  # type: ignore[override]
        # Differences serve every class alike. Some have a score_obs that is not the gradient of their likelihood.
        order, errors = self.family.order(self.problem), np.sqrt(np.diag(self.inverse_information))

        def by_row(params: Floats) -> Floats:
            return self._model.loglikeobs(placed(params, order, params))

        with suppress(AttributeError, NotImplementedError, ValueError, IndexError), quietly():
            steps = np.minimum(1e-4 * errors, 1e-2 * np.where(self.params, np.abs(self.params), np.inf))
            scores = derivative(by_row, self.params, steps).T
            if scores.shape == (self.problem.n_rows, len(order)) and np.isfinite(scores).all():
                return scores
        return None

    def own_mean(self, X: Floats, offset: Floats | None, own_rows: bool) -> Floats | None:
        family = self.family
        if family.inverse_link is not None:
            return None
        if family.blueprint.tied and not own_rows:
            raise BestSubsetError(
                f"New rows need their own {' and '.join(family.blueprint.tied)}. Use BestModel.predict, which takes "
                f"the arguments of {family.name}.predict."
            )
        complete = ~np.isnan(X.sum(axis=1) + (0 if offset is None else offset))
        exog = with_intercept(X, self.problem.intercept)[complete]
        rows = {} if own_rows else {"exog": exog} | ({} if offset is None else {"offset": offset[complete]})
        try:
            with quietly():
                found = np.asarray(self._model.predict(self.class_params, **rows))
        except NotImplementedError:
            raise BestSubsetError(f'{family.name} has no predict. Use which="linear".') from None
        mean = np.full((len(X), *found.shape[1:]), np.nan)
        mean[complete] = found
        return mean
