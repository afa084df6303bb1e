"""Exploring linear models, for which the worth of every change is known exactly."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import qr, solve_triangular

from ...kernels.fitter import Fitter
from ...problem import Problem
from ...problem.least_squares import LeastSquares
from ...runtime import Runtime
from ...search.heuristics.candidates import Candidates, strongest
from ...search.heuristics.explorer import Change, Effort, Explorer, Sacrifices
from ...search.limits import rank_is_affordable
from ...search.request import Request
from ...typing import Floats, Terms
from .beam import beam_search
from .family import Gaussian
from .pool import Pool
from .screen import Screen

_WHOLE_POOL = 600
"""Up to so many columns, all are in the pool from the start."""
_LARGEST_POOL = 2000
_NEWCOMERS, _SCREENED = 24, 12
"""The most terms that one model brings into the pool: by their gradient, and by their exact worth."""
_BEAM_WORK, _BEAM_WIDTH = 3e9, 200
"""The usual beam takes about so many products of two numbers, some hundredths of a second, and is at most so wide."""
_FEW_COLUMNS = 60
"""With at most this many columns, the other starts leave nothing for a beam to find."""
_LEAST_SHARE = 1e-9
"""A residual sum of squares below this share of the total has too few digits if it is found by subtraction."""


class LinearExplorer(Explorer, family=Gaussian):
    quick_work = 1e8

    @staticmethod
    def default_size(problem: Problem) -> int:
        return problem.nobs // 2

    def __init__(self, problem: Problem, request: Request, runtime: Runtime) -> None:
        super().__init__(problem, request, runtime)
        self._fitter: Fitter | None = None
        # An orthonormal basis of a factor with hundreds of levels costs more on the rows than the whole reduction.
        has_wide_terms = 20 * np.square(problem.term_df, dtype=float).sum() > problem.n_columns**2
        if rank_is_affordable(problem) or (has_wide_terms and problem.n_rows > 2 * problem.n_columns):
            matrix = problem.reduction.matrix
            reduced = LeastSquares(matrix[:, :-1], matrix[:, -1], None, False, problem.nobs)
            self.candidates, self._fitter = Candidates(reduced, problem.starts, runtime), problem.family.fitter(problem)
        else:
            self.candidates = Candidates.of(problem, runtime)
        self._response = self.candidates.source.response
        self._total = float(self._response @ self._response)
        self._pool = Pool(self.candidates, self._response)
        if problem.n_columns <= _WHOLE_POOL:
            self._pool.add(range(problem.n_terms))

    def _fit(self, model: Terms) -> float:
        if self._fitter is not None and len(model) < 32:
            return self._fitter.deviance(model)
        rss = self._pool.fit(model)[0]
        if math.isnan(rss):
            return self.problem.estimate([model])[0].deviance if self._fitter is None else self._fitter.deviance(model)
        return max(rss, self.precision.perfect)

    def dispersion(self, model: Terms) -> float:
        return self.deviance(model) / self.problem.df_resid(self.df(model))

    def effort(self, small: bool) -> Effort:
        return Effort(1, 0, follow_all=True, shakes=small * (20 if self.df_is_size else 4))

    def beam(self, times: float, max_size: int) -> Iterator[list[Terms]]:
        candidates = self.candidates
        work = (max_size + 7) * (candidates.n_columns * (candidates.n_rows + 64) + 400 * max_size * candidates.n_rows)
        width = int(times * min(_BEAM_WORK / max(work, 1), _BEAM_WIDTH))
        if self.df_is_size and width > 3 and candidates.n_columns > _FEW_COLUMNS:
            yield from beam_search(candidates, self.constraints, width, max_size)

    def _changed(self, model: Terms, change: Change, count: int, ceiling: float) -> list[Terms]:
        self.deviance(model)
        return self._swept(self._pool.sweep_at(model), model, change, count, ceiling)

    def is_exact(self, model: Terms, change: Change) -> bool:
        return not self._pool.sweep_at(model).fragile and self.deviance(model) > _LEAST_SHARE**2 * self._total

    def sacrifices(self, model: Terms, count: int) -> Sacrifices:
        self.check_clock()
        candidates, (coefficients, residual) = self.candidates, self._solved(model)
        members = np.add.reduceat(coefficients**2, candidates.starts_of(model)[:-1]) / candidates.widths[list(model)]
        shares = self._shares(residual) / candidates.widths
        outsiders = strongest(shares, count, model)
        return Sacrifices(members, outsiders, shares[outsiders] * (residual @ residual))

    def widen(self, models: Sequence[Terms], change: Change | None) -> list[Terms]:
        self.check_clock()
        if self._pool.complete:
            return []
        if self._pool.n_columns > _LARGEST_POOL + 2 * sum(map(self.df, models)):
            self._pool = Pool(self.candidates, self._response)
        self._pool.add(term for model in models for term in model)
        if change is None:
            shares = [self._shares(self._solved(model)[1]) / self.candidates.widths for model in models]
            newcomers = [strongest(each, _NEWCOMERS, self._pool.terms) for each in shares]
        else:
            newcomers = list(self._screened(models, change))
        self._pool.add(term for terms in newcomers for term in terms)
        return [model for model, terms in zip(models, newcomers, strict=True) if terms]

    def pooled_terms(self) -> list[int]:
        return self._pool.terms

    def descend(self, model: Terms, count: int, allowance: float) -> Terms:
        if self.deviance(model) > _LEAST_SHARE * self._total:
            sweep = self._pool.sweep_at(model)
            finished = self._moves.descend(sweep, self._total)
            if self.beats(sweep.model, model):
                model = sweep.model
            if finished and sweep.model == model and self.deviance(model) > _LEAST_SHARE * self._total:
                return model
        return super().descend(model, count, allowance)

    @cached_property
    def _screen(self) -> Screen:
        return Screen(self.candidates, self._response)

    def _screened(self, models: Sequence[Terms], change: Change) -> Iterator[list[int]]:
        screen, pooled = self._screen, np.array(self._pool.terms, dtype=np.intp)
        known = set(self._pool.terms)
        screen.cover({term for model in models for term in model})
        for model, fit in zip(models, screen.fits(models), strict=True):
            self.check_clock()
            barred = np.append(pooled, np.array(self.barred(model, change), dtype=np.intp))
            terms = screen.swaps(model, fit, self.smallest, barred, _SCREENED) if change == "swaps" else []
            if change == "additions":
                terms = screen.additions(fit, barred, _SCREENED)
            elif not self.candidates.all_single:
                # A narrower term can replace a member although it gains less, because its penalty is less.
                terms += screen.additions(fit, np.array([*model, *self.barred(model, change)], np.intp), _SCREENED)
            yield sorted(set(terms) - known)

    def _solved(self, model: Terms) -> tuple[Floats, Floats]:
        """The coefficients and the residual."""
        places = self._pool.places(model)
        rss, coefficients = self._pool.fit(model)
        if math.isnan(rss) and model:
            basis, triangle = qr(self._pool.columns[places].T, mode="economic", check_finite=False)
            coefficients = solve_triangular(triangle, self._response @ basis, check_finite=False)
        return coefficients, self._pool.active.residual(places, coefficients)

    def _shares(self, residual: Floats) -> Floats:
        """The share of the residual sum of squares that each term would explain alone."""
        if self.problem.n_columns > _WHOLE_POOL:
            pulls = self.candidates.products(residual[None])[0]
        else:
            pulls = (self._pool.columns @ residual / max(float(np.linalg.norm(residual)), 1e-300)).astype(np.float32)
        return self.candidates.by_term(pulls**2).astype(float)
