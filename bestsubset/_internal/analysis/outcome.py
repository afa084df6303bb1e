"""A finished selection together with its labels: all that tables, reports and plots are made from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..criteria.posterior import Posterior
from ..design.design import Design
from ..design.submodel import formula_of
from ..errors import BestSubsetError, BestSubsetWarning, listing
from ..models.base.covariance import NONROBUST, Covariance, covariance_of
from ..models.base.fit import Fit, NoFitError
from ..models.base.labels import Labels
from ..models.base.presentation import Presentation
from ..models.wald.problem import overrated_terms
from ..problem import Estimate, Problem
from ..search.request import Findings, Found
from ..selection.plan import Plan, Selection
from ..storage import stored
from ..typing import Floats, Rows, Terms

_ERRORS = "standard errors, p-values or intervals"


def term_labels(design: Design, terms: Terms) -> list[str]:
    return [design.terms[term] for term in terms]


def param_labels(design: Design, problem: Problem, columns: Rows) -> list[str]:
    """The labels of the parameters of a model with these columns."""
    return problem.layout.labels([design.columns[column] for column in columns], design.columns)


def terms_used(models: Sequence[Found]) -> Terms:
    return tuple(sorted({term for found in models for term in found.terms}))


@stored("Outcome")
@dataclass(frozen=True, eq=False)
class Outcome:
    design: Design
    problem: Problem
    plan: Plan
    selection: Selection
    response_remark: str | None
    pick: Found | None = None
    """A model that the user put in place of the criterion's choice."""
    given: Problem | None = None
    """The regression before the criterion adapted it. The bootstrap and validation start from this one."""

    @property
    def searched(self) -> Problem:
        """The problem whose deviances the search's models carry. For the regression's own, see `deviances`."""
        return self.selection.stand_in or self.problem

    @property
    def findings(self) -> Findings:
        return self.selection.findings

    @property
    def chosen(self) -> Found:
        return self.pick or self.selection.chosen

    @property
    def picked(self) -> bool:
        return self.pick is not None

    @property
    def cov_type(self) -> str:
        return self.plan.covariance_type(self.problem)

    @property
    def has_robust_errors(self) -> bool:
        """Whether the errors are other than a likelihood's. A fall in deviance is then no valid test."""
        problem = self.problem
        if problem.ridge:  # There are no errors at all.
            return False
        return self.cov_type != NONROBUST or not problem.family.has_likelihood or problem.imputations is not None

    @property
    def allows_dependence(self) -> bool:
        """Whether the errors allow for correlated rows."""
        return self.cov_type in ("HAC", "cluster")

    @property
    def choice_proven(self) -> bool:
        """The search's proof says nothing for a model that the user preferred to its best."""
        return self.proven and self.chosen.terms == self.selection.chosen.terms

    @property
    def proven(self) -> bool:
        """Whether the search's ranking is proven."""
        if self.plan.criterion._is_objective:
            return self.findings.top_proven
        # Such a criterion compares the best model of each size, so the proof is theirs.
        return self.findings.top_proven and self.findings.sizes_proven.issuperset(self.findings.by_size)

    @property
    def formula(self) -> str:
        """The chosen model's formula."""
        family = self.problem.family
        # Thresholds and baseline hazards stand for the intercept, so the formula must not remove it.
        design = self.design if family.allows_intercept else replace(self.design, intercept=True)
        return formula_of(design, self.chosen.terms, survival=family.response_kind == "survival")

    @property
    def criterion_name(self) -> str:
        return self.plan.criterion._column

    @property
    def best_of_each_size(self) -> list[Found]:
        return [models[0] for models in self.findings.by_size.values()]

    @property
    def has_wide_factor(self) -> bool:
        """bestglm treats a factor of two levels like a numeric column."""
        return any(self.problem.widths[term] > 1 for term in self.design.categorical)

    @property
    def notices(self) -> tuple[BestSubsetWarning, ...]:
        return (*self.design.notices, *self.selection.notices, *self.pick_notices)

    @cached_property
    def pick_notices(self) -> tuple[BestSubsetWarning, ...]:
        """The warnings about a model that the user picked, beyond those that the search gave about its own."""
        if self.chosen.terms == self.selection.chosen.terms:
            return ()
        said = set(map(str, self.selection.notices))
        found = self.problem.family.diagnose(self.problem, self.chosen.terms, self.design.terms)
        return tuple(notice for notice in found if str(notice) not in said)

    @property
    def remarks(self) -> tuple[str, ...]:
        response = (self.response_remark,) if self.response_remark else ()
        of_fit = (*self._on_imputations, *self._redundancy, *self.fit.remarks, *self.plan.ridge_remarks)
        return (*response, *of_fit, *self.on_wider_errors, *self.findings.remarks, *self.selection.verdict.remarks)

    @cached_property
    def on_wider_errors(self) -> tuple[str, ...]:
        """Why a Wald criterion left out terms that the printed kind of standard error would call significant."""
        if self.selection.stand_in is None or self.cov_type == NONROBUST or self.picked:
            return ()
        ratios = overrated_terms(self.problem, self.cov_type)
        if not (left_out := [term for term in ratios if term not in self.chosen.terms]):
            return ()
        unit = "cluster" if self.cov_type == "cluster" else "row"
        sizes = listing([f"{ratios[term]:.1f} times as large for {self.design.terms[term]}" for term in left_out], 5)
        return (
            "Some terms that were left out look significant in the model with all terms, by the kind of standard error "
            f"that the tables print. Such errors are too small where a few {unit}s carry an effect. So "
            f"{self.criterion_name} takes its errors from how far the estimates move when each {unit} is left out, and "
            f"those errors are {sizes}. Leaving a term out does not show that it has no effect. "
            "force_in keeps a term that you know to belong.",
        )

    @property
    def _on_imputations(self) -> tuple[str, ...]:
        if self.problem.imputations is None:
            return ()
        return (
            "Deviances and measures of fit are means over the imputations, and the checks of assumptions are medians. "
            "Residuals and influence are those of the first imputation.",
        )

    @property
    def _redundancy(self) -> tuple[str, ...]:
        if not (labels := [self.design.columns[column] for column in self.problem.redundant_in(self.chosen.terms)]):
            return ()
        return (
            "Some of the chosen terms overlap, as factors that share a level do, so these columns add nothing to the "
            f"earlier ones and have no coefficient or df: {listing(labels)}.",
        )

    @property
    def columns(self) -> Rows:
        """The columns that have parameters in the chosen model."""
        return self.problem.fitted_columns(self.chosen.terms)

    @cached_property
    def presentation(self) -> Presentation:
        return Presentation.of(self.problem)

    @cached_property
    def estimate(self) -> Estimate:
        """The chosen model's coefficients, their variances and its deviance."""
        return self.problem.estimate([self.chosen.terms])[0]

    @cached_property
    def null_deviance(self) -> float:
        """The deviance of the model without terms, which keeps the intercept, the offset and the strata."""
        return self.problem.estimate([()])[0].deviance

    @cached_property
    def fit(self) -> Fit:
        """The chosen model's fit, which knows its residuals and tests."""
        return self._fit(self.chosen.terms)

    @cached_property
    def covariance(self) -> Covariance:
        """The covariance of the chosen model's estimates."""
        self.problem.refuse_ridge(_ERRORS)
        return covariance_of(self.fit, self.cov_type)

    def fit_of(self, terms: Terms) -> tuple[Fit, Covariance]:
        self.problem.refuse_ridge(_ERRORS)
        if terms == self.chosen.terms:
            return self.fit, self.covariance
        fit = self._fit(terms)
        return fit, covariance_of(fit, self.cov_type)

    def _fit(self, terms: Terms) -> Fit:
        try:
            return Fit.of(self.problem.on_model(terms))
        except NoFitError as error:
            model = listing(term_labels(self.design, terms)) or "no terms"
            raise BestSubsetError(f"The model with {model} cannot be fitted: {error}") from None

    def refit(self, terms: Terms) -> Any:
        """The statsmodels results."""
        from ..models.base.ridge_results import RidgeResults
        from ..models.results import statsmodels_results

        labels = Labels(self.design, terms, self.problem.intercept, self.problem.redundant_in(terms))
        if self.problem.ridge:
            fit = self._fit(terms)
            return RidgeResults(statsmodels_results(fit, labels, covariance_of(fit)), self.problem.ridge)
        fit, covariance = self.fit_of(terms)
        results = statsmodels_results(fit, labels, covariance)
        if fit.is_separated:
            getattr(results, "_results", results).estimates_note = " ".join(fit.remarks)
        return results

    def deviances(self, models: Sequence[Found]) -> Floats:
        """The deviances of the models' ordinary fits, which are made now if the search scored a stand-in."""
        if self.selection.stand_in is None:
            return np.array([found.deviance for found in models])
        if not self.problem.family.has_likelihood:
            return np.full(len(models), np.nan)
        known = self._deviances
        fresh = sorted({found.terms for found in models}.difference(known), key=len)
        known.update((terms, each.deviance) for terms, each in zip(fresh, self.problem.estimate(fresh), strict=True))
        return np.array([known[found.terms] for found in models])

    @cached_property
    def _deviances(self) -> dict[Terms, float]:
        return {}

    @property
    def deviance(self) -> float:
        """The chosen model's deviance."""
        return float(self.deviances([self.chosen])[0])

    def loglik(self, models: Sequence[Found]) -> Floats:
        return self.problem.family.loglik(self.problem, self.deviances(models))

    def scores(self, models: Sequence[Found]) -> dict[str, Floats]:
        """The family's own measures of each model, such as R-squared and Cp."""
        df, deviance = np.array([found.df for found in models], dtype=float), self.deviances(models)
        return self.presentation.path_columns(df, deviance)

    def values(self, models: Sequence[Found]) -> Floats:
        """The criterion of each model. NaN for one that the user picked and that cross-validation did not score."""
        values = self.selection.verdict.values
        return np.array([values.get(found.terms, np.nan) for found in models], dtype=float)

    def spreads(self, models: Sequence[Found]) -> Floats | None:
        """`sdCV` of each model, or None if the criterion has none."""
        spreads = self.selection.verdict.spreads
        return np.array([spreads.get(found.terms, np.nan) for found in models], dtype=float) if spreads else None

    def probabilities(self, models: Sequence[Found]) -> Floats | None:
        """The posterior probability of each model among those kept, or None if the criterion is no posterior."""
        if not isinstance(self.plan.criterion, Posterior):
            return None
        kept = np.fromiter(self.selection.verdict.values.values(), dtype=float)
        return np.exp((kept.min() - self.values(models)) / 2) / np.exp((kept.min() - kept) / 2).sum()
