"""One selection from start to end, on numbers alone: limits, search, verdict."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..criteria.base import Criterion, Verdict
from ..criteria.linear import AdjustedR2, Cp
from ..criteria.penalties import BIC
from ..criteria.press import PRESS
from ..criteria.wald import WaldCriterion
from ..errors import BestSubsetError, BestSubsetWarning
from ..models.base.covariance import NONROBUST, default_cov_type
from ..problem import Problem
from ..resampling.cross_validation import CrossValidation
from ..runtime import Runtime
from ..search.collect import findings_from, new_store
from ..search.heuristics import Stepwise
from ..search.limits import rank_is_affordable, size_limits
from ..search.plan import SearchPlan
from ..search.request import Findings, Found, Request
from ..storage import stored
from ..typing import Terms
from .ridge_path import RidgePath
from .robust_tests import RobustTests


@stored("Selection")
@dataclass(frozen=True, eq=False)
class Selection:
    request: Request
    findings: Findings
    verdict: Verdict
    diagnosis: tuple[BestSubsetWarning, ...] = ()
    """Warnings about the columns, and about the chosen model's fit."""
    stand_in: Problem | None = None
    """The problem that was searched in place of the regression, as under a Wald criterion. It gave the deviances."""

    @property
    def notices(self) -> tuple[BestSubsetWarning, ...]:
        """All warnings, each once."""
        every = (*self.diagnosis, *self.findings.notices, *self.verdict.notices)
        return tuple({str(notice): notice for notice in every}.values())

    def admits(self, terms: Terms) -> bool:
        request = self.request
        return request.min_size <= len(terms) <= request.max_size and request.constraints.admits(terms)

    @property
    def values(self) -> dict[Terms, float]:
        """The criterion of the models that compete: not of a step or a pick that breaks a rule."""
        return {terms: value for terms, value in self.verdict.values.items() if self.admits(terms)}

    @property
    def chosen(self) -> Found:
        return self.verdict.ranking[0]


