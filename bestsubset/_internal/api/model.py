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

    Parameters
    ----------
    endog : array, Series or DataFrame
        The response. Two columns hold successes and failures for a binomial model, time and status for a Cox model.
        Three hold start, stop and status.
    exog : array or DataFrame
        The candidates. An array's are called ``x1``, ``x2``, ... Text, boolean and category columns are factors. A
        list of tables holds imputations that were made elsewhere.
    family : str, Cox, Ordinal or a statsmodels family
        "gaussian", "binomial", "poisson", "quasibinomial", "quasipoisson", "gamma", "inverse_gaussian",
        "negative_binomial", "ordinal", "multinomial" or "cox".
    intercept : bool
        Whether every model has an intercept. A constant column in `exog` is then taken to be it.
    groups : sequence, optional
        A label for each column. Columns that share a label enter and leave together.
    weights, offset : array or column name, optional
        Prior weights, as in R, and a known part of the linear predictor.
    freq_weights : array or column name, optional
        How many observations each row stands for. A table of counts gives the result of its rows written out.
    sampling_weights : array or column name, optional
        Survey or inverse-probability weights. Their unit does not matter. The errors and the default criterion allow
        for them.
    cluster : array, column name or a list of two, optional
        Groups of rows that are not independent. The errors and the default criterion allow for them, and resampling
        keeps the groups whole.
    absorb : column name, a list of them, or an array, optional
        Factors whose fixed effects are in every linear model, without dummies. They take the intercept's place, and
        count in the df but not in the size. In a formula they may follow a bar, as in ``y ~ x | firm + year``.
    missing : {"drop", "raise", "impute"}
        What happens to a row with a gap. "impute" fills the gaps of the candidates several times, chooses one model for
        all the imputations, and pools its estimates.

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

        Parameters
        ----------
        formula : str
            As in patsy or R, such as ``"log(y) ~ . - id + a:b"``. It is run as Python code.
        data : DataFrame, dict of arrays, or an object with ``to_pandas()``
            Or a list of such tables, each an imputation that was made elsewhere.
        family : str, Cox, Ordinal or a statsmodels family, optional
            By default Cox for a ``Surv(...)`` response, binomial for ``cbind(...)``, and otherwise Gaussian.
        weights, offset, freq_weights, sampling_weights, cluster, absorb, missing
            As in `BestSubset`.
        eval_env : int or patsy.EvalEnvironment
            Where the formula's other names are looked up: 0 is the caller, 1 the caller's caller.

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
            Any that has a likelihood. One for which there is no compiled family, such as `MixedLM` or `BetaModel`, is
            fitted again for each subset that the search cannot rule out, and `BestModel` is of its class. `GEE`,
            `QuantReg` and `RLM` have no likelihood, and their terms are chosen by "WaldBIC".
        eval_env : int or patsy.EvalEnvironment
            As in `from_formula`, for names that the model does not remember.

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

    def _read(self, data: Any, design_of: Callable[[Any], Design], family: Any) -> None:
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
        """Search for the best models.

        Parameters
        ----------
        criterion : str or object, optional
            "AIC", "AICc", "BIC", "BICc", "BICg", "BICq", "EBIC", "SIC", "QAIC", "QAICc", "QBIC", "WaldAIC", "WaldBIC",
            "Cp", "adjR2", "PRESS", "CV" or "LOOCV", in any letter case; or an object with its settings, such as `BICq`,
            `Penalty` or `KFold`. By default BIC, unless the data call for another: the summary says which, and why.
        method : str or object
            "exhaustive" (branch and bound) and "enumerate" (every subset) prove their answer. "forward", "backward",
            "seqrep", "stepwise", "pdas", "gpdas", "splicing" and "hybrid" do not. "auto" is "exhaustive" for at most
            60 seconds where a proof is within reach, and the best heuristic elsewhere.
        top, per_size : int
            How many models to keep overall, and of each size.
        within : float, optional
            Keep every model whose criterion is at most so far above the best, in place of the `top` ones.
        min_size, max_size : int
            Limits on the number of terms, forced ones included.
        force_in : list of str
            Terms that are in every model.
        exclusive : list of lists of str
            Of each list, at most one term may enter.
        at_most, at_least : mapping, optional
            ``{("a", "b", "c"): 2}`` limits how many of these terms a model has.
        hierarchy : bool or mapping
            Whether an interaction needs its lower-order terms. ``{term: [terms it needs]}`` adds rules to those.
        prove : {"auto", "sizes", "top"}
            "top" stops once the best models overall are proven. The other sizes then hold the best found. "sizes" goes
            on to prove the best of every size. "auto" does so for a few seconds more, and says which sizes are left;
            with a `method`, a `time_limit` or an `executor` it is "sizes".
        ridge : float or "cv"
            Shrinks the coefficients of a linear, generalised linear or Cox model: its deviance gains `ridge` times the
            sum of their squares, for centred columns of unit length. "cv" chooses the strength and the size together.
            The default criterion is then ten-fold cross-validation, and there are no standard errors or p-values.
        cov_type : {"nonrobust", "HC0", "HC1", "HC2", "HC3", "HAC", "survey", "cluster"}, optional
            The kind of standard errors, by default those that the clusters or the sampling weights need, or those of
            the fit given to `from_model`. The Wald criteria and stepwise tests go by it.
        imputations : int, optional
            How many are drawn under ``missing="impute"``: by default 20.
        time_limit : float, optional
            Seconds, after which the best found is returned with a `NotProvenWarning`.
        n_jobs : int, optional
            Threads. By default one for each core that this process may use.
        executor : dask.distributed.Client or concurrent.futures.Executor, optional
            Runs resampling and the subtrees of a large exact search.
        progress : bool, optional
            By default a bar appears after two seconds, in a terminal or a notebook.
        seed : int or numpy.random.Generator
            For imputation, cross-validation and the stochastic searches.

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
