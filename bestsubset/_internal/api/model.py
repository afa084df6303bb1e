"""The model class: it checks the arguments, runs a search and returns results."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from ..design import from_arrays, from_formula
from ..design.design import Design
from ..errors import BestSubsetError, emit, listing, one_of, real_number, whole_number
from ..formula.environment import capture_environment
from ..imputation.tables import are_tables, designs_of
from ..models import resolve_family
from ..models.base.covariance import checked_cov_type
from ..models.encoding import problem_of
from ..models.imputed import with_drawn_imputations, with_given_imputations
from ..models.statsmodels import adopt
from ..problem import Problem
from ..runtime import Runtime
from ..search.auto import Auto
from ..selection.default import decide
from ..selection.plan import Plan
from ..storage import stored
from .arguments import resolve_constraints, resolve_criterion, resolve_method, resolve_ridge
from .results import BestSubsetResults, results_of


@stored("BestSubset")
class BestSubset:
    """A regression whose terms are to be chosen.

    Give the data as arrays here, or use `from_formula` or `from_model`. Then call `fit`. Arrays are paired by
    position, and Series whose indexes contradict each other are refused.

    Parameters
    ----------
    endog : array, Series or DataFrame
        The response. Two columns hold successes and failures for a binomial model, or time and status for a Cox model.
        Three columns hold start, stop and status.
    exog : array or DataFrame
        The candidates. The columns of an array are called ``x1``, ``x2`` and so on. Text, boolean and category columns
        are factors. A list of tables holds imputations that were made elsewhere.
    family : str, Cox, Ordinal or a statsmodels family
        The kind of regression: "gaussian" (the default), "binomial", "poisson", "quasibinomial", "quasipoisson",
        "gamma", "inverse_gaussian", "negative_binomial", "ordinal", "multinomial" or "cox". Other programs' names work
        too, such as "normal", "logistic", "probit" and "nominal".
    intercept : bool
        Whether every model has an intercept, as it has by default. A constant column in `exog` is then taken to be it.
    groups : sequence, optional
        A label for each column. Columns that share a label enter and leave together. By default each column is a term.
    weights : array or column name, optional
        Prior weights, as in R: a row's variance is in inverse proportion to its weight. By default all are 1.
    offset : array or column name, optional
        A known part of the linear predictor, such as the log of an exposure. By default there is none.
    freq_weights : array or column name, optional
        How many observations each row stands for, by default one. A table of counts gives the same result as its rows
        written out.
    sampling_weights : array or column name, optional
        Survey or inverse-probability weights, whose unit does not matter. The standard errors and the default criterion
        allow for them. By default all rows are taken to be sampled alike.
    cluster : array, column name or a list of two, optional
        Groups of rows that are not independent. The standard errors and the default criterion allow for them, and
        resampling keeps the groups whole. By default the rows are taken to be independent.
    absorb : column name, a list of them, or an array, optional
        Factors whose fixed effects are in every linear model, without dummies. They take the intercept's place, and
        count in the df but not in the size. In a formula they may follow a bar, as in ``y ~ x | firm + year``. By
        default nothing is absorbed.
    missing : {"drop", "raise", "impute"}
        What happens to a row with a gap. By default it is dropped, and "raise" makes it an error. "impute" fills the
        gaps of the candidates several times, chooses one model for all the imputations, and pools its estimates.

    Examples
    --------
    >>> import bestsubset as bs
    >>> cement = bs.datasets.load("cement")
    >>> bs.BestSubset(cement["y"], cement.drop(columns="y")).fit().selected
    ['x1', 'x2']
    """

    _design: Design
    _problem: Problem
    _cov_type: str | None = None
    """The default of `fit`, if the model came from a fit with robust errors."""

    def __init__(
        self,
        endog: Any,
        exog: Any,
        *,
        family: Any = "gaussian",
        intercept: bool = True,
        groups: Any = None,
        weights: Any = None,
        offset: Any = None,
        freq_weights: Any = None,
        sampling_weights: Any = None,
        cluster: Any = None,
        absorb: Any = None,
        missing: Literal["drop", "raise", "impute"] = "drop",
    ) -> None:
        roles = {
            "weights": weights,
            "offset": offset,
            "freq_weights": freq_weights,
            "sampling_weights": sampling_weights,
            "cluster": cluster,
            "absorb": absorb,
        }
        # A Cox model's baseline hazard stands for an intercept when factors are coded.
        intercept = intercept if resolve_family(family, "plain").allows_intercept else True
        design_of = partial(from_arrays, endog, intercept=intercept, groups=groups, missing=missing, **roles)
        self._read(exog, design_of, family)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        *,
        family: Any = None,
        weights: Any = None,
        offset: Any = None,
        freq_weights: Any = None,
        sampling_weights: Any = None,
        cluster: Any = None,
        absorb: Any = None,
        missing: Literal["drop", "raise", "impute"] = "drop",
        eval_env: Any = 0,
    ) -> BestSubset:
        """Build the model from a formula.

        The arguments `weights`, `offset`, `freq_weights`, `sampling_weights`, `cluster`, `absorb` and `missing` mean
        the same as in `BestSubset`. A column that one of them names is left out of the formula's dot.

        Parameters
        ----------
        formula : str
            The response and the candidates, as in patsy or R, such as ``"log(y) ~ . - id + a:b"``. A dot stands for all
            other columns. The formula is run as Python code.
        data : DataFrame, dict of arrays, or an object with ``to_pandas()``
            The table of the variables. A list of such tables holds imputations that were made elsewhere.
        family : str, Cox, Ordinal or a statsmodels family, optional
            The kind of regression, as in `BestSubset`. By default it is Cox for a ``Surv(...)`` response, binomial for
            ``cbind(...)``, and otherwise Gaussian.
        eval_env : int, dict or patsy.EvalEnvironment
            Where the formula's other names are looked up. The default, 0, is the caller, and 1 is the caller's caller.
            A dict gives the names directly.

        Examples
        --------
        >>> import bestsubset as bs
        >>> bs.BestSubset.from_formula("y ~ . - x3 + x1:x2", bs.datasets.load("cement")).terms
        ['x1', 'x2', 'x4', 'x1:x2']
        """
        environment = capture_environment(eval_env, 1)
        roles = {
            "weights": weights,
            "offset": offset,
            "freq_weights": freq_weights,
            "sampling_weights": sampling_weights,
            "cluster": cluster,
            "absorb": absorb,
        }
        model = cls.__new__(cls)
        model._read(data, partial(from_formula, formula, missing=missing, environment=environment, **roles), family)
        return model

    @classmethod
    def from_model(cls, model: Any, *, eval_env: Any = 0) -> BestSubset:
        """Take a statsmodels model as the one with all candidates, with its formula, rows, weights, offset and family.

        Parameters
        ----------
        model : a statsmodels model or its results
            Any model that has a likelihood will do. One for which there is no compiled family, such as `MixedLM` or
            `BetaModel`, is fitted again for each subset that the search cannot rule out, and `BestModel` is of its
            class. `GEE`, `QuantReg` and `RLM` have no likelihood, and their terms are chosen by "WaldBIC".
        eval_env : int or patsy.EvalEnvironment
            Where to look up the names that the model does not remember, as in `from_formula`.

        Examples
        --------
        >>> import bestsubset as bs
        >>> import statsmodels.formula.api as smf
        >>> full = smf.ols("y ~ x1 + x2 + x3 + x4", bs.datasets.load("cement")).fit()
        >>> bs.BestSubset.from_model(full).fit().selected
        ['x1', 'x2']
        """
        search = cls.__new__(cls)
        design, family, search._cov_type = adopt(model, capture_environment(eval_env, 1))
        search._adopt(design, family)
        return search

    def _read(self, data: Any, design_of: Callable[..., Design], family: Any) -> None:
        if family is not None:
            known = resolve_family(family)
            fixes_variance = known.mean_range[0] == 0 and not (known.has_dispersion or known.free_scale)
            design_of = partial(design_of, may_saturate=fixes_variance)
        if not are_tables(data):
            self._adopt(design_of(data), family)
            return
        designs = designs_of(data, design_of)
        self._adopt(designs[0], family)
        designs = [replace(design, intercept=self._design.intercept) for design in designs]
        self._design, self._problem = with_given_imputations(designs, self._problem)

    def _imputed(self, count: int | None, seed: int) -> BestSubset:
        """The model itself, or a copy of it whose gaps are imputed."""
        count = None if count is None else whole_number("imputations", count, 2)
        known = self._problem.imputations
        if known is not None and known.seed is None and count not in (None, len(known)):
            raise BestSubsetError(f"imputations={count}, but the data are {len(known)} completed tables.")
        if count is not None and not self._design.imputes:
            raise BestSubsetError('imputations is for a model that was made with missing="impute".')
        if not self._design.gaps or (known is not None and known.seed is None):
            return self
        model = copy.copy(self)
        model._design, model._problem = with_drawn_imputations(self._design, self._problem, count, seed)
        return model

    def _adopt(self, design: Design, family: Any) -> None:
        family = resolve_family(family, design.response.kind).for_design(design)
        if not family.allows_intercept:
            design = replace(design, intercept=False)
        self._design = design
        self._problem, self._response_remark = problem_of(design, family)
        emit(design.notices)

    @property
    def terms(self) -> list[str]:
        """The labels of the candidate terms, in formula order."""
        return list(self._design.terms)

    def fit(
        self,
        criterion: Any = None,
        *,
        method: Any = "auto",
        top: int = 5,
        within: float | None = None,
        per_size: int = 1,
        min_size: int = 0,
        max_size: int | None = None,
        force_in: Iterable[str] = (),
        exclusive: Iterable[Iterable[str]] = (),
        at_most: Mapping[Any, int] | None = None,
        at_least: Mapping[Any, int] | None = None,
        hierarchy: bool | Mapping[str, Iterable[str]] = True,
        prove: Literal["auto", "sizes", "top"] = "auto",
        ridge: float | Literal["cv"] = 0.0,
        cov_type: str | None = None,
        imputations: int | None = None,
        time_limit: float | None = None,
        n_jobs: int | None = None,
        executor: Any = None,
        progress: bool | None = None,
        seed: int | np.random.Generator = 0,
    ) -> BestSubsetResults:
        """Search for the best models, and return the results.

        The rules on terms, from `min_size` to `hierarchy`, take the labels in `terms` and hold in every search. A model
        that keeps them is called admissible. Rules that contradict each other are an error.

        Parameters
        ----------
        criterion : str or object, optional
            What the models are compared by. The default is BIC, unless the data call for another criterion; the summary
            says which, and why. The names, in any letter case, are "AIC", "AICc", "BIC", "BICc", "BICg", "BICq",
            "EBIC", "SIC", "QAIC", "QAICc", "QBIC", "WaldAIC", "WaldBIC", "Cp", "adjR2", "PRESS", "CV" and "LOOCV". An
            object such as `BICq`, `Penalty` or `KFold` carries its own settings.
        method : str or object
            The search. The default, "auto", is "exhaustive" for at most 60 seconds where a proof is within reach, and
            the best heuristic elsewhere. "exhaustive" (branch and bound) and "enumerate" (every subset) prove their
            answer. "forward", "backward", "seqrep", "stepwise", "pdas", "gpdas", "splicing" and "hybrid" do not. An
            object such as `Stepwise` or `Splicing` carries its own settings.
        top : int
            How many of the best models overall to keep for `BestModels`, by default five.
        within : float, optional
            Keep every model whose criterion is at most so far above the best, in place of the `top` ones. After an
            exact search that set is proven complete. If it is too large to keep, the call is refused with the count so
            far.
        per_size : int
            How many models of each size to keep for `path` and `comparison`, by default one.
        min_size : int
            The fewest terms that a model may have, forced ones included. The default is 0.
        max_size : int, optional
            The most terms that a model may have, forced ones included. By default an exact search is limited only by
            the data, and each heuristic has a limit of its own. With more columns than rows, the default criterion
            allows about n / log n terms beyond the forced ones.
        force_in : list of str
            Terms that are in every model, and count towards its size. By default there are none.
        exclusive : list of lists of str
            Of each list, at most one term may enter. By default any terms may enter together.
        at_most : mapping, optional
            With ``{("a", "b", "c"): 2}``, a model has at most two of these terms. By default there is no such limit.
        at_least : mapping, optional
            With ``{("a", "b", "c"): 1}``, a model has at least one of these terms. By default there is no such limit.
        hierarchy : bool or mapping
            By default an interaction enters only with those of its lower-order terms that are candidates. False lifts
            that rule. A mapping adds to it: with ``{"a": ["b"]}``, the term a enters only with b.
        prove : {"auto", "sizes", "top"}
            How much an exact search proves. "top" stops once the best models overall are proven, which is often far
            quicker; the other sizes then hold the best found. "sizes" goes on to prove the best of every size. The
            default, "auto", gives the sizes a few seconds more, and says which are left. With a `method`, a
            `time_limit` or an `executor`, "auto" means "sizes".
        ridge : float or "cv"
            How strongly to shrink the coefficients of a linear, generalised linear or Cox model. The default, 0, does
            not shrink them. The deviance gains `ridge` times the sum of their squares, for centred columns of unit
            length. "cv" chooses the strength and the size together. With a ridge the default criterion is ten-fold
            cross-validation, and there are no standard errors or p-values.
        cov_type : str, optional
            The kind of standard errors: "nonrobust", "HC0" to "HC3", "HAC", "survey" or "cluster". The Wald criteria
            and stepwise tests use it too. By default they are the kind that the clusters or the sampling weights need,
            or that of the fit given to `from_model`, and otherwise "nonrobust".
        imputations : int, optional
            How many imputations are drawn under ``missing="impute"``, by default 20.
        time_limit : float, optional
            The seconds after which the best model found is returned, with a `NotProvenWarning`. By default only the
            method "auto" has a limit.
        n_jobs : int, optional
            The number of threads, by default one for each core that this process may use.
        executor : dask.distributed.Client or concurrent.futures.Executor, optional
            Where to run resampling and the subtrees of a large exact search. By default all runs in this process.
        progress : bool, optional
            Whether to show a progress bar. By default one appears after two seconds, in a terminal or a notebook.
        seed : int or numpy.random.Generator
            The seed of imputation, cross-validation and the stochastic searches. The default is 0, so a call gives the
            same result each time.

        Examples
        --------
        >>> import bestsubset as bs
        >>> model = bs.BestSubset.from_formula("y ~ .", bs.datasets.load("cement"))
        >>> model.fit("AIC", force_in=["x4"], max_size=2).selected
        ['x1', 'x4']
        """
        runtime = Runtime.checked(n_jobs=n_jobs, executor=executor, time_limit=time_limit, progress=progress, seed=seed)
        one_of("prove", prove, ["auto", "sizes", "top"])
        search = resolve_method(method)
        if prove == "auto" and not (isinstance(search, Auto) and time_limit is None and executor is None):
            prove = "sizes"
        if prove == "top" and isinstance(search, Auto):
            search = Auto(reaches_as_for_top=True)
        strength, chooses_ridge = resolve_ridge(ridge, cov_type, self._design, self._problem)
        plan = Plan(
            criterion=resolve_criterion(criterion, search, self._design, self._problem),
            is_default=criterion is None,
            method=search,
            constraints=resolve_constraints(self._design, force_in, exclusive, hierarchy, at_most, at_least),
            top=whole_number("top", top, 1),
            within=None if within is None else real_number("within", within, 0),
            per_size=whole_number("per_size", per_size, 1),
            min_size=whole_number("min_size", min_size, 0),
            max_size=None if max_size is None else whole_number("max_size", max_size, 0),
            prove=prove,
            ridge=strength,
            chooses_ridge=chooses_ridge,
            cov_type=checked_cov_type(self._cov_type if cov_type is None else cov_type, self._problem),
        )
        if plan.max_size is not None and plan.min_size > plan.max_size:
            raise BestSubsetError(f"min_size={plan.min_size} is greater than max_size={plan.max_size}.")
        model = self._imputed(imputations, runtime.seed)
        model._check_forced(plan)
        return results_of(model, decide(plan, model._problem, runtime), runtime)

    def _check_forced(self, plan: Plan) -> None:
        forced = plan.constraints.forced
        is_shrunk = plan.ridge or plan.chooses_ridge  # A ridge tells any columns apart.
        if forced and not is_shrunk and self._problem.family.deviance(self._problem, forced) == np.inf:
            raise BestSubsetError(
                f"The terms in force_in ({listing([self._design.terms[term] for term in forced])}) are linearly "
                "dependent, and one adds nothing to the others, so no model can hold them all. Force fewer terms."
            )

    def __repr__(self) -> str:
        problem = self._problem
        return (
            f"<BestSubset: {self._design.response.label}, {problem.family.name}, "
            f"{problem.n_terms:,} terms, {problem.n_rows:,} rows>"
        )
