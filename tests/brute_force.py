"""Every subset of a linear model by singular value decomposition. It shares no code with the package."""

import itertools
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np


@dataclass
class Case:
    """A regression, and the arguments of `fit` with terms as numbers."""

    X: np.ndarray
    y: np.ndarray
    widths: list
    weights: np.ndarray | None = None
    intercept: bool = True
    forced: list = field(default_factory=list)
    exclusive: list = field(default_factory=list)
    needs: dict = field(default_factory=dict)
    min_size: int = 0
    max_size: int | None = None
    ranks: dict = field(default_factory=dict, init=False, repr=False)

    def admits(self, terms):
        held = set(terms)
        return (
            self.min_size <= len(held) <= (len(self.widths) if self.max_size is None else self.max_size)
            and held.issuperset(self.forced)
            and all(len(held.intersection(group)) <= 1 for group in self.exclusive)
            and all(held.issuperset(needed) for term, needed in self.needs.items() if term in held)
            and self.df(terms) + self.intercept < len(self.y)
        )

    def df(self, terms):
        """The rank of an admissible model, in which only terms of several columns can overlap."""
        wide = tuple(term for term in terms if self.widths[term] > 1)
        return len(terms) - len(wide) + (self.rank(wide) if len(wide) > 1 else sum(self.widths[term] for term in wide))

    def rank(self, terms):
        if terms not in self.ranks:
            block = self.X[:, np.isin(np.repeat(np.arange(len(self.widths)), self.widths), terms)]
            block = block - self.intercept * block.mean(axis=0)
            self.ranks[terms] = np.linalg.matrix_rank(block / np.linalg.norm(block, axis=0), tol=1e-10)
        return self.ranks[terms]


def residual_sums(case):
    """The residual sum of squares of each model that keeps the rules, and in which each term adds to the others."""
    case.ranks.clear()
    weights = np.ones(len(case.y)) if case.weights is None else case.weights
    data = np.column_stack([case.X, case.y]).astype(np.longdouble)
    if case.intercept:
        data -= weights @ data / weights.sum()
    data = (data * np.sqrt(weights)[:, None]).astype(float)
    data[:, :-1] /= np.linalg.norm(data[:, :-1], axis=0)
    data = np.linalg.qr(data, mode="r")
    columns = np.split(np.arange(case.X.shape[1]), np.cumsum(case.widths)[:-1])
    by_width = defaultdict(list)
    for size in range(1 + (len(columns) if case.max_size is None else case.max_size)):
        for terms in filter(case.admits, itertools.combinations(range(len(columns)), size)):
            by_width[sum(case.widths[term] for term in terms)].append(terms)
    y = data[:, -1]
    sums = dict.fromkeys(by_width.pop(0, []), y @ y)
    for width, models in by_width.items():
        blocks = data.T[[[column for term in terms for column in columns[term]] for terms in models]]
        _, values, bases = np.linalg.svd(blocks, full_matrices=False)
        residuals = y - np.einsum("mk,mkn->mn", bases @ y * (values > 1e-10), bases)
        for terms, rank, residual in zip(models, (values > 1e-10).sum(axis=1), residuals, strict=True):
            rests = itertools.combinations(terms, len(terms) - 1)
            if rank == width or (rank == case.df(terms) and all(case.rank(rest) < rank for rest in rests)):
                sums[terms] = residual @ residual
    return sums
