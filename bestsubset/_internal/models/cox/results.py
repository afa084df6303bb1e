"""A Cox model as statsmodels results.

statsmodels' `PHReg` ignores weights, uses Breslow's rule in its residuals whatever the ties, and lets its cumulative
hazard lag one event behind. The classes here give the figures of R's `coxph` and `survfit`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
from statsmodels.duration import hazard_regression

from ...formula.values import level_name
from ...storage import stored
from ...typing import Floats
from ..base.covariance import NONROBUST, Covariance, sums_by_group
from ..base.labels import Labels
from ..base.results import KnowsDesign, ResultsOfDesign, some_columns, statsmodels_results
from .fit import CoxFit
from .risk_sets import Hazards, RiskSets


@statsmodels_results.register
def cox_results(fit: CoxFit, labels: Labels, covariance: Covariance) -> Any:
    problem, design = fit.problem, labels.design
    time, exog = labels.endog(fit.time, design.response.names[-2] or "time"), labels.exog(problem.X)
    strata = None if problem.strata is None else np.array(design.stratum_names)[problem.strata]
    rows = {"status": fit.status, "entry": fit.entry, "strata": strata, "offset": problem.offset}
    if problem.weights is not None:
        rows |= {"weights": problem.weights, "frequencies": fit.frequencies}
    model = PHReg(time, some_columns(exog), ties=fit.ties, missing="none", **rows)
    model._remove_columns(exog)
    model.surv.exog_s = [columns[:, : len(fit.params)] for columns in model.surv.exog_s]
    model._set_design(labels, survival=True)
    model.estimates = fit.params
    model.df_model, model.df_resid = float(len(fit.params)), float(fit.frequencies.sum() - len(fit.params))
    if covariance.kind == "cluster":
        model.groups = problem.clusters
    kind = "naive" if covariance.kind == NONROBUST else "robust"
    results = PHRegResults(model, fit.params, fit.inverse_information, covariance_type=kind)
    results._set_covariance(covariance)
    return results


@stored("statsmodels/CumulativeHazard")
@dataclass(frozen=True, eq=False)
class CumulativeHazard:
    """A step function of time that includes the events at that time."""

    times: Floats
    jumps: Floats

    def __call__(self, time: Any) -> Floats:
        heights = np.append(0, np.cumsum(self.jumps))[np.searchsorted(self.times, time, side="right")]
        return np.where(np.isnan(time), np.nan, heights)


@stored("statsmodels/PHRegResults")
class PHRegResults(ResultsOfDesign, hazard_regression.PHRegResults):
    groups: Any = None
    """What statsmodels 0.15 reads, and results stored under 0.14 lack."""

    @property
    def martingale_residuals(self) -> Floats:
        """Each row's events less those expected."""
        return self.model._hazards(self.params).martingale_residuals()

    @property
    def schoenfeld_residuals(self) -> Floats:
        """For a row with an event, its columns less their mean over those at risk. NaN for the other rows."""
        hazards, residuals = self.model._hazards(self.params), np.full(self.model.exog.shape, np.nan)
        residuals[hazards.sets.events] = hazards.schoenfeld_residuals()
        return residuals

    def predict(self, *args: Any, **options: Any) -> Any:
        """As in statsmodels, but a table of new rows may come first. The formula, offset and strata are applied."""
        names: tuple[str, ...] = ("endog", "exog", "strata", "offset", "transform", "pred_type")
        if args and (isinstance(args[0], Mapping) or np.ndim(args[0]) > 1):
            names = ("exog",)
        if len(args) > len(names):
            raise TypeError("After a table of new rows, give the other arguments of predict by name.")
        options |= zip(names, args, strict=False)
        model, new, transform = self.model, options.get("exog"), options.get("transform", True)
        if options.get("strata") is not None:
            if isinstance(model.surv.stratum_names[0], str):
                options["strata"] = np.array([level_name(name) for name in np.ravel(options["strata"]).tolist()])
        elif model._are_raw(new, transform) and str(options.get("pred_type")).lower() in ("surv", "cumhaz"):
            strata = model.new_rows.encoder.strata(new)
            options["strata"] = None if strata is None else np.array(strata)
        if options.get("endog") is not None:
            options["endog"] = np.asarray(options["endog"], dtype=float)
        exog, offset = model._coded(new, transform, options.get("offset"))
        return super().predict(**options | {"exog": exog, "offset": offset, "transform": False})

    def remove_data(self) -> None:
        """Remove whatever has an entry for each row. The baseline hazard stays, and with it the times of events."""
        model = self.model
        if model.endog is not None:
            model.kept_baseline = model.baseline_cumulative_hazard_function(self.params)
            model.surv = SimpleNamespace(nstrat=model.surv.nstrat, stratum_names=model.surv.stratum_names)
            model.__dict__.pop("_risk_sets", None)
            getattr(self, "_cache", {}).pop("weighted_covariate_averages", None)
        super().remove_data()


