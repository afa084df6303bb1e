"""The results class: thin members over the modules beside it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import pandas as pd

from .._design.design import Design
from .._errors import BestSubsetError, emit
from .._problem import Problem
from .._resampling import uncertainty as numeric
from .._runtime import Runtime
from .._selection import Plan, Selection
from . import export, inference, plots, qtable, tables
from .document import as_html
from .model_report import ModelReport, model_report
from .outcome import Outcome, param_labels, term_labels
from .prediction import Predictors
from .printout import printout
from .settings import Settings
from .summary import Summary, summary
from .uncertainty import AverageResults, BootstrapResults, CalibratedQ, SplitResults
from .uncertainty.split import diagnosed

PICKLE_FORMAT = 1

OF_ONE_MODEL = {
    *("aic", "bic", "llf", "deviance", "rsquared", "rsquared_adj", "fvalue", "scale", "df_model", "df_resid"),
    *("bse", "tvalues", "pvalues", "conf_int", "cov_params", "t_test", "f_test", "wald_test"),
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


class BestSubsetResults:
    """The models that a search kept, and the one that the criterion chose.

    `BestSubset.fit` and `bestglm` make these. The seven members with capitals are bestglm's. Members are computed on
    first use. Results can be pickled.

    Attributes
    ----------
    model : BestSubset
        The model that was fitted.

    Examples
    --------
    >>> import bestsubset as bs
    >>> cement = bs.datasets.load("cement")
    >>> res = bs.BestSubset.from_formula("y ~ .", cement).fit()
    >>> res.selected, res.proven
    (['x1', 'x2'], True)
    >>> res.predict({"x1": [7], "x2": [26]}).round(1).tolist()
    [80.1]
    >>> res.choose("AIC").selected
    ['x1', 'x2', 'x4']
    """

    def __init__(self, model: Model, plan: Plan, selection: Selection, runtime: Runtime) -> None:
        self.model = model
        self._outcome = Outcome(model._design, model._problem, plan, selection, model._response_remark)
        self._settings = Settings.of(runtime)
        self._q_level = qtable.DEFAULT_LEVEL

    @cached_property
    def BestModel(self) -> Any:
        """The statsmodels results of the chosen terms, on the rows of the search."""
        return self._outcome.refit(self._outcome.chosen.terms)

    @cached_property
    def Subsets(self) -> pd.DataFrame:
        """The best model of each size: a boolean for each term, `logLikelihood` and the criterion."""
        return tables.subsets(self._outcome)

    @cached_property
    def BestModels(self) -> pd.DataFrame:
        """The `top` models, best first: a boolean for each term, and `Criterion`."""
        return tables.best_models(self._outcome)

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
    def nobs(self) -> int:
        """The number of rows used."""
        return self._outcome.problem.n_rows

    @property
    def q_interval(self) -> tuple[float, float] | None:
        """The values of q for which BICq chooses the same model, or None if there are none."""
        return qtable.q_interval(self._outcome)

    @property
    def proven(self) -> bool:
        """True only if no admissible model beats those in `BestModels`."""
        return self._outcome.proven

    @cached_property
    def path(self) -> pd.DataFrame:
        """A row for each model kept, by size and then by `place`."""
        return tables.path(self._outcome)

    @cached_property
    def coef_path(self) -> pd.DataFrame:
        """The coefficients of the best model of each size, zero where absent. Columns never used are left out."""
        return tables.coef_path(self._outcome)

    def predict(self, new: Any = None, which: str = "mean") -> pd.Series:
        """Predict from the chosen model.

        Parameters
        ----------
        new : DataFrame, dict or array, optional
            The rows to predict; by default those of the search. Only the chosen variables and the offset are needed.
        which : {"mean", "linear"}
            The scale of the response (for a Cox model the relative hazard), or that of the linear predictor.

        Returns
        -------
        Series
            On the index of `new`. A row with a gap gives NaN.
        """
        outcome = self._outcome
        rows = Predictors.of(outcome.design, outcome.problem, outcome.chosen.terms, new)
        return pd.Series(rows.predict(outcome.estimate.params, which), rows.index)

    def refit(self, model: int | str | Iterable[str]) -> Any:
        """The statsmodels results, on the same rows, of the best model of a size or of a list of term labels."""
        return self._outcome.refit(self._outcome.named_terms(model))

    def choose(self, criterion: Any) -> BestSubsetResults:
        """The results under another criterion, given as to `fit`. The search is repeated only if it must be."""
        results = self.model._choose(self._outcome.plan, self._outcome.selection, self._settings.runtime(), criterion)
        results._q_level = self._q_level
        return results

    def summary(self, alpha: float = 0.05) -> Summary:
        """The full report, with intervals of level 1 - `alpha`. It has `as_text`, `as_html` and `as_latex`."""
        return summary(self._outcome, alpha)

    def anova(self) -> pd.DataFrame:
        """The sequential analysis of variance, or of deviance, of the chosen model."""
        return inference.anova(self._outcome)

    def ratios(self, alpha: float = 0.05) -> pd.DataFrame:
        """The chosen model's odds, rate or hazard ratios, with Wald intervals of level 1 - `alpha`."""
        return inference.ratios(inference.coefficients(self._outcome, alpha), self._outcome.problem)

    def plot(self, kind: str = "criterion", ax: Any = None) -> Any:
        """Draw a plot, and return its matplotlib Figure.

        Parameters
        ----------
        kind : {"criterion", "subsets", "coefficients", "loss", "q"}
            The criterion against size; the terms in the best models; the coefficients against size, each times its
            column's standard deviation; the lack of fit against size; the df that BICq chooses against q.
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure.
        """
        return plots.plot(self._outcome, kind, ax)

    def average(self) -> AverageResults:
        """Average the models kept, or all of them after "enumerate", with weights exp(-criterion / 2)."""
        outcome = self._outcome
        found = numeric.average(outcome.problem, outcome.plan, outcome.selection, self._settings.runtime())
        emit(found.notices)
        return AverageResults(outcome, found)

    def bootstrap(
        self, repeats: int = 1000, *, seed: Any = None, n_jobs: int | None = None, executor: Any = None
    ) -> BootstrapResults:
        """Repeat the whole selection on resampled rows, and count how often each term and each model is chosen.

        Parameters
        ----------
        repeats : int
            The number of resamples.
        seed, n_jobs, executor : optional
            As in `fit`, and by default the same as there.
        """
        runtime = self._settings.runtime(seed, n_jobs, executor)
        found = numeric.bootstrap(self._outcome.problem, self._outcome.plan, runtime, repeats)
        emit(found.notices)
        return BootstrapResults(self._outcome, found)

    def split_inference(self, fraction: float = 0.5, *, seed: Any = None) -> SplitResults:
        """Select on a random part of the rows and fit on the rest, so that intervals and p-values are valid.

        Parameters
        ----------
        fraction : float
            The share of the rows that selects.
        seed : int or Generator, optional
            By default that of `fit`.
        """
        found = numeric.split(self._outcome.problem, self._outcome.plan, self._settings.runtime(seed), fraction)
        found = diagnosed(found, self._outcome.design)
        emit(found.notices)
        return SplitResults(self._outcome, found)

    def calibrate_q(
        self,
        alpha: float = 0.05,
        repeats: int = 1000,
        *,
        seed: Any = None,
        n_jobs: int | None = None,
        executor: Any = None,
    ) -> CalibratedQ:
        """The largest q at which BICq picks any free term with probability `alpha` at most, if none is related to y.

        Parameters
        ----------
        alpha : float
            The Type 1 error.
        repeats : int
            The number of responses to simulate from the smallest model.
        seed, n_jobs, executor : optional
            As in `fit`, and by default the same as there.
        """
        runtime = self._settings.runtime(seed, n_jobs, executor)
        found = numeric.calibrate(self._outcome.problem, self._outcome.plan, runtime, alpha, repeats)
        emit(found.notices)
        return CalibratedQ._of(self._outcome, found)

    def to_dict(self) -> dict[str, Any]:
        """The results as plain data, ready for `json.dumps`."""
        return export.to_dict(self._outcome)

    if not TYPE_CHECKING:  # It would make every misspelt name type-check.

        def __getattr__(self, name: str) -> Any:
            if name in OF_ONE_MODEL:
                raise AttributeError(f"{name} belongs to the chosen model's statsmodels results: use BestModel.{name}.")
            return object.__getattribute__(self, name)

    def __repr__(self) -> str:
        return "\n".join(block.text() for block in printout(self._outcome))

    def _repr_html_(self) -> str:
        return as_html(printout(self._outcome))

    def __reduce__(self) -> tuple[Any, ...]:
        # The format goes to `_blank`, which runs before anything of the state is unpickled.
        parts = {"model": self.model, "plan": self._outcome.plan, "selection": self._outcome.selection}
        settings = vars(replace(self._settings, executor=None))
        return _blank, (PICKLE_FORMAT,), {"format": PICKLE_FORMAT, **parts, **settings, "q_level": self._q_level}

    def __setstate__(self, state: dict[str, Any]) -> None:
        runtime = Runtime(**{name: state[name] for name in Settings.__dataclass_fields__})
        BestSubsetResults.__init__(self, state["model"], state["plan"], state["selection"], runtime)
        self._q_level = state["q_level"]


def _blank(format_number: int) -> BestSubsetResults:
    """Stored results name this function: it must keep its name and its module."""
    if format_number > PICKLE_FORMAT:
        raise BestSubsetError(
            f"These results were stored in format {format_number}, and this release of bestsubset reads formats up to "
            f"{PICKLE_FORMAT}. Upgrade bestsubset to load them."
        )
    return BestSubsetResults.__new__(BestSubsetResults)
