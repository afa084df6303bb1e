"""A problem on some of its rows, without the columns that those rows leave empty."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..columns import adds_to_earlier, starts_of
from ..problem import Problem
from ..search.constraints import Constraints
from ..search.limits import rank_is_affordable
from ..search.plan import SearchPlan
from ..typing import Rows, Terms

Plan = TypeVar("Plan", bound=SearchPlan)


@dataclass(frozen=True, eq=False)
class Subproblem(Generic[Plan]):
    """A term that lacks a level stays a candidate, with fewer columns. One with no column left is gone."""

    problem: Problem
    plan: Plan
    origins: Rows
    """For each term, its number in the whole problem."""
    rules: Constraints
    """The constraints of the whole problem."""
    columns: Rows
    """For each column, its number in the whole problem."""

    @classmethod
    def of(cls, part: Problem, plan: Plan) -> Subproblem[Plan]:
        """`part` has some of the rows and all of the columns."""
        rules = plan.constraints
        # The search needs the reduction anyway, so asking it first costs nothing.
        if (rank_is_affordable(part) and part.reduction.independent) or (usable := _usable_columns(part, rules)).all():
            return cls(part, plan, np.arange(part.n_terms), rules, np.arange(part.n_columns))
        widths = np.add.reduceat(usable, part.starts[:-1], dtype=np.intp)
        origins = np.flatnonzero(widths)
        narrowed = rules.renumbered({term: place for place, term in enumerate(origins.tolist())})
        lost = len(rules.forced) - len(narrowed.forced)
        plan = replace(
            plan,
            constraints=narrowed,
            min_size=min(max(0, plan.min_size - lost), len(origins)),
            max_size=None if plan.max_size is None else plan.max_size - lost,
        )
        narrow = part.with_columns(np.flatnonzero(usable), starts_of(widths[origins]))
        return cls(narrow, plan, origins, rules, np.flatnonzero(usable))

    def restored(self, terms: Terms) -> Terms:
        """A model of the part as one of the whole, with the lost terms that the rules call for."""
        model = set(self.origins[list(terms)].tolist())
        return tuple(sorted(model.union(self.rules.forced, *(self.rules.needs.get(term, ()) for term in model))))


def _usable_columns(problem: Problem, rules: Constraints) -> NDArray[np.bool_]:
    """Whether each column adds something to the columns that are in every model with it."""
    X, centre = problem.least_squares.X, problem.centred
    usable = np.count_nonzero(np.not_equal(X, X[0] if centre else 0), axis=0) > 0
    groups = [(list(rules.forced), len(rules.forced))] if rules.forced else []
    for term in {*np.flatnonzero(problem.widths > 1).tolist(), *rules.needs}.difference(rules.forced):
        groups.append(([*sorted(rules.needs.get(term, ())), term], 1))
    for terms, judged in groups:
        columns, own = problem.columns_of(terms), problem.columns_of(terms[-judged:])
        usable[own] &= adds_to_earlier(X[:, columns], centre)[-len(own) :]
    return usable
