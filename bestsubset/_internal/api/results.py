"""The results class. Its members are thin: `analysis` computes their numbers, and `report` shows them."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from ..analysis import comparison, export, inference, picking, qtable, tables
from ..analysis.effects import in_curves
from ..analysis.model_report import ModelReport, model_report
from ..analysis.outcome import Outcome, term_labels
from ..analysis.prediction import Predictors
from ..analysis.survival import survival
from ..analysis.uncertainty.averaging import average
from ..analysis.uncertainty.bootstrap import bootstrap
from ..analysis.uncertainty.q_calibration import calibrate
from ..analysis.uncertainty.split import diagnosed, split
from ..analysis.uncertainty.validation import validate
from ..analysis.warnings import unproven_rows, with_warnings
from ..design.design import Design
from ..errors import BestSubsetError, emit
from ..problem import Problem
from ..report import plots
from ..report.diagnostics import Diagnostics
from ..report.frames import Comparison, with_marks
from ..report.printout import printout
from ..report.report_file import write_report
from ..report.side_by_side import SideBySide
from ..report.summary import Summary, document
from ..report.uncertainty.average import AverageResults
from ..report.uncertainty.bootstrap import BootstrapResults
from ..report.uncertainty.q_calibration import CalibratedQ
from ..report.uncertainty.selective import SelectiveResults
from ..report.uncertainty.split import SplitResults
from ..report.validation import ValidationResults
from ..report.writers.html import as_html
from ..report.writers.text import as_text
from ..resampling.cross_validation import CrossValidation
from ..runtime import Runtime
from ..selection.default import Decision, decide
from ..selection.plan import Plan, Selection
from ..storage import stored
from .arguments import resolve_criterion
from .settings import Settings

OF_ONE_MODEL = {
    *("aic", "bic", "llf", "deviance", "rsquared", "rsquared_adj", "fvalue", "scale", "df_model", "df_resid"),
    *("tvalues", "t_test", "f_test", "wald_test"),
    *("fittedvalues", "resid", "get_prediction", "get_influence"),
}
"""What users of statsmodels look for here, and find in `BestModel`."""


class Source(Protocol):
    """What results need of the `BestSubset` that made them."""

    _design: Design
    _problem: Problem
    _response_remark: str | None

    @property
    def terms(self) -> list[str]: ...


@stored("BestSubsetResults")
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

    def __init__(
        self, model: Source, plan: Plan, selection: Selection, runtime: Runtime, *, adapted: Problem | None = None
    ) -> None:
        # A problem that the search has already adapted keeps its factorisation.
        problem = adapted or plan.adapted(model._problem)
        self.model = model
        self._outcome = Outcome(model._design, problem, plan, selection, model._response_remark, given=model._problem)
        self._settings = Settings.of(runtime)
        self._q_level, self._prints_as_r = qtable.DEFAULT_LEVEL, False

    @cached_property
    def BestModel(self) -> Any:
        """The statsmodels results of the chosen terms, on the rows of the search."""
        return self._outcome.refit(self._outcome.chosen.terms)

    @cached_property
    def Subsets(self) -> pd.DataFrame:
        """The best model of each size: a boolean for each term, `logLikelihood` and the criterion."""
        emit(unproven_rows(self._outcome, of_q_table=False))
        return with_marks(tables.subsets(self._outcome))

    @cached_property
    def BestModels(self) -> pd.DataFrame:
        """The `top` models, best first: a boolean for each term, and `Criterion`."""
        return with_marks(tables.best_models(self._outcome))

    @cached_property
    def qTable(self) -> pd.DataFrame:
        """For each df `k` that BICq can choose, its log-likelihood `LogL` and the range `q1` to `q2` that does."""
        emit(unproven_rows(self._outcome, of_q_table=True))
        return qtable.hull(self._outcome).table()

    @cached_property
    def Bestq(self) -> pd.DataFrame:
        """The rows of `qTable` that the rules BICq1 and BICq2 pick."""
        emit(unproven_rows(self._outcome, of_q_table=True))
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
        """The coefficients of the chosen model. Where its likelihood has no finite maximum, they are Firth's."""
        return inference.estimates(self._outcome)

    @property
    def ridge(self) -> float:
        """The strength of the ridge, as given or as cross-validation chose it. It is 0 without one."""
        return self._outcome.problem.ridge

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
        """The kind of standard errors: "nonrobust", "HC0" to "HC3", "HAC", "survey" or "cluster"."""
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
            distance from the best in the table, and `weight` the model's share among all admissible models, as in
            `average`.

        Examples
        --------
        >>> import bestsubset as bs
        >>> res = bs.bestglm(bs.datasets.load("cement"))
        >>> res.comparison().AIC.round(2).tolist()
        [71.44, 58.85, 25.42, 24.97, 26.94]
        """
        table = comparison.comparison(self._outcome, models, convention, self._settings.runtime())
        return Comparison._of(table, self._outcome.design.terms, comparison.convention_note(self._outcome, convention))

    def predict(self, new: Any = None, which: str = "mean", *, times: Any = None) -> Any:
        """Predict from the chosen model.

        Parameters
        ----------
        new : DataFrame, dict or array, optional
            The rows to predict; by default those of the search. Only the chosen variables and the offset are needed.
        which : {"mean", "linear", "class", "survival"}
            The scale of the response (for a Cox model the relative hazard), that of the linear predictor, the
            likeliest class, or a Cox model's probability of no event up to each of `times`.
        times : float or list of float, optional
            For "survival".

        Returns
        -------
        Series or DataFrame
            On the index of `new`. A row with a gap gives NaN, unless the data were imputed: the gap is then predicted
            from the row's other candidates. The probabilities of an ordinal or a multinomial model
            have a column for each class, and survival has one for each time.
        """
        outcome = self._outcome
        if times is not None or (isinstance(which, str) and which == "survival"):
            return survival(outcome, new, which, times)
        rows = Predictors.of(outcome.design, outcome.problem, outcome.chosen.terms, outcome.columns, new)
        wants_mean = isinstance(which, str) and which == "mean"
        if wants_mean and (mean := outcome.fit.own_mean(rows.X, rows.offset, own_rows=new is None)) is not None:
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
            results = BestSubsetResults(self.model, outcome.plan, outcome.selection, runtime, adapted=outcome.problem)
        else:
            results = results_of(self.model, self._decided_by(criterion, runtime), runtime)
        if picks:
            results._outcome = picking.with_pick(results._outcome, picking.named(results._outcome, size, rank, terms))
            emit(results._outcome.pick_notices)
        results._q_level, results._prints_as_r = self._q_level, self._prints_as_r
        return results

    def _decided_by(self, criterion: Any, runtime: Runtime) -> Decision:
        earlier, problem = self._outcome, self.model._problem
        named = resolve_criterion(criterion, earlier.plan.method, self.model._design, problem)
        within = earlier.plan.within if named._has_distances else None
        plan = replace(
            earlier.plan, criterion=named, within=within, is_default=criterion is None, reason="", size_cap=None
        )
        if not (plan.is_default or isinstance(named, CrossValidation)):
            # Such a criterion cannot choose a strength, so it keeps this one.
            plan = replace(plan, chooses_ridge=False)
        # The deviances of the earlier models cannot serve if they were for rescaled weights.
        if plan.is_default or plan.chooses_ridge or earlier.problem.weights is not problem.weights:
            return decide(plan, problem, runtime)
        problem = plan.adapted(problem)
        return Decision(plan, problem, plan.select_again(problem, earlier.selection, runtime))

    def anova(self, kind: str = "sequential") -> pd.DataFrame:
        """The analysis of variance, or of deviance, of the chosen model.

        Parameters
        ----------
        kind : {"sequential", "drop"}
            Test each term after those before it in the formula, or after all the others but the interactions that
            contain it. With robust or clustered errors, these are Wald tests from that covariance.
        """
        return inference.anova(self._outcome, kind)

    def ratios(self, alpha: float = 0.05) -> pd.DataFrame:
        """The chosen model's odds, rate or hazard ratios, with Wald intervals of level 1 - `alpha`.

        The columns of a spline or a polynomial have none. ``plot("effects")`` draws their curve.
        """
        outcome = self._outcome
        return inference.ratios(inference.coefficients(outcome, alpha), outcome.problem)[~in_curves(outcome)]

    def to_dict(self) -> dict[str, Any]:
        """The results as plain data, ready for `json.dumps`."""
        return export.to_dict(self._outcome)

    def average(
        self, within: float | None = None, cumulative: float | None = None, conditional: bool = False
    ) -> AverageResults:
        """Average the admissible models with weights exp(-criterion / 2).

        They are summed if a few seconds can be proven to cover 99% of the weight. Otherwise they are sampled, with the
        seed of `fit`, and the result states its simulation error. That holds after a heuristic search too.

        Parameters
        ----------
        within : float, optional
            Take only the models whose criterion is at most so far above the best.
        cumulative : float, optional
            Take only the fewest models whose weights reach this share: a confidence set.
        conditional : bool
            Whether to average each coefficient only over the models that have it. Predictions stay the same.
        """
        if not isinstance(conditional, bool | np.bool_):
            raise BestSubsetError(f"conditional must be True or False, got {conditional!r}.")
        self._outcome.problem.refuse_ridge("model average", "Its criteria give no weights, and its fits no errors.")
        found = average(self._outcome, self._settings.runtime(), within, cumulative)
        emit(found.notices)
        return AverageResults(self._outcome, found, bool(conditional))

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
        found = bootstrap(self.model._problem, self._outcome.plan, runtime, repeats)
        emit(found.notices)
        return BootstrapResults(self._outcome, found)

    def validate(
        self,
        method: str = "kfold",
        repeats: int | None = None,
        *,
        seed: Any = None,
        n_jobs: int | None = None,
        executor: Any = None,
    ) -> ValidationResults:
        """Estimate how well new rows will be predicted, by repeating the whole selection on training sets.

        Parameters
        ----------
        method : {"kfold", "bootstrap"}
            Repeated ten-fold cross-validation, or Harrell's correction for optimism. The second corrects too little
            where the candidates are many for the rows.
        repeats : int, optional
            By default 200 resamples, or the rounds of cross-validation that predict 10,000 rows, but 20 at most.
        seed, n_jobs, executor : optional
            As in `fit`, and by default the same as there.
        """
        found = validate(self._outcome, self._settings.runtime(seed, n_jobs, executor), method, repeats)
        emit(found.notices)
        return ValidationResults(self._outcome, found)

    def selective_inference(
        self, sigma: float | None = None, *, n_jobs: int | None = None, executor: Any = None
    ) -> SelectiveResults:
        """P-values and intervals from all rows that are valid given that this model was chosen.

        It needs a linear model, proven best under a criterion with a penalty. Otherwise use `split_inference`.

        Parameters
        ----------
        sigma : float, optional
            The standard deviation of an error of weight 1. By default that of the full model's residuals. If those
            have fewer than 60 df and there are over 65,536 admissible models, it must be given.
        n_jobs, executor : optional
            As in `fit`, and by default the same as there.
        """
        self._outcome.problem.refuse_ridge("selective inference")
        found = SelectiveResults(self._outcome, sigma, self._settings.runtime(None, n_jobs, executor))
        emit(found.notices)
        return found

    def split_inference(self, fraction: float = 0.5, *, seed: Any = None) -> SplitResults:
        """Select on a random part of the rows and fit on the rest, so that intervals and p-values are valid.

        Parameters
        ----------
        fraction : float
            The share of the rows that selects.
        seed : int or Generator, optional
            By default that of `fit`.
        """
        self._outcome.problem.refuse_ridge("inference from a split")
        found = split(self._outcome, self._settings.runtime(seed), fraction)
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
        self._outcome.problem.refuse_ridge("calibrated q", "BICq's prior is for unshrunk coefficients.")
        runtime = self._settings.runtime(seed, n_jobs, executor)
        found = calibrate(self._outcome.problem, self._outcome.plan, runtime, alpha, repeats)
        emit(found.notices)
        return CalibratedQ._of(self._outcome, found)

    def side_by_side(self, models: int | Sequence[int] = 3, *, convention: str = "textbook") -> SideBySide:
        """The table of a journal: coefficients and standard errors of several models in columns, their fit below.

        Parameters
        ----------
        models : int or list of int
            How many of `BestModels`, or their ranks.
        convention : {"textbook", "R", "statsmodels", "bestglm"}
            The constants in AIC and BIC, as in `comparison`.
        """
        self._outcome.problem.refuse_ridge("table of coefficients with their errors")
        return SideBySide(self._outcome, models, convention)

    def diagnostics(self) -> Diagnostics:
        """Checks of the chosen model: `vif`, `influence`, `measures`, `tests`, `remarks` and `plot()`. They print."""
        return Diagnostics(self._outcome)

    def summary(self, alpha: float = 0.05, *, convention: str = "textbook") -> Summary:
        """The report without its plots. It prints, and has `as_text`, `as_html`, `as_markdown` and `as_latex`.

        Parameters
        ----------
        alpha : float
            Intervals have the level 1 - `alpha`.
        convention : {"textbook", "R", "statsmodels", "bestglm"}
            The constants in AIC and BIC, as in `comparison`. Those of `Subsets` are bestglm's.
        """
        return Summary(document(self._outcome, alpha, convention, figures=False))

    def report(
        self, path: str | os.PathLike[str], *, include: Any = (), alpha: float = 0.05, convention: str = "textbook"
    ) -> None:
        """Write the whole report with its plots. If that fails, an earlier file of the name stays as it was.

        Parameters
        ----------
        path : str or Path
            Its ending gives the format: ".html", ".md", ".tex" or ".docx". The plots of Markdown and LaTeX go in a
            folder beside the file.
        include : list, optional
            Further sections: "average", "selective_inference", "split_inference", "bootstrap", "validate" or
            "side_by_side". For other settings, give what the member returns: ``include=[res.bootstrap(200)]``.
        alpha : float
            The chosen model's intervals have the level 1 - `alpha`.
        convention : {"textbook", "R", "statsmodels", "bestglm"}
            The constants in AIC and BIC, as in `comparison`.

        Examples
        --------
        >>> import bestsubset as bs
        >>> bs.bestglm(bs.datasets.load("cement")).report("cement.html", include=["average"])
        """
        write_report(self._outcome, self, path, include=include, alpha=alpha, convention=convention)

    def plot(self, kind: str = "criterion", ax: Any = None) -> Any:
        """Draw a plot, and return its matplotlib Figure.

        Parameters
        ----------
        kind : str
            Against size: "criterion"; "criteria", a panel of four; "cp", with the line Cp = p; "loss", the lack of
            fit; "runners-up", that of every model kept, of which `per_size` keeps more; "coefficients". Also
            "subsets", the terms in the best models; "effects", the prediction against each chosen variable; "forest",
            the chosen coefficients; and "q", the df that BICq chooses.
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure.
        """
        return plots.plot(self._outcome, kind, ax)

    def __repr__(self) -> str:
        return as_text(printout(self._outcome, self._prints_as_r), gap="\n")

    def _repr_html_(self) -> str:
        return as_html(printout(self._outcome, self._prints_as_r))

    if not TYPE_CHECKING:  # It would make every misspelt name type-check.

        def __getattr__(self, name: str) -> Any:
            if name in OF_ONE_MODEL:
                raise AttributeError(f"{name} belongs to the chosen model's statsmodels results: use BestModel.{name}.")
            return object.__getattribute__(self, name)

    def __getstate__(self) -> dict[str, Any]:
        parts = {"model": self.model, "plan": self._outcome.plan, "selection": self._outcome.selection}
        parts |= {"pick": self._outcome.pick} if self._outcome.picked else {}
        return {
            **parts,
            **vars(replace(self._settings, executor=None)),
            "q_level": self._q_level,
            "prints_as_r": self._prints_as_r,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        runtime = Runtime(**{name: state[name] for name in Settings.__dataclass_fields__})
        BestSubsetResults.__init__(self, state["model"], state["plan"], state["selection"], runtime)
        self._outcome = replace(self._outcome, pick=state.get("pick"))
        self._q_level, self._prints_as_r = state["q_level"], state.get("prints_as_r", False)


def results_of(model: Source, decision: Decision, runtime: Runtime) -> BestSubsetResults:
    """This also issues the warnings."""
    selection = with_warnings(decision, model._design, runtime)
    emit(selection.notices)
    return BestSubsetResults(model, decision.plan, selection, runtime, adapted=decision.problem)
