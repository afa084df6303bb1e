"""Models of equal span, such as those that each lack another of a full set of dummies.

They fit alike, so no bound can tell them apart, and their number multiplies with each dependence. The search is
confined to those that would win their tie, and the others are listed afterwards.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...problem import Problem
from ...typing import Terms
from ..collect import findings_from, new_store
from ..limits import rank_is_affordable
from ..quotas import Quota
from ..request import Findings, Request

_MOST_TERMS = 64
"""A circuit with more terms is left alone, since its quotas grow with the square of their number."""


def circuits_of(problem: Problem, request: Request) -> list[Terms]:
    """Sets of terms of which all but any one span the same, and which no rule tells apart."""
    if request.within is not None or not rank_is_affordable(problem):
        return []  # Every tie is wanted, or the dependences are not known.
    if not (circuits := problem.reduction.circuits()):
        return []
    rules, widths = request.constraints, np.diff(problem.starts)
    ruled = {*np.flatnonzero(widths > 1).tolist(), *rules.needs, *rules.conflicts}
    ruled.update(*rules.needs.values(), *(quota.terms for quota in rules.quotas))
    owners = np.repeat(np.arange(problem.n_terms), widths)
    free = [tuple(sorted(set(owners[columns].tolist()).difference(rules.forced))) for columns in circuits]
    return [terms for terms in free if 1 < len(terms) <= _MOST_TERMS and ruled.isdisjoint(terms)]


def without_ties(request: Request, circuits: list[Terms]) -> Request:
    """A tie goes to the earlier terms, so a model that lacks only one term of a circuit must lack the last."""
    quotas = [
        Quota(terms[:gone] + terms[gone + 1 :], 0, len(terms) - 2)
        for terms in circuits
        for gone in range(len(terms) - 1)
    ]
    return replace(request, constraints=replace(request.constraints, quotas=(*request.constraints.quotas, *quotas)))


def first_of_ties(terms: Terms, circuits: list[Terms]) -> Terms:
    """A model of the same span that keeps those quotas."""
    while (first := min(_exchanges(terms, circuits), default=terms)) < terms:
        terms = first
    return terms


def with_ties(findings: Findings, problem: Problem, request: Request, circuits: list[Terms]) -> Findings:
    """Each model that was passed over is one exchange away from a model that precedes it, and so is kept if it is."""
    if request.top == request.per_size == 1:
        return findings
    store, seen, expanded = new_store(problem, request), set[Terms](), set[Terms]()
    for terms, _, deviance in findings.models():
        seen.add(terms)
        store.add(terms, deviance)
    while True:
        top, by_size, _ = store.contents()
        kept = [*top, *(model for models in by_size for model in models if request.per_size > 1)]
        if not (fresh := {terms: deviance for terms, _, deviance in kept if terms not in expanded}):
            found = findings_from(store, findings.method)
            return replace(findings, top=found.top, by_size=found.by_size)
        expanded.update(fresh)
        for terms, deviance in fresh.items():
            for other in set(_exchanges(terms, circuits)) - seen:
                seen.add(other)
                store.add(other, deviance)


def _exchanges(terms: Terms, circuits: list[Terms]) -> Iterator[Terms]:
    model = set(terms)
    for circuit in circuits:
        if len(model.intersection(circuit)) == len(circuit) - 1:
            yield from (tuple(sorted(model.union(circuit) - {gone})) for gone in circuit)