@stored("statsmodels/PHReg")
class PHReg(KnowsDesign, hazard_regression.PHReg):
    results_class = PHRegResults
    estimates: Floats | None = None
    weights: Floats | None = None
    frequencies: Floats | None = None
    kept_baseline: dict[Any, CumulativeHazard] | None = None
    """Stands in for the data once they are removed."""

    def fit(self, groups: Any = None, **options: Any) -> PHRegResults:
        """As in statsmodels, but by default from the search's estimates."""
        return self._fit_again("fit", groups, **{"start_params": self.estimates} | options)

    def _hazards(self, params: Floats) -> Hazards:
        return Hazards(self._risk_sets, self.exog, self.exog @ params + (0 if self.offset is None else self.offset))

    def loglike(self, params: Floats) -> float:
        return self._hazards(params).loglik()

    def score(self, params: Floats) -> Floats:
        sets = self._risk_sets
        return sets.weights[sets.events] @ self._hazards(params).schoenfeld_residuals()

    def hessian(self, params: Floats) -> Floats:
        return -self._hazards(params).information()

    def score_residuals(self, params: Floats) -> Floats:
        """Each row's share of the score, before its weight."""
        return self._hazards(params).score_residuals()

    def score_obs(self, params: Floats) -> Floats:
        return self._risk_sets.weights[:, None] * self.score_residuals(params)

    def robust_covariance(self, params: Floats) -> Floats:
        if self.groups is None:
            raise ValueError("The robust covariance needs groups: give them to fit.")
        pulls = np.linalg.solve(self.hessian(params), sums_by_group(self.score_obs(params), self.groups).T)
        return pulls @ pulls.T

    def weighted_covariate_averages(self, params: Floats) -> list[Floats]:
        return self._by_stratum(self._hazards(params).column_means())

    def baseline_cumulative_hazard(self, params: Floats) -> list[list[Floats]]:
        """As in statsmodels: for each stratum the event times, and the hazard and survival just before each."""
        curves = []
        for step in self._steps(params):
            before = np.cumsum(step.jumps) - step.jumps
            curves.append([step.times, before, np.exp(-before)])
        return curves

    def baseline_cumulative_hazard_function(self, params: Floats) -> dict[Any, CumulativeHazard]:
        """By stratum, a function of time."""
        if self.kept_baseline is not None:
            return self.kept_baseline
        names = [] if self.strata is None else np.unique(self.strata).tolist()
        without_events = dict.fromkeys(names, CumulativeHazard(np.empty(0), np.empty(0)))
        return without_events | dict(zip(self.surv.stratum_names, self._steps(params), strict=True))

    @cached_property
    def _risk_sets(self) -> RiskSets:
        strata = None if self.strata is None else np.unique(self.strata, return_inverse=True)[1]
        weights = np.ones(len(self.endog)) if self.weights is None else self.weights
        frequencies = np.ones(len(self.endog)) if self.frequencies is None else self.frequencies
        return RiskSets(self.endog, self.status, self.entry, strata, weights, frequencies, self.ties)

    def _by_stratum(self, by_time: Floats) -> list[Floats]:
        return np.split(by_time, np.flatnonzero(np.diff(self._risk_sets.time_strata)) + 1)

    def _steps(self, params: Floats) -> list[CumulativeHazard]:
        parts = map(self._by_stratum, (self._risk_sets.times, self._hazards(params).baseline_jumps()))
        return [CumulativeHazard(times, jumps) for times, jumps in zip(*parts, strict=True)]
