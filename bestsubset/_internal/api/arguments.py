"""The arguments of `fit`, checked and turned from names into objects."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from ..criteria.base import Criterion, ObjectiveCriterion
from ..criteria.names import CRITERIA, default_for
from ..criteria.quasi import named_for
from ..design.design import Design
from ..design.labels import TermNumbers
from ..errors import BestSubsetError, BestSubsetWarning, emit, listing, one_of, whole_number
from ..models.linear.hybrid import Hybrid
from ..problem import Problem
from ..resampling import NAMED_CRITERIA
from ..search.auto import Auto
from ..search.constraints import Constraints
from ..search.exact.methods import Enumerate, Exhaustive
from ..search.heuristics import HEURISTICS, Stepwise
from ..search.quotas import Quota
from ..search.request import Method

Named = TypeVar("Named")

METHODS: dict[str, Method] = {
    "auto": Auto(),
    "exhaustive": Exhaustive(),
    "enumerate": Enumerate(),
    **HEURISTICS,
    "hybrid": Hybrid(),
}


def resolve_method(method: Any) -> Method:
    return _resolve("method", method, METHODS, Method, "Splicing()")


def resolve_criterion(criterion: Any, method: Method, design: Design, problem: Problem) -> Criterion:
    own = default_for(method)
    if criterion is None:
        criterion = "BIC"  # It holds the place until `decide` has seen the data.
    known = {**CRITERIA, **NAMED_CRITERIA, **({own._column: own} if own else {})}
    resolved = _resolve("criterion", criterion, known, Criterion, "BICq(0.1), KFold(10) or Penalty(function)")
    if isinstance(method, Stepwise) and not isinstance(resolved, ObjectiveCriterion):
        raise BestSubsetError(
            f"A stepwise search goes by p-values or by a criterion such as AIC, not by {resolved._column}. "
            f'To let {resolved._column} choose along a path of models, use method="forward" or "backward".'
        )
    return named_for(resolved, problem)._aligned(design, problem)


def resolve_ridge(ridge: Any, cov_type: Any, design: Design, problem: Problem) -> tuple[float, bool]:
    """The strength, and whether cross-validation is to choose it."""
    is_chosen = isinstance(ridge, str) and ridge.lower() == "cv"
    is_number = isinstance(ridge, numbers.Real) and not isinstance(ridge, bool)
    # A weaker ridge is lost in the rounding of the cross-products, and a stronger one leaves nothing of the data.
    if not (is_chosen or (is_number and (ridge == 0 or 1e-10 <= ridge <= 1e8))):
        raise BestSubsetError(f'ridge must be 0, a number from 1e-10 to 1e8, or "cv", got {ridge!r}.')
    if ridge:
        problem.family.check_ridge()
        if design.gaps or problem.imputations is not None:
            raise BestSubsetError(
                "Imputed data are searched by a Wald criterion, which rests on unshrunk coefficients, so they take no "
                'ridge. Leave it out, or use missing="drop".'
            )
        if cov_type is not None:
            raise BestSubsetError("A fit with a ridge has no standard errors, so it takes no cov_type. Leave one out.")
    return 0.0 if is_chosen else float(ridge), is_chosen


def _resolve(argument: str, value: Any, known: Mapping[str, Named], kind: type, example: str) -> Named:
    if isinstance(value, type) and issubclass(value, kind):
        raise BestSubsetError(f"{argument} is the class {value.__name__}. Call it: {value.__name__}(...).")
    if isinstance(value, str):
        return known[one_of(argument, value, known, any_case=True)]
    if not isinstance(value, kind):
        raise BestSubsetError(
            f"{argument} must be a name ({listing(list(known), 20)}) or an object such as {example}, got {value!r}."
        )
    return value  # type: ignore[return-value]


def resolve_constraints(
    design: Design, force_in: Any, exclusive: Any, hierarchy: Any, at_most: Any = None, at_least: Any = None
) -> Constraints:
    terms = TermNumbers(design)
    forced = terms.of("force_in", force_in)
    constraints = Constraints.closed(forced, _needs(design, terms, hierarchy), _groups(terms, exclusive))
    for term in constraints.forced:
        rivals = constraints.conflicts.get(term, frozenset()).intersection(constraints.forced) - {term}
        if rivals:
            raise BestSubsetError(
                f"force_in puts both {design.terms[term]} and {design.terms[min(rivals)]} into every model, "
                "but exclusive forbids that. Drop one of the two rules."
            )
    quotas = [*_quotas(terms, "at_most", at_most), *_quotas(terms, "at_least", at_least)]
    counted = constraints.with_quotas([quota for _, quota in quotas])
    if counted is None:
        raise _cannot_be_met(design, constraints, quotas)
    return counted


def _quotas(terms: TermNumbers, argument: str, counts: Any) -> list[tuple[str, Quota]]:
    if counts is None:
        return []
    if not isinstance(counts, Mapping):
        raise BestSubsetError(f'{argument} maps terms to a count, as in {{("a", "b", "c"): 2}}, got {counts!r}.')
    quotas = []
    for labels, count in counts.items():
        group = tuple(sorted(set(terms.of(argument, labels))))
        count = whole_number(f"A count in {argument}", count, 0)
        if not group:
            raise BestSubsetError(f"{argument} has a group without terms.")
        limits = (0, min(count, len(group))) if argument == "at_most" else (count, len(group))
        quotas.append((f"{argument} {count}", Quota(group, *limits)))
    return quotas


def _cannot_be_met(design: Design, constraints: Constraints, quotas: list[tuple[str, Quota]]) -> BestSubsetError:
    """The error names only quotas that all take part in the conflict."""
    for quota in list(quotas):
        if constraints.with_quotas([other[1] for other in quotas if other is not quota]) is None:
            quotas = [other for other in quotas if other is not quota]
    rules = [f"{words} of ({listing([design.terms[term] for term in quota.terms])})" for words, quota in quotas]
    if Constraints().with_quotas([quota for _, quota in quotas]) is not None:
        forced = f"force_in ({listing([design.terms[term] for term in constraints.forced])})"
        others = {forced: constraints.forced, "exclusive": constraints.exclusive, "hierarchy": constraints.needs}
        rules += [name for name, given in others.items() if given]
    return BestSubsetError(f"No model can keep these rules: {'; '.join(rules)}. Loosen one of them.")


def _needs(design: Design, terms: TermNumbers, hierarchy: Any) -> dict[int, list[int]]:
    if hierarchy is False:
        for term, needed in design.coding_needs.items():
            if needed:
                raise BestSubsetError(
                    f"hierarchy=False would let {design.terms[term]} enter without "
                    f"{listing([design.terms[each] for each in needed])}, where its factor is coded differently. "
                    "Keep hierarchy=True, or take the lower-order terms out of the formula."
                )
        return {}
    if hierarchy is not True and not isinstance(hierarchy, Mapping):
        raise BestSubsetError(
            f"hierarchy must be True, False or a mapping {{term: [terms it needs]}}, got {hierarchy!r}."
        )
    needs = {term: list(needed) for term, needed in design.margins.items()}
    for label, needed in ({} if hierarchy is True else hierarchy).items():
        needs.setdefault(terms.one("hierarchy", label), []).extend(terms.of("hierarchy", needed))
    return needs


def _groups(terms: TermNumbers, exclusive: Any) -> list[list[int]]:
    if exclusive is None:
        return []
    if isinstance(exclusive, Mapping) and any(count not in (1, None) for count in exclusive.values()):
        words = (
            "exclusive lets one term of each group enter, and ignores the values of a mapping. "
            "For other counts, pass the mapping as at_most."
        )
        emit([BestSubsetWarning(words)])
    groups = list(exclusive) if isinstance(exclusive, Iterable) and not isinstance(exclusive, str) else [exclusive]
    if any(isinstance(group, str) or not isinstance(group, Iterable) for group in groups):
        raise BestSubsetError(f'exclusive takes lists of terms, as in [["a", "b"], ["c", "d"]], got {exclusive!r}.')
    return [terms.of("exclusive", group) for group in groups]
