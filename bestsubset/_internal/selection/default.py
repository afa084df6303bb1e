"""The criterion for a call that names none: chosen from the data, with the reason in a sentence."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..criteria.names import default_for
from ..criteria.penalties import BIC, EBIC, SIC, BICc, Penalised
from ..criteria.quasi import QBIC, QEBIC, named_for
from ..criteria.wald import WaldBIC
from ..models.base.covariance import NONROBUST
from ..models.glm.dispersion import AFFORDABLE, Pearson, full_pearson, pearson
from ..models.newton.convergence import thinned
from ..models.wald.problem import NoWaldError
from ..problem import Problem
from ..problem.weighting import Weighting
from ..resampling.schemes import KFold, default_folds
from ..runtime import Runtime
from ..search.heuristics import Stepwise
from ..search.limits import n_over_log_n
from ..search.tables import is_saturated_table
from .plan import Plan, Selection
from .shrinkage import with_shrinkage


class Decision(NamedTuple):
    plan: Plan
    """The plan, with the criterion that was used."""
    problem: Problem
    """The regression as that plan reads it."""
    selection: Selection


def decide(plan: Plan, problem: Problem, runtime: Runtime) -> Decision:
    """Select, after choosing the criterion if the user named none."""
    if plan.ridge or plan.chooses_ridge:
        return _selected(with_shrinkage(plan, problem, runtime), problem, runtime)
    if not plan.is_default:
        return _selected(plan, problem, runtime)
    plan, problem = replace(plan, size_cap=None), problem.as_counted()
    if problem.imputations is not None:
        return _for_imputations(plan, problem, runtime)
    if dependence := _dependence(plan, problem):
        return _for_dependent_rows(plan, problem, dependence, runtime)
    if (own := default_for(plan.method)) is not None:
        plan = plan.defaulting_to(own, "it is the search method's own criterion")
        return _selected(_beside_effects(plan, problem), problem, runtime)
    # Where the full model cannot tell the dispersion, the models that the search finds must.
    has_counts = problem.family.can_show_dispersion(problem)
    full = trusted_pearson(problem) if has_counts else None
    if full is not None and full.calls_for_quasi:
        return _selected(plan.defaulting_to(QBIC(), _overdispersed(full.dispersion)), problem, runtime)
    first = _selected(_beside_effects(_by_shape(plan, problem), problem), problem, runtime)
    revised = _after_separation(first) or (_after_overdispersion(first) if has_counts and full is None else None)
    if revised is None:
        return first
    problem = revised.adapted(problem)
    return Decision(revised, problem, revised.select_again(problem, first.selection, runtime))


def trusted_pearson(problem: Problem) -> Pearson | None:
    """The dispersion of the model with all terms. None if it costs too much, or leaves too few df to judge by."""
    is_affordable = problem.n_rows * problem.n_columns**2 < AFFORDABLE
    return full_pearson(problem) if is_affordable and problem.df_resid(problem.full_df) >= 3 else None


def _selected(plan: Plan, problem: Problem, runtime: Runtime) -> Decision:
    problem = plan.adapted(problem)
    return Decision(plan, problem, plan.select(problem, runtime))


def _beside_effects(plan: Plan, problem: Problem) -> Plan:
    """Absorbed effects leave n - df rows' worth of residuals, so noise gains n / (n - df) times as much likelihood.

    EBIC and SIC would then no longer keep noise out among many columns, so their penalty grows by the same factor.
    """
    if problem.absorbed is None or not isinstance(plan.criterion, EBIC | SIC):
        return plan
    reason = f"{plan.reason} Its penalty is multiplied by n / (n - the df of the absorbed effects)."
    return replace(plan, criterion=plan.criterion._beside_effects(), reason=reason)


def _dependence(plan: Plan, problem: Problem) -> str | None:
    """Why the likelihood overstates the evidence, if the rows were declared to be dependent or unequally sampled."""
    if not problem.family.has_likelihood:
        return f"{problem.family.name} has no likelihood"
    if problem.clusters is not None and not problem.family.clusters_are_subjects(problem):
        return "the rows come in clusters"
    if plan.cov_type == "HAC":
        return "the rows are a time series"
    if problem.weighting is Weighting.SAMPLING:
        return "the rows have sampling weights"
    if problem.weighting in (Weighting.FRACTIONS, Weighting.UNCLEAR):
        return "the weights are taken as sampling weights"
    return None


def _for_dependent_rows(plan: Plan, problem: Problem, dependence: str, runtime: Runtime) -> Decision:
    if problem.weighting is Weighting.UNCLEAR and problem.clusters is None:
        plan = replace(plan, cov_type=plan.cov_type or "HC0")
    ignored = ", which a likelihood would ignore" if problem.family.has_likelihood else ""
    try:
        return _selected(plan.defaulting_to(WaldBIC(), dependence + ignored), problem, runtime)
    except NoWaldError:
        if not problem.family.has_likelihood:
            raise
        if isinstance(plan.method, Stepwise) and plan.method._levels is not None:
            # The robust tests of the steps make the choice, and the criterion is merely reported.
            return _selected(plan.defaulting_to(BIC(), "a stepwise search by p-values only shows it"), problem, runtime)
        # Held-out rows are honest judges only if they are independent of the training rows.
        if plan.cov_type == "HAC" or problem.second_clusters is not None or isinstance(plan.method, Stepwise):
            raise
    cause = f"{dependence}, and the model with all terms cannot be fitted well enough for WaldBIC"
    plan = replace(
        plan.defaulting_to(KFold(default_folds(problem), reselect=True), cause),
        within=None,
        size_cap=_size_cap(problem),
    )
    return _selected(plan, problem, runtime)


def _for_imputations(plan: Plan, problem: Problem, runtime: Runtime) -> Decision:
    cause = "one model must serve all imputations, and the gaps cost information that a likelihood would ignore"
    if dependence := _dependence(plan, problem):
        cause += f". Besides, {dependence}"
    if plan.cov_type is None and plan.covariance_type(problem) == NONROBUST:
        if problem.weighting is Weighting.UNCLEAR:
            plan = replace(plan, cov_type="HC0")
        elif (
            problem.family.can_show_dispersion(problem)
            and (full := full_pearson(next(problem.completed())))
            and full.calls_for_quasi
        ):
            plan = replace(plan, cov_type="HC1")
            cause += f". The errors are robust, since the response has a dispersion of {full.dispersion:.3g}"
    try:
        return _selected(plan.defaulting_to(WaldBIC(), cause), problem, runtime)
    except NoWaldError as error:
        raise NoWaldError(error.cause, "Imputed data can be searched in no other way, so offer fewer terms.") from None


def _by_shape(plan: Plan, problem: Problem) -> Plan:
    by_trials = _has_trials(problem)
    n, p = round(problem.row_weights.sum()) if by_trials else problem.family.sample_size(problem), problem.full_df
    shape = f"there are {p:,} candidate coefficients for {n:,} {'trials' if by_trials else 'observations'}"
    # Whatever every model has beside its leading parameters, such as absorbed effects, uses up rows as columns do.
    spent = problem.family.sample_size(problem) - problem.layout.n_leading - problem.df_resid(0)
    criterion: Penalised
    if p + spent > n:
        criterion, cause = EBIC(), f"{shape}, so that some would fit by chance"
        plan = replace(plan, size_cap=_size_cap(problem))
    elif 2 * (p + spent) >= n and not _is_a_table_of_counts(problem) and _has_spare_rows(plan, problem, by_trials):
        criterion, cause = BICc(), f"{shape}, and with so few to spare BIC would take in noise"
    else:
        criterion, cause = BIC(), "there are enough data for the candidates"
        cause += f". Its n is the number of trials, {n:,}" if by_trials else ""
    return plan.defaulting_to(criterion._by_trials() if by_trials else named_for(criterion, problem), cause)


def _has_spare_rows(plan: Plan, problem: Problem, by_trials: bool) -> bool:
    """Whether the smallest admissible model leaves the few residual df without which BICc is infinite."""
    forced = list(plan.constraints.forced)
    more = max(plan.min_size - len(forced), len(plan.constraints.filling))
    least = problem.term_df[forced].sum() + np.sort(np.delete(problem.term_df, forced))[:more].sum()
    return bool(np.isfinite((BICc()._by_trials() if by_trials else BICc())._penalty(problem, np.array([least]))).all())


def _has_trials(problem: Problem) -> bool:
    """Whether each row holds several outcomes, so that the choice should be that of the outcomes written out."""
    family = problem.family
    return family.mean_range == (0, 1) and not family.free_scale and bool((problem.prior_weights != 1).any())


def _is_a_table_of_counts(problem: Problem) -> bool:
    """A log-linear model may need a term for nearly every cell, and large counts can show that it does."""
    has_only_dummies = problem.family.can_show_dispersion(problem) and bool(np.isin(problem.X, (-1, 0, 1)).all())
    return has_only_dummies or is_saturated_table(problem)


def _size_cap(problem: Problem) -> int:
    """n / log n terms, for n trials or rows left by absorbed effects. Larger models fit noise almost perfectly."""
    n = problem.row_weights.sum() if _has_trials(problem) else problem.df_resid(0) + problem.layout.n_leading
    return n_over_log_n(n)


def _after_separation(first: Decision) -> Plan | None:
    """Among many columns, some subset separates the classes by chance. Its deviance of zero then wins under BIC."""
    plan, problem, selection = first
    is_separated = problem.precision.is_perfect(selection.chosen.deviance) and not problem.family.has_dispersion
    has_choice = len(selection.chosen.terms) > selection.request.min_size
    if (
        not (is_separated and has_choice)
        or problem.family.can_show_dispersion(problem)
        or isinstance(plan.criterion, EBIC)
    ):
        return None
    cause = f"the best model by {plan.criterion._column} separates the outcomes completely, as noise can by chance"
    return plan.defaulting_to(EBIC()._by_trials() if _has_trials(problem) else EBIC(), cause)


def _after_overdispersion(first: Decision) -> Plan | None:
    """The dispersion is taken from the model that EBIC would choose if, as in least squares, the scale were free."""
    plan, problem, selection = first
    if _is_a_table_of_counts(problem) and problem.full_df < problem.nobs:
        return None
    n, models = problem.family.sample_size(problem), selection.findings.of_all_sizes
    likeliest = min(models, key=lambda found: n * math.log(found.deviance + 1e-300) + found.df * problem.noise_gain)
    estimate = pearson(thinned(problem, likeliest.terms))
    if estimate is None or not estimate.calls_for_quasi:
        return None
    kind = QBIC if type(plan.criterion) is BIC else QEBIC
    return plan.defaulting_to(kind(float(f"{estimate.dispersion:.3g}")), _overdispersed(estimate.dispersion))


def _overdispersed(dispersion: float) -> str:
    return f"the response varies {dispersion:.3g} times as much as its family allows. The errors are scaled too"
