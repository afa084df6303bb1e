"""The numeric members of the results class: thin ones, over the modules beside this."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import pandas as pd

from ..analysis import comparison, export, inference, picking, qtable, tables
from ..analysis.model_report import ModelReport, model_report
from ..analysis.outcome import Outcome, param_labels, term_labels
from ..analysis.prediction import Predictors
from ..criteria.selection import Plan, Selection
from ..design.design import Design
from ..errors import BestSubsetError, emit
from ..problem import Problem
from ..runtime import Runtime
from .settings import Settings

if TYPE_CHECKING:
    from .fitted import BestSubsetResults

OF_ONE_MODEL = {
    *("aic", "bic", "llf", "deviance", "rsquared", "rsquared_adj", "fvalue", "scale", "df_model", "df_resid"),
    *("tvalues", "t_test", "f_test", "wald_test"),
    *("fittedvalues", "resid", "get_prediction", "get_influence"),
}
"""What users of statsmodels look for here, and find in `BestModel`."""


class Model(Protocol):
    """What results need of the `BestSubset` that made them."""

    _design: Design
    _problem: Problem
    _response_remark: str | None

    @property
    def terms(self) -> list[str]: ...

    def _choose(self, plan: Plan, selection: Selection, runtime: Runtime, criterion: Any) -> BestSubsetResults: ...


class Results:
    """The members of `BestSubsetResults` that give numbers and tables."""

    def __init__(self, model: Model, plan: Plan, selection: Selection, runtime: Runtime) -> None:
        self.model = model
        problem = plan.criterion._adapted(model._problem)
        self._outcome = Outcome(model._design, problem, plan, selection, model._response_remark)
        self._settings = Settings.of(runtime)
        self._q_level = qtable.DEFAULT_LEVEL

    @cached_property
    def BestModel(self) -> Any:
        """The statsmodels results of the chosen terms, on the rows of the search."""
        return self._outcome.refit(self._outcome.chosen.terms)

    @cached_property
    def qTable(self) -> pd.DataFrame:
        """For each df `k` that BICq can choose, its log-likelihood `LogL` and the range `q1` to `q2` that does."""
        return qtable.hull(self._outcome).table()

    @cached_property
    def Bestq(self) -> pd.DataFrame:
        """The rows of `qTable` that the rules BICq1 and BICq2 pick."""
        return qtable.hull(self._outcome).best(self._q_level)

    @cached_property
    def Title(self) -> str:
        """Two lines: the criterion, and the values of q for which BICq agrees with it."""
        return qtable.title(self._outcome)

    @cached_property
    def ModelReport(self) -> ModelReport:
        """`NullModel` (deviance, df), `NumDF`, `Bestk` and bestglm's flags, by attribute or by name."""
        return model_report(self._outcome)

    @property
    def selected(self) -> list[str]:
        """The labels of the chosen terms, in formula order."""
        return term_labels(self._outcome.design, self._outcome.chosen.terms)

    @property
    def params(self) -> pd.Series:
        """The coefficients of the chosen model."""
        outcome = self._outcome
        labels = param_labels(outcome.design, outcome.problem, outcome.chosen.terms)
        return pd.Series(outcome.estimate.params, labels, copy=True)

    @property
    def bse(self) -> pd.Series:
        """The standard errors of `params`, of the kind that `cov_type` names. They take no account of the selection."""
        return inference.coefficients(self._outcome)["bse"].rename(None)

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided, from `params` and `bse`. They are optimistic, because the same rows chose the model."""
        return inference.coefficients(self._outcome)["pvalue"].rename(None)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Wald intervals of level 1 - `alpha`. As in statsmodels, the columns 0 and 1 hold the limits."""
        return inference.coefficients(self._outcome, alpha)[["lower", "upper"]].set_axis([0, 1], axis=1)

    def cov_params(self) -> pd.DataFrame:
        """The covariance of `params`, from which `bse`, the reports and `BestModel` take their errors."""
        labels = self.params.index
        return pd.DataFrame(self._outcome.covariance.matrix, labels, labels, copy=True)

    @property
    def cov_type(self) -> str:
        """The kind of standard errors: "nonrobust", "HC0" to "HC3", or "cluster"."""
        return self._outcome.cov_type

    @property
    def formula(self) -> str:
        """The chosen model's formula, which `BestSubset.from_formula` takes."""
        return self._outcome.formula

    @property
    def nobs(self) -> int:
        """The number of rows used, or with `freq_weights` of the observations that they stand for."""
        return self._outcome.problem.nobs

    @property
    def q_interval(self) -> tuple[float, float] | None:
        """The values of q for which BICq chooses the same model, or None if there are none."""
        return qtable.q_interval(self._outcome)

    @property
    def proven(self) -> bool:
        """True only if no admissible model beats those in `BestModels`, and the chosen model is their first.

        For a class that `from_model` refits, it assumes that each fit has reached the highest peak of its likelihood.
        """
        return self._outcome.choice_proven

    @cached_property
    def path(self) -> pd.DataFrame:
        """A row for each model kept, by size and then by `place`."""
        return tables.path(self._outcome)

    @cached_property
    def coef_path(self) -> pd.DataFrame:
        """The coefficients of the best model of each size, zero where absent. Columns never used are left out."""
        return tables.coef_path(self._outcome)

    @cached_property
    def steps(self) -> pd.DataFrame:
        """Of a stepwise search, a row for each step: `action` ("+" or "-"), `term`, `criterion` and `pvalue`."""
        if (table := tables.step_table(self._outcome)) is None:
            method = self._outcome.findings.method
            raise BestSubsetError(f'The {method} search has no table of steps. Fit with method="stepwise".')
        return table

    @cached_property
    def fold_errors(self) -> pd.DataFrame:
        """Under cross-validation, the error of the best model of each size (rows) in each fold (columns)."""
        return tables.fold_errors(self._outcome)

    def comparison(self, models: str = "sizes", convention: str = "textbook") -> pd.DataFrame:
        """Compare the models kept by all the usual measures.

        Parameters
        ----------
        models : {"sizes", "top"}
            Those of `path`, or those of `BestModels`.
        convention : {"textbook", "R", "statsmodels", "bestglm"}
            Whose constants `logLik`, `AIC`, `AICc` and `BIC` have. For a linear model the textbook's AIC is
            n log(SSE/n) + 2p with the intercept in p; for other families it is R's. The search uses bestglm's.

        Returns
        -------
        DataFrame
            A row for each model: `size`, `df`, `terms`, then `SSE`, `S`, `R2`, `adjR2`, `predR2`, `PRESS` and `Cp` for
            a linear model or else `deviance`, and those four. If the fit's criterion gives weights, `delta` is its
            distance from the best in the table, and `weight` the model's share among those in the table.

        Examples
        --------
        >>> import bestsubset as bs
        >>> res = bs.bestglm(bs.datasets.load("cement"))
        >>> res.comparison().AIC.round(2).tolist()
        [71.44, 58.85, 25.42, 24.97, 26.94]
        """
        return comparison.comparison(self._outcome, models, convention)

    def predict(self, new: Any = None, which: str = "mean") -> Any:
        """Predict from the chosen model.

        Parameters
        ----------
        new : DataFrame, dict or array, optional
            The rows to predict; by default those of the search. Only the chosen variables and the offset are needed.
        which : {"mean", "linear", "class"}
            The scale of the response (for a Cox model the relative hazard), that of the linear predictor, or the
            likeliest class.

        Returns
        -------
        Series or DataFrame
            On the index of `new`. A row with a gap gives NaN. The probabilities of an ordinal or a multinomial model
            have a column for each class.
        """
        outcome = self._outcome
        rows = Predictors.of(outcome.design, outcome.problem, outcome.chosen.terms, new)
        if isinstance(which, str) and which == "mean" and outcome.own_fit is not None:
            mean = outcome.own_fit.mean(rows.X, rows.offset, own_rows=new is None)
            return pd.Series(mean, rows.index) if mean.ndim == 1 else pd.DataFrame(mean, rows.index)
        return rows.labelled(outcome.estimate.params, which, outcome.design.response)

    def refit(self, model: int | str | Iterable[str]) -> Any:
        """The statsmodels results, on the same rows, of the best model of a size or of a list of term labels."""
        if isinstance(model, numbers.Integral) and not isinstance(model, bool):
            return self._outcome.refit(picking.of_size(self._outcome, "refit", int(model)))
        if not isinstance(model, Iterable):
            raise BestSubsetError(f"refit takes a size or a list of term labels, got {model!r}.")
        return self._outcome.refit(picking.of_labels(self._outcome, "refit", model))

    def choose(
        self,
        criterion: Any = None,
        *,
        size: int | None = None,
        rank: int | None = None,
        terms: Iterable[str] | None = None,
    ) -> BestSubsetResults:
        """The results under another criterion, or for a model that you pick.

        Parameters
        ----------
        criterion : str or object, optional
            As for `fit`. The search is repeated only if it must be.
        size, rank : int, optional
            Pick the best model with so many terms, or a row of `BestModels`.
        terms : list of str, optional
            Pick the model with these terms, whether the search kept it or not.

        Returns
        -------
        BestSubsetResults
            After a pick the tables of the search are the same. All that concerns the chosen model is of yours, and
            the reports say that you picked it.

        Examples
        --------
        >>> import bestsubset as bs
        >>> res = bs.bestglm(bs.datasets.load("cement"))
        >>> res.choose("AIC").selected, res.choose(size=1).selected
        (['x1', 'x2', 'x4'], ['x4'])
        """
        picks = [name for name, pick in {"size": size, "rank": rank, "terms": terms}.items() if pick is not None]
        if len(picks) > 1:
            raise BestSubsetError(f"choose takes one of size, rank and terms, but got {' and '.join(picks)}.")
        outcome, runtime = self._outcome, self._settings.runtime()
        if criterion is None and picks:
            results: Any = type(self)(self.model, outcome.plan, outcome.selection, runtime)
        else:
            results = self.model._choose(outcome.plan, outcome.selection, runtime, criterion)
        if picks:
            results._outcome = picking.with_pick(results._outcome, picking.named(results._outcome, size, rank, terms))
            emit(results._outcome.pick_notices)
        results._q_level = self._q_level
        return results

    def anova(self, kind: str = "sequential") -> pd.DataFrame:
        """The analysis of variance, or of deviance, of the chosen model.

        Parameters
        ----------
        kind : {"sequential", "drop"}
            Test each term after those before it in the formula, or after all the others but the interactions that
            contain it. With robust or clustered errors, "drop" gives Wald tests from that covariance.
        """
        return inference.anova(self._outcome, kind)

    def ratios(self, alpha: float = 0.05) -> pd.DataFrame:
        """The chosen model's odds, rate or hazard ratios, with Wald intervals of level 1 - `alpha`."""
        return inference.ratios(inference.coefficients(self._outcome, alpha), self._outcome.problem)

    def to_dict(self) -> dict[str, Any]:
        """The results as plain data, ready for `json.dumps`."""
        return export.to_dict(self._outcome)

    if not TYPE_CHECKING:  # It would make every misspelt name type-check.

        def __getattr__(self, name: str) -> Any:
            if name in OF_ONE_MODEL:
                raise AttributeError(f"{name} belongs to the chosen model's statsmodels results: use BestModel.{name}.")
            return object.__getattribute__(self, name)

    def __getstate__(self) -> dict[str, Any]:
        parts = {"model": self.model, "plan": self._outcome.plan, "selection": self._outcome.selection}
        parts |= {"pick": self._outcome.pick} if self._outcome.picked else {}
        return {**parts, **vars(replace(self._settings, executor=None)), "q_level": self._q_level}

    def __setstate__(self, state: dict[str, Any]) -> None:
        runtime = Runtime(**{name: state[name] for name in Settings.__dataclass_fields__})
        Results.__init__(self, state["model"], state["plan"], state["selection"], runtime)
        self._outcome, self._q_level = replace(self._outcome, pick=state.get("pick")), state["q_level"]
