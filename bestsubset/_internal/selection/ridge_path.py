"""A quick search for the training sets of a fit with a ridge: a good model of each size, for any strength."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..kernels.heuristics.moves import Moves
from ..kernels.heuristics.products import CrossProducts
from ..kernels.heuristics.round_trip import round_trip
from ..kernels.heuristics.sweep import Sweep
from ..models.newton.family import NewtonFamily, information_scale
from ..problem import Problem
from ..problem.least_squares import LeastSquares
from ..runtime import Runtime
from ..runtime.blas import single_threaded_blas
from ..scale import Scale, Shape
from ..search.collect import findings_from, new_store
from ..search.heuristics import SwapSearch
from ..search.heuristics.best_by_size import BestBySize
from ..search.heuristics.candidates import Candidates
from ..search.heuristics.explorer import Explorer
from ..search.request import Findings, Method, Request
from ..typing import Floats

_MOST_SWEPT = 5000
"""With more terms than this, the paths move among a shortlist of them."""
_SHORTLIST = 1000
_KEPT_PRODUCTS = 2e7
"""The most cross-products that are kept from one strength to the next."""


@dataclass(frozen=True)
class RidgePath(Method):
    def _search(self, problem: Problem, request: Request, runtime: Runtime) -> Findings:
        return RidgePaths(problem, request, runtime).findings(problem.ridge)


class RidgePaths:
    """Goes up and down the sizes of a least-squares problem, with swaps at each. All ridges share the cross-products.

    For a likelihood that problem is the one of a Newton step, so the deviances that are found serve only to rank.
    """

    def __init__(self, problem: Problem, request: Request, runtime: Runtime) -> None:
        self._problem, self._request, self._runtime = problem, request, runtime
        with single_threaded_blas():
            self._terms = np.array(_shortlist(problem, request, runtime), dtype=np.int32)
            part = problem.on_terms(self._terms.tolist())
            source, scales = _working_problem(part, np.searchsorted(self._terms, request.constraints.forced).tolist())
            columns = Candidates(source, part.starts, runtime).read(range(part.n_terms), orthonormal=False)
            columns *= scales[:, None]
            self._starts, self._gradient = part.starts, columns @ source.response
        self._total = float(source.response @ source.response)
        room = min(len(columns), max(int(_KEPT_PRODUCTS / max(len(columns), 1)), 64))
        self._products = CrossProducts(np.empty((room, len(columns))), columns)
        rules, flat = request.constraints.compiled(problem.n_terms), np.zeros(request.max_df + 1)
        self._moves = Moves(rules, Scale(Shape.LINEAR, 1.0), flat, 1e-20 * self._total)

    def findings(self, ridge: float) -> Findings:
        problem, request = self._problem, self._request
        store = new_store(problem, request)
        with single_threaded_blas():
            layout = self._starts, self._terms, problem.n_terms, request.max_df
            sweep = Sweep(self._products, self._gradient, *layout, ridge)
            sweep.move_to(request.constraints.forced)
            for deviance, model in round_trip(self._moves, sweep, self._total, request.max_size):
                store.add(model, max(deviance, problem.precision.perfect))
        if store.contents()[0]:
            return findings_from(store, "swap")
        # Adding or swapping one term at a time has reached no model that meets the constraints.
        return SwapSearch()._search(replace(problem, ridge=ridge), request, self._runtime)


def _shortlist(problem: Problem, request: Request, runtime: Runtime) -> list[int]:
    """All terms, or those that promise most alone or along one forward path, with those that the rules name."""
    if problem.n_terms <= _MOST_SWEPT:
        return list(range(problem.n_terms))
    explorer, rules = (
        Explorer.of(replace(problem, ridge=0.1 * information_scale(problem)), request, runtime),
        request.constraints,
    )
    for _ in BestBySize(explorer, explorer.effort(small=False)).climb():
        pass
    terms = {*explorer.pooled_terms(), *explorer.sacrifices(rules.forced, _SHORTLIST).outsiders, *rules.forced}
    terms.update(*(quota.terms for quota in rules.quotas if quota.least))
    return sorted(terms.union(*(rules.needs.get(term, ()) for term in terms)))


def _working_problem(problem: Problem, forced: list[int]) -> tuple[LeastSquares, Floats]:
    """Least squares that stands for the problem, and the lengths of its columns in the units of the ridge."""
    if not isinstance(problem.family, NewtonFamily):
        return problem.least_squares, np.ones(problem.n_columns)
    # With few rows the fit of all terms is far from those of the small models, and is no guide to them.
    is_tall = 5 * problem.n_columns < problem.family.sample_size(problem)
    part = replace(problem if is_tall else problem.on_terms(forced), ridge=1e-3 * information_scale(problem))
    fitter = problem.family.fitter(part)
    params = fitter.estimate(range(part.n_terms))[1]
    scores, weights = fitter.rows()
    response = problem.family.linear(params, part.X, None) + scores / np.where(weights > 0, weights, np.inf)
    source = LeastSquares(problem.X, response, np.maximum(weights, 0), problem.centred, problem.nobs)
    with np.errstate(invalid="ignore"):
        return source, np.nan_to_num(source.lengths / problem.least_squares.lengths, posinf=0)
