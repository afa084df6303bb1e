"""Estimators without a likelihood: GEE, quantile regression and M-estimators.

They have estimates and a covariance, which is all that a Wald criterion needs. Each fit is statsmodels' own.
"""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cityblock

from ...design.design import Response
from ...errors import BestSubsetError, BestSubsetWarning
from ...kernels.fitter import Fitter
from ...problem import Encoded, Family, Problem
from ...storage import stored
from ...typing import Floats
from ..base.anova import TermTests
from ..base.covariance import NONROBUST
from ..base.fit import DEPENDENT_COLUMNS, Fit, NoFitError
from ..base.presentation import Presentation
from ..linear.family import Gaussian
from .constructor import ModelConstructor
from .quiet import quietly

Options = dict[str, Any]


@stored("EstimatorFamily")
@dataclass(frozen=True, eq=False)
class EstimatorFamily(Family):
    blueprint: ModelConstructor
    options: Mapping[str, Any] = field(default_factory=dict)
    """The arguments of the class's `fit`."""
    means: Family = field(default_factory=Gaussian)
    """The family whose link, range and losses apply to the predictions."""
    cov_type: str = NONROBUST
    """Our name for the errors that the class's `fit` gives."""

    has_likelihood = False

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.blueprint.name

    @property
    def link(self) -> str:  # type: ignore[override]
        return self.means.link

    @property
    def ratio_name(self) -> str | None:  # type: ignore[override]
        return self.means.ratio_name

    @property
    def mean_range(self) -> tuple[float, float]:
        return self.means.mean_range

    def encode(self, response: Response, weights: Floats | None) -> Encoded:
        return Gaussian().encode(response, weights)

    def mean(self, linear: Floats) -> Floats:
        return self.means.mean(linear)

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        return self.means.unit_deviance(y, mean)

    def loglik(self, problem: Problem, deviance: Floats) -> Floats:
        return np.full(np.shape(deviance), np.nan)

    def fitter(self, problem: Problem) -> Fitter:
        return _EstimatorFitter(problem)

    def check_resampling(self) -> None:
        self.blueprint.check_resampling()

    def results(self, problem: Problem, endog: Any, exog: Any) -> Any:
        """The class's own fit to the problem's rows."""
        with quietly():
            return self._model(problem, endog, exog).fit(**self.options)

    def _model(self, problem: Problem, endog: Any, exog: Any) -> Any:
        return self.blueprint.model(endog, exog, problem.offset)

    def like(self, given: Any, problem: Problem) -> tuple[EstimatorFamily, tuple[BestSubsetWarning, ...]]:
        """The family with the options of a given fit.

        Results record only some of the arguments of `fit`. The others are those that give the same results again.
        """
        guesses = [replace(self, options=options) for options in _possible_options(given)]
        for guess in guesses:
            with suppress(np.linalg.LinAlgError, ValueError):
                again = guess.results(problem, problem.y, given.model.exog)
                if np.allclose([again.params - given.params, again.bse - given.bse], 0, atol=1e-4 * given.bse):
                    return guess, ()
        message = (
            f"The {self.name} fit had options that its results do not record, such as a limit on the iterations. The "
            "search uses statsmodels' defaults for those, so its full model differs from the one given."
        )
        return guesses[0], (BestSubsetWarning(message),)


@stored("GEEFamily")
@dataclass(frozen=True, eq=False, kw_only=True)
class GEEFamily(EstimatorFamily):
    """The groups are the problem's clusters, so that resampling can draw them."""

    correlation: ModelConstructor
    """Makes the working correlation. Each fit needs a new one, because it keeps that fit's estimates."""

    @classmethod
    def of(cls, model: Any, means: Family, cov_type: str) -> GEEFamily:
        by_row = {"weights": model.weights, "dep_data": model.dep_data}
        # Without `time`, statsmodels numbers the rows of each group.
        if any(not np.array_equal(np.ravel(times), np.arange(len(times))) for times in model.time_li):
            by_row["time"] = model.time
        by_row = {name: np.array(values) for name, values in by_row.items() if values is not None}
        settings = {"family": model.family, "update_dep": model.update_dep, **by_row}
        kind, given = type(model.cov_struct), vars(model.cov_struct)
        own = {name: given[name] for name in inspect.signature(kind).parameters if name in given}
        if getattr(own.get("dist_func"), "__module__", "").startswith("statsmodels."):
            # The default distance is the same as this one, but it is a local function, which cannot be stored.
            own["dist_func"] = cityblock
        constructor = ModelConstructor(type(model), settings, tuple(by_row))
        return cls(constructor, means=means, cov_type=cov_type, correlation=ModelConstructor(kind, own))

    def _model(self, problem: Problem, endog: Any, exog: Any) -> Any:
        correlation = self.correlation.kind(**self.correlation.settings)
        settings = {**self.blueprint.settings, "groups": problem.clusters, "cov_struct": correlation}
        return replace(self.blueprint, settings=settings).model(endog, exog, problem.offset)


