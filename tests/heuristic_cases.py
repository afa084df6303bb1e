"""Random problems for the heuristic searches, and plain versions of those searches that refit every model."""

import math
from functools import cache

import numpy as np

from bestsubset._internal.criteria.penalties import BIC
from bestsubset._internal.models.linear.family import Gaussian
from bestsubset._internal.problem import Problem
from bestsubset._internal.runtime import Runtime
from bestsubset._internal.search.constraints import Constraints
from bestsubset._internal.selection.plan import Plan


def linear_problem(seed, n, widths, effects=4, rho=0.6, extras=False, intercept=True):
    """`extras` adds weights and an offset, and puts the columns on very different scales."""
    rng, p = np.random.default_rng(seed), sum(widths)
    X = rng.standard_normal((n, p))
    for j in range(1, p):
        X[:, j] = rho * X[:, j - 1] + math.sqrt(1 - rho**2) * X[:, j]
    y = X[:, rng.choice(p, effects, replace=False)] @ rng.choice([-1.0, 0.5, 1.5], effects) + rng.standard_normal(n)
    weights, offset = (rng.uniform(0.2, 3, n), rng.standard_normal(n)) if extras else (None, None)
    if extras:
        X = (X + 100 * intercept) * 10.0 ** rng.integers(-9, 10, p)
    return Problem(X, np.cumsum([0, *widths]).astype(np.int32), y, Gaussian(), intercept, weights, offset)


def random_constraints(seed, n_terms):
    order = np.random.default_rng(seed).permutation(n_terms).tolist()
    return Constraints.closed(order[:1], {order[1]: order[2:4], order[4]: [order[1]]}, [order[5:8]])


def search(problem, method, criterion=None, threads=1, seed=0, **settings):
    return Plan(criterion=criterion or BIC(), method=method, **settings).search(
        problem, Runtime(threads=threads, seed=seed)
    )


def best_by_size(findings):
    return {size: models[0].terms for size, models in findings.by_size.items()}


def least_squares(problem, model):
    """The residual sum of squares and the residual, by NumPy. The sum is infinite if the columns are dependent."""
    roots = np.ones(problem.n_rows) if problem.weights is None else np.sqrt(problem.weights)
    X = problem.X[:, problem.columns_of(model)]
    if problem.intercept:
        X = np.column_stack([np.ones(problem.n_rows), X - X[0]])
    X = X * roots[:, None] / np.maximum(np.linalg.norm(X, axis=0), 1e-300)
    y = (problem.y - (0 if problem.offset is None else problem.offset)) * roots
    coefficients, _, rank, _ = np.linalg.lstsq(X, y, rcond=1e-9)
    residual = y - X @ coefficients
    return (residual @ residual if rank == X.shape[1] else math.inf), residual


class Plain:
    """Scores models by BIC, one fit at a time."""

    def __init__(self, problem, constraints=None):
        self.problem, self.constraints = problem, constraints or Constraints()
        self.score = cache(self._score)

    def deviance(self, model):
        if isinstance(self.problem.family, Gaussian):
            return least_squares(self.problem, model)[0]
        return self.problem.estimate([model])[0].deviance

    def _score(self, model):
        problem = self.problem
        if not self.constraints.admits(model) or (deviance := self.deviance(model)) == math.inf:
            return math.inf
        penalty = len(problem.columns_of(model)) * math.log(problem.family.sample_size(problem))
        return -2 * problem.family.loglik(problem, np.array([deviance]))[0] + penalty

    def additions(self, model):
        return [tuple(sorted({*model, term})) for term in range(self.problem.n_terms) if term not in model]

    def removals(self, model):
        return [tuple(kept for kept in model if kept != term) for term in model]

    def swaps(self, model):
        return [other for fewer in self.removals(model) for other in self.additions(fewer) if other != model]

    def best(self, models):
        best = min(models, key=lambda model: (round(self.score(model), 7), model), default=None)
        return best if best is not None and self.score(best) < math.inf else None

    def forward(self, max_size, replace=False):
        model, path = self.constraints.forced, {}
        while model is not None and len(model) <= max_size:
            while replace and (other := self.best(self.swaps(model))) and self.score(other) < self.score(model) - 1e-7:
                model = other
            path[len(model)] = model
            model = self.best(self.additions(model))
        return path

    def backward(self):
        model, path = tuple(range(self.problem.n_terms)), {}
        while model is not None:
            path[len(model)] = model
            model = self.best(self.removals(model))
        return path
