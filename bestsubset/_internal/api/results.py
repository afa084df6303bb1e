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
from ..analysis.prediction import predictions
from ..analysis.survival import survival
from ..analysis.uncertainty.averaging import average
from ..analysis.uncertainty.bootstrap import bootstrap
from ..analysis.uncertainty.q_calibration import calibrate
from ..analysis.uncertainty.split import split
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

    `BestSubset.fit` and `bestglm` return these results. `BestModel`, `BestModels`, `Subsets`, `qTable`, `Bestq`,
    `Title` and `ModelReport` are named as in R's bestglm, and the other members follow statsmodels. Each member is
    computed on first use.

    Results can be pickled and loaded in another process, with the functions that the formula calls. A pickle holds the
    data, but not the `executor`. Loading a pickle runs code, so load only those that you trust.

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
        """The chosen model as statsmodels results, fitted to the rows of the search.

        It predicts from raw variables, and so does any result that you make from it with `get_robustcov_results` or
        `model.fit`. Its `model.formula` and `model.data.frame` are set, and it can be pickled.

        With an offset, a linear model's `endog` is the response less the offset. Fitted values and predictions have the
        offset added back. `remove_data()` removes everything that has an entry for each row, but a Cox model keeps its
        baseline hazard, and so the times of its events.
        """
        return self._outcome.refit(self._outcome.chosen.terms)

    @cached_property
    def Subsets(self) -> pd.DataFrame:
        """A DataFrame with the best model of each size: a boolean for each term, `logLikelihood` and the criterion.

        If a term has the name of one of the table's own columns, such as `BIC`, the table's column becomes `BIC_`. A
        notebook shows the booleans as marks, except in a slice or a copy.
        """
        emit(unproven_rows(self._outcome, of_q_table=False))
        return with_marks(tables.subsets(self._outcome))

    @cached_property
    def BestModels(self) -> pd.DataFrame:
        """A DataFrame with the best models overall, by rank: a boolean for each term, and `Criterion`.

        It holds the `top` models of `fit`, or those `within` a distance of the best. Under the posterior of the hybrid
        search it also has `Probability`, which is the `probability` of `path`.
        """
        return with_marks(tables.best_models(self._outcome))

    @cached_property
    def qTable(self) -> pd.DataFrame:
        """A DataFrame that shows how the choice of BICq depends on q.

        It has a row for each df `k` that some q chooses, with the log-likelihood `LogL`. The values of q from `q1` to
        `q2` choose that row.
        """
        emit(unproven_rows(self._outcome, of_q_table=True))
        return qtable.hull(self._outcome).table()

    @cached_property
    def Bestq(self) -> pd.DataFrame:
        """A DataFrame with the rows of `qTable` that bestglm's rules BICq1 and BICq2 pick.

        Both rules hold the chance of overfitting near 1 - `qLevel`, which is 0.01 unless `bestglm` was given another.
        """
        emit(unproven_rows(self._outcome, of_q_table=True))
        return qtable.hull(self._outcome).best(self._q_level)

    @cached_property
    def Title(self) -> str:
        """Two lines of text that name the criterion, and the values of q for which BICq agrees with it."""
        return qtable.title(self._outcome)

    @cached_property
    def ModelReport(self) -> ModelReport:
        """The facts that bestglm reports, which you can read by attribute or by name.

        `NullModel` holds the `deviance` and the `df` of the model without terms. `NumDF` has the df of each candidate,
        and `Bestk` is the number of terms chosen. The flags are `LEAPSQ`, `glmQ`, `gaussianQ`, `CategoricalQ` and
        `IncludeInterceptQ`.
        """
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
        """The two-sided p-values of `params`. They are optimistic, because the same rows chose the model."""
        return inference.coefficients(self._outcome)["pvalue"].rename(None)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return Wald intervals of level 1 - `alpha`. As in statsmodels, the columns 0 and 1 hold the limits.

        They take no account of the selection. `selective_inference` and `split_inference` give intervals that do.
        """
        return inference.coefficients(self._outcome, alpha)[["lower", "upper"]].set_axis([0, 1], axis=1)

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance of `params`, from which `bse`, the reports and `BestModel` take their errors."""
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

        A model is admissible if it keeps the rules and the limits on size that `fit` was given. Where a likelihood
        can have several peaks, the proof assumes that each fit has reached the highest, and the printout says so.
        """
        return self._outcome.choice_proven

    @cached_property
    def path(self) -> pd.DataFrame:
        """A DataFrame with a row for each model kept, ordered by size and then by `place` within the size.

        `n_terms`, `df` and `terms` describe the model. `deviance`, `llf` (with all constants) and `criterion` measure
        it. Linear models add `rsquared`, `rsquared_adj` and `cp`, which is NaN if the full model leaves no df.

        `proven` says whether the best of that size is proven. No model of a size scores better than its `bound`. The
        bound is infinite where nothing is known, and NaN under cross-validation and under the criteria of "hybrid" and
        "gpdas".

        The hybrid search adds `probability`, a model's share of the posterior of the models kept. The models that were
        not kept are left out of that total, so it overstates the model's posterior probability. `average` gives the
        share among all admissible models.
        """
        return tables.path(self._outcome)

    @cached_property
    def coef_path(self) -> pd.DataFrame:
        """A DataFrame with the coefficients of the best model of each size.

        A coefficient is 0 where the model lacks it. Columns that no such model uses are left out.
        """
        return tables.coef_path(self._outcome)

    @cached_property
    def steps(self) -> pd.DataFrame:
        """A DataFrame with a row for each step of a stepwise search.

        Its columns are `action` ("+" or "-"), `term`, `criterion` and `pvalue`.
        """
        if (table := tables.step_table(self._outcome)) is None:
            method = self._outcome.findings.method
            raise BestSubsetError(f'The {method} search has no table of steps. Fit with method="stepwise".')
        return table

    @cached_property
    def fold_errors(self) -> pd.DataFrame:
        """A DataFrame with the cross-validation error of each size (rows) in each fold (columns)."""
        return tables.fold_errors(self._outcome)

    def comparison(self, models: str = "sizes", convention: str = "textbook") -> pd.DataFrame:
        """Compare the models kept by all the usual measures.

        Parameters
        ----------
        models : {"sizes", "top"}
            The default, "sizes", compares the models of `path`. "top" compares those of `BestModels`.
        convention : {"textbook", "R", "statsmodels", "bestglm"}
            Whose constants `logLik`, `AIC`, `AICc` and `BIC` have. The default is "textbook", where a linear model's
            AIC is n log(SSE/n) + 2p, p counts the intercept, and other families follow R. "bestglm", which the search,
            `Subsets` and `BestModels` use, does not count the intercept. "statsmodels" and "R" take -2 logLik + 2p, and
            R also counts the variance in p.

        Returns
        -------
        DataFrame
            A row for each model gives its `size` in terms, its `df`, and its `terms`, which print as marks.

            A linear model has `SSE`, `S`, `R2`, `adjR2`, `PRESS`, `predR2` and `Cp`, and other families have
            `deviance`. `S` is the residual standard error. `predR2` is R² with each row predicted from the others; it
            ignores the selection, which `validate` repeats. Then come `logLik`, `AIC`, `AICc` and `BIC`. A quasi family
            has `QAIC`, `QAICc` and `QBIC` instead, which are the same under every convention.

            If the fit's criterion gives weights, `delta` is its distance from the best in the table. `weight` is the
            model's share of exp(-criterion / 2) among all admissible models, as in `average`. On many terms that share
            takes some seconds.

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
        """Predict from the chosen model, with the formula's transforms and offset.

        Parameters
        ----------
        new : DataFrame, dict or array, optional
            The rows to predict, by default those of the search. Only the chosen variables and the offset are needed.
        which : {"mean", "linear", "class", "survival"}
            The default, "mean", is on the scale of the response, and for a Cox model it is the relative hazard. A mean
            outside the family's range comes with a warning. "linear" is the linear predictor, and "class" is the
            likeliest class. "survival" is a Cox model's probability of no event up to each of `times`, as from R's
            `survfit`. New rows then need their strata.
        times : float or list of float, optional
            The times for "survival". Beyond the last time of follow-up the curve stays level, with a warning.

        Returns
        -------
        Series or DataFrame
            The predictions have the index of `new`. A row with a gap gives NaN, unless the data were imputed: the gap
            is then predicted from the row's other candidates. The probabilities of an ordinal or a multinomial model
            have a column for each class, and survival has a column for each time.
        """
        if times is not None or (isinstance(which, str) and which == "survival"):
            return survival(self._outcome, new, which, times)
        return predictions(self._outcome, new, which)

    def refit(self, model: int | str | Iterable[str]) -> Any:
        """Return the statsmodels results of another model, fitted to the rows of the search.

        Parameters
        ----------
        model : int or list of str
            A size stands for the best model with so many terms. A list gives the labels of the terms.
        """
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
        """Return the results under another criterion, or for a model that you pick by its size, rank or terms.

        Parameters
        ----------
        criterion : str or object, optional
            Any criterion that `fit` takes. The search is repeated only if it must be. By default a pick keeps the
            present criterion, and a call without a pick takes the default criterion of `fit`.
        size : int, optional
            Pick the best model with so many terms.
        rank : int, optional
            Pick this row of `BestModels`, counted from 1.
        terms : list of str, optional
            Pick the model with these terms, whether the search kept it or not.

        Returns
        -------
        BestSubsetResults
            After a pick the tables of the search stay the same. The coefficients, tests and predictions are those of
            your model, and the reports say that you picked it.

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
            # Only cross-validation can choose the strength of a ridge, so another criterion keeps the present one.
            plan = replace(plan, chooses_ridge=False)
        # The earlier models cannot serve if the default rescaled the weights, or took them for frequencies.
        read = earlier.problem
        is_reweighted = read.weights is not problem.weights or read.nobs != problem.nobs
        if plan.is_default or plan.chooses_ridge or is_reweighted:
            return decide(plan, problem, runtime)
        problem = plan.adapted(problem)
        return Decision(plan, problem, plan.select_again(problem, earlier.selection, runtime))

    def anova(self, kind: str = "sequential") -> pd.DataFrame:
        """Return the analysis of variance, or of deviance, of the chosen model.

        The tests are F tests where a dispersion is estimated, and chi-squared tests elsewhere. With robust or clustered
        errors they are Wald tests from that covariance.

        Parameters
        ----------
        kind : {"sequential", "drop"}
            The default, "sequential", tests each term after those before it in the formula. "drop" tests each term
            after all the others, except the interactions that contain it (type II).
        """
        return inference.anova(self._outcome, kind)

    def ratios(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the chosen model's odds, rate or hazard ratios, with Wald intervals of level 1 - `alpha`.

        The columns of a spline or a polynomial have none. ``plot("effects")`` draws their curve.
        """
        outcome = self._outcome
        return inference.ratios(inference.coefficients(outcome, alpha), outcome.problem)[~in_curves(outcome)]

    def to_dict(self) -> dict[str, Any]:
        """Return the results as plain data for `json.dumps`, with None in place of infinity and NaN.

        The key `format` rises only if another key is removed or changes its meaning. `likelihood_ratio` tests the
        chosen model against the one without terms. Its statistic is twice the gain in log-likelihood, which for a
        linear model is n log(RSS₀/RSS).
        """
        return export.to_dict(self._outcome)

    def average(
        self, within: float | None = None, cumulative: float | None = None, conditional: bool = False
    ) -> AverageResults:
        """Average the admissible models with the weights exp(-criterion / 2).

        The models are summed if a few seconds can be proven to cover 99% of the weight. Otherwise they are sampled,
        with the seed of `fit`, and the result states its simulation error. That holds after a heuristic search too.
        Under a Wald criterion the weights come from the Wald statistics, and the estimates from the ordinary fits.

        Parameters
        ----------
        within : float, optional
            Take only the models whose criterion is at most so far above the best. By default there is no such limit.
        cumulative : float, optional
            Take only the fewest models whose weights reach this share, which form a confidence set. By default all
            models count.
        conditional : bool
            Whether to average each coefficient only over the models that have it. By default a model that lacks the
            coefficient counts as zero. Predictions are the same either way.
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
            The number of resamples, by default 1,000.
        seed : int or Generator, optional
            The seed of the draws, by default that of `fit`.
        n_jobs : int, optional
            The number of threads, by default that of `fit`.
        executor : Client or Executor, optional
            Where to run the searches, by default where `fit` ran.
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
            The default, "kfold", is repeated ten-fold cross-validation. "bootstrap" is Harrell's correction for
            optimism, which corrects too little where the candidates are many for the rows.
        repeats : int, optional
            The number of rounds of cross-validation, or of resamples. By default there are as many rounds as predict
            10,000 rows, but 20 at most, or there are 200 resamples.
        seed : int or Generator, optional
            The seed of the draws, by default that of `fit`.
        n_jobs : int, optional
            The number of threads, by default that of `fit`.
        executor : Client or Executor, optional
            Where to run the searches, by default where `fit` ran.
        """
        found = validate(self._outcome, self._settings.runtime(seed, n_jobs, executor), method, repeats)
        emit(found.notices)
        return ValidationResults(self._outcome, found)

    def selective_inference(
        self, sigma: float | None = None, *, n_jobs: int | None = None, executor: Any = None
    ) -> SelectiveResults:
        """Compute p-values and intervals from all rows that are valid given that this model was chosen.

        It needs a linear model, proven best under a criterion with a penalty, Cp or adjusted R². Otherwise use
        `split_inference`.

        Parameters
        ----------
        sigma : float, optional
            The standard deviation of an error of weight 1. By default it is estimated from the full model's residuals.
            If those have fewer than 60 df and there are over 65,536 admissible models, it must be given.
        n_jobs : int, optional
            The number of threads, by default that of `fit`.
        executor : Client or Executor, optional
            Where to run the searches, by default where `fit` ran.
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
            The share of the rows on which the model is selected, by default a half.
        seed : int or Generator, optional
            The seed of the split, by default that of `fit`.
        """
        self._outcome.problem.refuse_ridge("inference from a split")
        found = split(self._outcome, self._settings.runtime(seed), fraction)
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
        """Find by simulation the largest q at which BICq holds a given Type 1 error.

        The error is the chance that BICq picks any term beyond the forced ones, if none is related to the response.

        Parameters
        ----------
        alpha : float
            The Type 1 error, by default 0.05.
        repeats : int
            The number of responses to simulate from the smallest model, by default 1,000.
        seed : int or Generator, optional
            The seed of the draws, by default that of `fit`.
        n_jobs : int, optional
            The number of threads, by default that of `fit`.
        executor : Client or Executor, optional
            Where to run the searches, by default where `fit` ran.
        """
        self._outcome.problem.refuse_ridge("calibrated q", "BICq's prior is for unshrunk coefficients.")
        runtime = self._settings.runtime(seed, n_jobs, executor)
        found = calibrate(self._outcome.problem, self._outcome.plan, runtime, alpha, repeats)
        emit(found.notices)
        return CalibratedQ._of(self._outcome, found)

    def side_by_side(self, models: int | Sequence[int] = 3, *, convention: str = "textbook") -> SideBySide:
        """Make the table of a journal: several models' coefficients and standard errors in columns, their fit below.

        Parameters
        ----------
        models : int or list of int
            How many of `BestModels` to show, by default three, or a list of their ranks.
        convention : {"textbook", "R", "statsmodels", "bestglm"}
            The constants in AIC and BIC, as in `comparison`. The default is "textbook".
        """
        self._outcome.problem.refuse_ridge("table of coefficients with their errors")
        return SideBySide(self._outcome, models, convention)

    def diagnostics(self) -> Diagnostics:
        """Check the chosen model for collinearity, influential rows and broken assumptions. The result prints."""
        return Diagnostics(self._outcome)

    def summary(self, alpha: float = 0.05, *, convention: str = "textbook") -> Summary:
        """Return the report without its plots. It prints, and it can be had as text, HTML, Markdown or LaTeX.

        Parameters
        ----------
        alpha : float
            Intervals have the level 1 - `alpha`, by default 95%.
        convention : {"textbook", "R", "statsmodels", "bestglm"}
            The constants in AIC and BIC, as in `comparison`. The default is "textbook".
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
            Further sections, by default none. Name them: "average", "selective_inference", "split_inference",
            "bootstrap", "validate" or "side_by_side". For other settings, give what the method returns, as in
            ``include=[res.bootstrap(200)]``.
        alpha : float
            The chosen model's intervals have the level 1 - `alpha`, by default 95%.
        convention : {"textbook", "R", "statsmodels", "bestglm"}
            The constants in AIC and BIC, as in `comparison`. The default is "textbook".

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
            The plot to draw:

            - "criterion", the default, draws the criterion against size, and "criteria" draws a panel of four.
            - "cp" draws Mallows' Cp, with the line Cp = p.
            - "loss" draws the lack of fit of the best model of each size. "runners-up" draws that of every model kept,
              and `per_size` in `fit` keeps more.
            - "coefficients" draws each coefficient, times its column's standard deviation, against size.
            - "subsets" marks the terms in the best 25 of the models kept.
            - "effects" draws the prediction against each of up to 30 chosen variables, with the other terms at their
              means. A variable that interacts gets a curve for each of its partner's four commonest levels, or for its
              lower and upper quartiles. A Cox model's hazard is relative to a row at the means.
            - "forest" draws the chosen coefficients or ratios with their 95% intervals. That of a numeric column is for
              one standard deviation.
            - "q" draws the df that BICq chooses for each q.
        ax : matplotlib Axes, optional
            Where to draw, or four Axes for "criteria". By default a new figure is made.
        """
        return plots.plot(self._outcome, kind, ax)

    def __repr__(self) -> str:
        return as_text(printout(self._outcome, self._prints_as_r), gap="\n")

    def _repr_html_(self) -> str:
        return as_html(printout(self._outcome, self._prints_as_r))

    if not TYPE_CHECKING:  # A type checker that saw __getattr__ would accept every misspelt name.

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
    """Make the results of a decision, and issue its warnings."""
    selection = with_warnings(decision, model._design, runtime)
    emit(selection.notices)
    return BestSubsetResults(model, decision.plan, selection, runtime, adapted=decision.problem)
