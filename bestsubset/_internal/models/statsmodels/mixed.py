"""Linear mixed models by maximum likelihood.

The covariance of a group's rows is scale (I + Z L L' Z'), where L is lower triangular for the random effects and
diagonal for the variance components. For a given L the fixed effects and the scale have closed forms, which need only
each group's cross products. So a fit takes no pass over the rows, and a variance of zero is an ordinary point.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ...problem import Problem
from ...storage import stored
from ...typing import Floats, Rows
from .constructor import ModelConstructor
from .family import StatsmodelsFamily, StatsmodelsFit, StatsmodelsPresentation
from .fitter import ScaledColumns, Solution
from .newton import Peak, climb, highest


@stored("MixedFamily")
@dataclass(frozen=True, eq=False, kw_only=True)
class MixedFamily(StatsmodelsFamily):
    random_names: dict[str, list[str]]
    """The attributes of `model.data` that label the random effects."""
    variance_names: tuple[str, ...]
    was_reml: bool = False

    @classmethod
    def of(cls, model: Any, problem: Problem, was_reml: bool) -> MixedFamily:
        effects = np.array(model.exog_re) if model.k_re else None
        settings = {"groups": np.array(model.groups), "exog_re": effects, "exog_vc": model.exog_vc}
        constructor = ModelConstructor(type(model), settings | {"use_sqrt": model.use_sqrt}, ("groups",))
        names = {name: list(getattr(model.data, name)) for name in ("exog_re_names", "exog_re_names_full")}
        variances = tuple(model.data.param_names[model.k_fe :])
        family = cls(constructor, problem.y, random_names=names, variance_names=variances, n_hidden=len(variances) + 1)
        return replace(family, link="identity", inverse_link=np.positive, was_reml=was_reml).with_ceiling(problem)

    def likelihood(self, problem: Problem, columns: ScaledColumns) -> MixedSolver:
        return MixedSolver(problem, columns.exog, self.blueprint.settings)


class MixedSolver:
    def __init__(self, problem: Problem, exog: Floats, settings: Any) -> None:
        self._n, self._leading = problem.n_rows, int(problem.intercept)
        self._level = float(problem.y.mean()) * problem.intercept
        table = np.column_stack([exog, problem.y - self._level])
        self._products = table.T @ table
        effects = np.empty((self._n, 0)) if settings["exog_re"] is None else settings["exog_re"]
        self.n_effects = effects.shape[1]
        components = [[_dense(block) for block in blocks] for blocks in settings["exog_vc"].mats]
        # Columns of zeros, which change nothing, bring all groups to one width.
        widths = [max(block.shape[1] for block in blocks) for blocks in components]
        codes = np.unique(settings["groups"], return_inverse=True)[1]
        squares, mixed = [], []
        for group, rows in enumerate(np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])):
            own = [_widened(blocks[group], width) for blocks, width in zip(components, widths, strict=True)]
            Z = np.hstack([effects[rows], *own])
            squares.append(Z.T @ Z)
            mixed.append(Z.T @ table[rows])
        self._squares, self._mixed = np.array(squares), np.array(mixed)

        rows, columns = np.tril_indices(self.n_effects)
        diagonal = self.n_effects + np.arange(sum(widths))
        self._cells = np.append(rows, diagonal), np.append(columns, diagonal)
        self._owners = np.append(np.arange(len(rows)), len(rows) + np.repeat(np.arange(len(widths)), widths))
        """For each of the cells of L, its place in a point."""
        sizes = np.bincount(self._owners, np.einsum("gii->i", self._squares)[self._cells[0]]) / self._n
        self._sizes = 1 / np.sqrt(np.where(sizes > 0, sizes, 1))
        self._is_diagonal = np.append(rows == columns, np.ones(len(widths), dtype=bool))

    def factor(self, point: Floats) -> Floats:
        factor = np.zeros(self._squares.shape[1:])
        factor[self._cells] = (point * self._sizes)[self._owners]
        return factor

    def variances(self, point: Floats) -> tuple[Floats, Floats]:
        """The covariance of the random effects and the variance components, over the scale."""
        count = self.n_effects
        factor = self.factor(point)[:count, :count]
        return factor @ factor.T, (point * self._sizes)[count * (count + 1) // 2 :] ** 2

    def scale(self, point: Floats) -> float:
        """The residual variance of the model with all columns."""
        return float(_Profile(self._n, self._products, self._squares, self._mixed, self.factor(point)).scale)

    def solve(self, columns: Rows, starts: Sequence[Floats]) -> Solution | None:
        used = np.concatenate([np.arange(self._leading), self._leading + columns, [-1]])
        products, mixed = self._products[np.ix_(used, used)], self._mixed[:, :, used]

        def profile(point: Floats) -> _Profile:
            return _Profile(self._n, products, self._squares, mixed, self.factor(point))

        def gradient(point: Floats) -> Floats:
            return self._sizes * np.bincount(self._owners, profile(point).gradient()[self._cells])

        def value(point: Floats) -> float:
            return profile(point).llf

        def from_start(point: Floats) -> Peak | None:
            return climb(value, gradient, point, np.full(len(point), 0.1), np.full(len(point), np.inf))

        inside = 1.0 * self._is_diagonal
        try:
            peak = from_start(max([*starts, inside], key=value))
            if peak is None or (peak.point**2 < 9 * np.diag(peak.covariance))[self._is_diagonal].any():
                # A variance that is hardly known can have one peak at zero, and another inside.
                peak = highest([peak, from_start(0.01 * inside), from_start(2 * inside)])
            if peak is None:
                return None
            best = profile(peak.point)
            params = best.params + self._level * (np.arange(len(best.params)) == 0)
            return Solution(peak.llf, peak.point, params, best.scale * np.linalg.inv(best.information))
        except np.linalg.LinAlgError:
            return None


def _dense(block: Any) -> Floats:
    return block.toarray() if sparse.issparse(block) else np.asarray(block, dtype=float)


def _widened(block: Floats, width: int) -> Floats:
    return np.pad(block, ((0, 0), (0, width - block.shape[1])))


class _Profile:
    """The fit at one L. `products` are those of [X y]; `squares` and `mixed` are each group's Z'Z and Z'[X y]."""

    def __init__(self, n: int, products: Floats, squares: Floats, mixed: Floats, factor: Floats) -> None:
        self._mixed, self._half = mixed, squares @ factor
        self._inner = np.eye(len(factor)) + factor.T @ self._half
        turned = factor.T @ mixed
        self._solved = np.linalg.solve(self._inner, turned)
        whitened = products - np.tensordot(turned, self._solved, ((0, 1), (0, 1)))
        self.information = whitened[:-1, :-1]
        self.params = np.linalg.solve(self.information, whitened[:-1, -1])
        self.scale = (whitened[-1, -1] - whitened[-1, :-1] @ self.params) / n
        self.llf = -(n * (np.log(2 * math.pi * self.scale) + 1) + np.linalg.slogdet(self._inner)[1].sum()) / 2

    def gradient(self) -> Floats:
        """In the cells of L."""
        contrast = np.append(-self.params, 1)
        effects = self._solved @ contrast
        residuals = self._mixed @ contrast - np.einsum("gij,gj->gi", self._half, effects)
        return (
            residuals.T @ effects / self.scale - np.linalg.solve(self._inner, self._half.swapaxes(1, 2)).sum(axis=0).T
        )


class MixedFit(StatsmodelsFit, family=MixedFamily):
    family: MixedFamily

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        family = self.family
        likelihood = family.likelihood(problem, ScaledColumns(problem))
        self.effects, self.components = likelihood.variances(self.point)
        ratios = np.append(self.effects[np.tril_indices(len(self.effects))], self.components)
        scale = likelihood.scale(self.point)
        named = zip(family.variance_names, scale * np.where(np.abs(ratios) < 1e-12, 0, ratios), strict=True)
        values = ", ".join(f"{name} {value:.4g}" for name, value in named)
        self.remarks = (f"Random effects of the chosen model: {values}, beside a residual variance of {scale:.4g}.",)


class MixedPresentation(StatsmodelsPresentation, family=MixedFamily):
    family: MixedFamily

    def assumptions(self) -> tuple[str, ...]:
        reml = (
            "The models are compared and fitted by maximum likelihood, not by REML as the model given, because REML "
            "likelihoods cannot compare fixed effects."
        )
        return (*super().assumptions(), *([reml] if self.family.was_reml else []))

    def describe(self) -> str:
        return f"linear mixed, {len(np.unique(self.family.blueprint.settings['groups'])):,} groups"