@stored("Plan")
@dataclass(frozen=True, eq=False, kw_only=True)
class Plan(SearchPlan):
    """The checked arguments of `fit` that decide the answer."""

    criterion: Criterion
    cov_type: str | None = None
    is_default: bool = False
    """Whether the criterion is chosen from the data. Resampling then chooses it afresh."""
    reason: str = ""
    """For the report: why this is the default criterion."""
    size_cap: int | None = None
    """The most terms, beside the forced ones, where the user sets no limit."""
    ridge: float = 0.0
    chooses_ridge: bool = False
    """Whether `ridge` is chosen by cross-validation. Resampling then chooses it afresh."""
    ridge_was_hurried: bool = False
    """Whether the time limit left only some of the splits for that choice."""
    has_quick_folds: bool = False
    """Whether training sets get the search of `RidgePath`, in place of `method`."""

    @property
    def ridge_remarks(self) -> tuple[str, ...]:
        """For the report."""
        if not self.ridge:
            return ()
        remarks = [
            f"Every deviance and log-likelihood includes the ridge: {self.ridge:.4g} times the sum of the squared "
            "coefficients, for columns of unit length."
        ]
        if self.criterion._is_objective:
            remarks.append(f"{self.criterion._column} charges each shrunk coefficient as it would a free one.")
        if self.chooses_ridge or (self.has_quick_folds and isinstance(self.criterion, CrossValidation)):
            what = "strength of the ridge" if self.chooses_ridge else "size"
            remarks.append(f"The searches in the training sets that chose the {what} were heuristic.")
        if self.chooses_ridge:
            remarks.append("The errors are those of the best strength among several, so they are a little optimistic.")
        return tuple(remarks)

    def defaulting_to(self, criterion: Criterion, cause: str) -> Plan:
        """The plan with this criterion, and with the sentence in which the report gives the cause."""
        return replace(self, criterion=criterion, reason=f"{criterion._column} is the default here because {cause}.")

    def covariance_type(self, problem: Problem) -> str:
        return self.cov_type or default_cov_type(problem)

    def adapted(self, problem: Problem) -> Problem:
        """The regression as this plan reads it. Adapting it again changes nothing."""
        family = problem.family
        if self.ridge != problem.ridge:
            problem = replace(problem, ridge=self.ridge)
        self._check_ridge(problem)
        if self.is_default:
            problem = problem.as_counted()
        # R's likelihoods with a free dispersion, apart from the Gaussian, count weights as rows. The weights are scaled
        # to a mean of 1, so that their unit cannot change a default choice.
        if self.is_default and problem.weights is not None and family.free_scale and family.has_dispersion:
            unit = problem.row_weights.sum() / problem.total_frequency
            if abs(unit - 1) > 1e-9 and family.scale(problem).factor != problem.total_frequency:
                problem = replace(problem, weights=problem.weights / unit)
        return self.criterion._adapted(problem)

    def _check_ridge(self, problem: Problem) -> None:
        if isinstance(self.criterion, WaldCriterion | Cp | AdjustedR2 | PRESS):
            advice = "It rests on unshrunk coefficients. Leave the criterion out, for cross-validation."
            problem.refuse_ridge(self.criterion._column, advice)
        if isinstance(self.method, Stepwise) and self.method._levels is not None:
            problem.refuse_ridge("p-values for a stepwise search", "Leave out enter and remove, to go by a criterion.")

    def request(self, problem: Problem) -> Request:
        if self.within is not None and not self.criterion._has_distances:
            raise BestSubsetError(
                f"within is a distance in an information criterion such as AIC, which {self.criterion._column} is not. "
                "Use top instead."
            )
        is_robust = self.covariance_type(problem) != NONROBUST
        min_size, max_size, max_df = size_limits(problem, self.constraints, self.min_size, self.max_size, is_robust)
        if self.max_size is None and self.size_cap is not None:
            max_size = min(max_size, max(len(self.constraints.forced) + self.size_cap, min_size))
            max_df = min(max_df, int(self.constraints.widest_model(problem.term_df)[:max_size].sum()))
        return Request(
            objective=self.criterion._objective(problem, max_df),
            constraints=self.constraints,
            min_size=min_size,
            max_size=max_size,
            # Under a ridge the cap was set by cross-validation, and replaces a heuristic's own default.
            max_size_given=self.max_size is not None or (self.ridge > 0 and self.size_cap is not None),
            max_df=max_df,
            top=self.top,
            within=self.within,
            per_size=self.per_size,
            # A criterion that is not the objective compares the best models of all sizes.
            prove=self.prove if self.criterion._is_objective else "sizes",
            may_use_all_time=self.criterion._is_objective,
        )

    def select(self, problem: Problem, runtime: Runtime) -> Selection:
        regression = self.adapted(problem)
        cov_type = self.covariance_type(regression)
        stand_in = self.criterion._stand_in(regression, cov_type, self.constraints.forced)
        if stand_in is None and not regression.family.has_likelihood:
            raise BestSubsetError(
                f"{regression.family.name} has no likelihood, by which the search for {self.criterion._column} ranks "
                'models. Use "WaldBIC" or "WaldAIC".'
            )
        if stand_in is None and regression.imputations is not None:
            raise BestSubsetError(
                f"{self.criterion._column} ranks models by their likelihoods, but each imputation has its own, which "
                'counts imputed values as evidence. Use "WaldBIC" or "WaldAIC", and validate() to cross-validate.'
            )
        problem = stand_in or regression
        rank_is_affordable(problem, runtime)  # The limits on the size need the rank, and only here is its work timed.
        request = self.request(problem)
        self.criterion._check_forced(problem, self.constraints.forced)
        # The tests are not kept in the request, which is stored and sent to workers.
        takes_tests = isinstance(self.method, Stepwise) and (cov_type != NONROBUST or bool(regression.imputations))
        tested = replace(request, test=RobustTests(regression, cov_type)) if takes_tests and not self.ridge else request
        findings = self.method._search(problem, tested, runtime)
        if not request.objective.ranks_by_deviance:
            findings = self._with_q_table(problem, request, findings, runtime)
        return replace(self._judged(problem, request, findings, runtime), stand_in=stand_in)

    def _with_q_table(self, problem: Problem, request: Request, findings: Findings, runtime: Runtime) -> Findings:
        """The q table needs the least deviances, which this search did not seek. So a second search finds them."""
        findings = replace(findings, q_proven=False, gaps={})
        if not findings.top_proven or request.prove == "choice":
            return findings
        by_fit = replace(self, criterion=BIC(), top=1, per_size=1).search(problem, runtime)
        return replace(findings, by_df=by_fit.by_df, q_proven=by_fit.q_proven)

    def select_again(self, problem: Problem, earlier: Selection, runtime: Runtime) -> Selection:
        """Select, reusing the models of an earlier selection that had the same deviances and another criterion."""
        if earlier.stand_in is not None or isinstance(self.criterion, WaldCriterion):
            return self.select(problem, runtime)
        rank_is_affordable(problem := self.adapted(problem), runtime)
        request, known = self.request(problem), earlier.findings
        all_proven = known.sizes_proven.issuperset(range(request.min_size, request.max_size + 1))
        # With terms of several columns, the best model of a size depends on the penalty.
        same_winners = problem.full_df == problem.n_terms and _by_deviance(request, earlier.request)
        if not same_winners or (known.exact and not all_proven) or known.steps is not None or self.within is not None:
            return self.select(problem, runtime)
        store = new_store(problem, request)
        for found in known.models():
            store.add(found.terms, found.deviance)
        top_proven, notices = known.exact, known.notices
        if known.exact and self.top > self.per_size and self.criterion._is_objective:
            # The runners-up may be models that were not kept.
            fresh = self.method._search(problem, replace(request, prove="choice"), runtime)
            top_proven, notices = fresh.top_proven, (*notices, *fresh.notices)
            for found in fresh.top:
                store.add(found.terms, found.deviance)
        ranked = findings_from(store, known.method)
        findings = replace(known, top=ranked.top, top_proven=top_proven, notices=notices)
        return self._judged(problem, request, findings, runtime)

    def _judged(self, problem: Problem, request: Request, findings: Findings, runtime: Runtime) -> Selection:
        top = self.top if self.within is None else len(findings.top)
        in_folds = replace(self, method=RidgePath()) if self.has_quick_folds else self
        return Selection(request, findings, self.criterion._judge(problem, findings, top, runtime, in_folds))


def _by_deviance(*requests: Request) -> bool:
    return all(request.objective.ranks_by_deviance for request in requests)