def _possible_options(given: Any) -> Iterator[Options]:
    """The arguments of `fit` that could have made these results, the likeliest first."""
    choices: dict[str, tuple[Any, ...]]
    if hasattr(given, "q"):
        choices = {
            "q": (given.q,),
            "kernel": ("epa", "gau", "biw", "cos", "par"),
            "bandwidth": ("hsheather", "bofinger", "chamberlain"),
            "vcov": ("robust", "iid"),
        }
    elif hasattr(given, "fit_options"):
        from statsmodels.robust.scale import HuberScale

        known = given.fit_options
        scales = ("mad", HuberScale()) if isinstance(known["scale_est"], str) else (known["scale_est"],)
        choices = {"cov": (known["cov"],), "conv": (known["conv"],), "scale_est": scales, "update_scale": (True, False)}
    else:
        choices = {"cov_type": (given.cov_type,), "scale": (None, "X2", float(given.scale)), "ddof_scale": (None, 0)}
    return (dict(zip(choices, values, strict=True)) for values in itertools.product(*choices.values()))


class EstimatorFit(Fit, family=EstimatorFamily):
    fitted_name = "Fitted value"
    residual_name = "Residual"
    lacks_residuals = "The residuals are not checked, since this estimator assumes no distribution for them."

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        family = problem.family
        assert isinstance(family, EstimatorFamily)
        self.family, self.deviance = family, np.nan
        if problem.n_columns and problem.reduction.rank < problem.n_columns:
            raise NoFitError(DEPENDENT_COLUMNS)
        self.params, self.inverse_information = np.empty(0), np.empty((0, 0))
        if self.exog.shape[1]:
            try:
                self.results = family.results(problem, problem.y, self.exog)
            except (np.linalg.LinAlgError, ValueError) as error:
                raise NoFitError(f"{family.name}.fit failed: {error}") from None
            if self.results is None or not np.isfinite(self.results.params).all():
                raise NoFitError(f"{family.name}.fit found no estimates.")
            self.params, self.uses_t = np.asarray(self.results.params), bool(self.results.use_t)
            self._read_covariance()

    def _read_covariance(self) -> None:
        self.inverse_information = np.asarray(self.results.cov_params())

    def own_covariance(self, kind: str) -> tuple[Floats, str] | None:
        name = self.family.name
        if kind != self.family.cov_type:
            if kind == NONROBUST:  # A GEE has these errors too.
                return None
            raise BestSubsetError(
                f"The standard errors of a {name} model are those of its own fit, so it takes no cov_type. Choose "
                f"them in {name}.fit, and give its results to from_model."
            )
        matrix = np.asarray(self.results.cov_params()) if len(self.params) else self.inverse_information
        return matrix, f"Standard errors are those of statsmodels' {name}."


class GEEFit(EstimatorFit, family=GEEFamily):
    """Its scores let the Wald criterion use the jackknife over the groups, as for any other clustered fit."""

    def _read_covariance(self) -> None:
        self.dispersion = float(self.results.scale)
        self.inverse_information = np.asarray(self.results.cov_naive) / self.dispersion

    @cached_property
    def scores(self) -> Floats:
        model, scores = self.results.model, np.zeros_like(self.exog)
        for group, (label, (mean, linear)) in enumerate(zip(model.group_labels, model.cached_means, strict=True)):
            rows, spread = model.group_indices[label], np.sqrt(model.family.variance(mean))
            residuals = (self.problem.y[rows] - mean) * (1 if model.weights is None else model.weights[rows])
            (whitened,) = model.cov_struct.covariance_matrix_solve(mean, group, spread, (residuals,))
            scores[rows] = model.mean_deriv(self.exog[rows], linear) * whitened[:, None]
        return scores


class _EstimatorFitter(Fitter):
    """It gives estimates alone. Having no deviances, it serves no search."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.param_starts, problem.layout.n_leading)
        self._problem = problem

    def estimate(self, terms: Sequence[int]) -> tuple[float, Floats, Floats]:
        part = self._problem.on_terms(terms)
        try:
            fit = Fit.of(part)
        except NoFitError:
            unknown = np.full(part.layout.size(part.n_columns), np.nan)
            return np.inf, unknown, unknown
        return np.nan, fit.params, fit.dispersion * fit.inverse_information.diagonal()


class EstimatorPresentation(Presentation, family=EstimatorFamily):
    family: EstimatorFamily
    bestglm_engine = None

    def describe(self) -> str:
        family = self.family
        if isinstance(family, GEEFamily):
            correlation = family.correlation.name.lower()
            return f"GEE, {Presentation(replace(self.problem, family=family.means)).describe()}, {correlation}"
        if "M" in family.blueprint.settings:
            return f"robust linear, {type(family.blueprint.settings['M']).__name__}"
        return f"quantile regression, q = {family.options.get('q', 0.5):g}"

    def fit_figures(self, fit: Fit, null_deviance: float) -> dict[str, float]:
        return {}

    def anova_table(self, found: TermTests) -> pd.DataFrame:
        return pd.DataFrame({"df": found.df, **found.tests}, found.labels)
