"""The exact search for generalised linear and Cox models."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import wait
from dataclasses import replace
from itertools import islice

import numpy as np

from ...kernels.heuristics.quadratic import coefficients
from ...kernels.likelihood.fitter import LikelihoodFitter
from ...kernels.likelihood.newton import FitStatus
from ...kernels.likelihood.tree import LikelihoodBranch
from ...kernels.search import whole_tree
from ...kernels.store import Goal, Store
from ...runtime import Runtime
from ...runtime.blas import single_threaded_blas
from ...runtime.runtime import WAIT_STEP
from ...search.collect import new_store
from ...search.exact.engine import Engine
from ...search.exact.warm import WarmStart
from ...search.heuristics.quadratic import Quadratic
from ...search.request import Request
from ...typing import Terms
from .family import NewtonFamily, newton_fitter
from .ridge_engine import RidgeEngine

_MANY_TERMS = 60
"""With this many terms a proof takes so long that a warm start by the swap search repays its time."""
_SHORT_PROOF = 35
"""With at most this many terms, refining the warm start saves the proof less time than it costs."""
_MANY_ROWS = 20
"""With this many rows for each parameter, the quadratic at the full fit starts a proof well without the swap search."""
_MOST_SECANT_TERMS = 100
"""The most free terms that the default method tries to prove where the secant bound holds."""
_SHARE = 0.5
"""The share of the remaining time that the warm start may take."""
_MOST_SWEPT = 500
"""With more columns than this, the swap search is quicker than sweeps of the whole information matrix."""
_ALWAYS_SECANT = False
"""Tests set it, since the secant bound pays only beyond the reach of brute force."""


class NewtonEngine(Engine, family=NewtonFamily):
    def under_ridge(self) -> Engine:
        return RidgeEngine(self.problem)

    def search(self, store: Store) -> LikelihoodBranch:
        return LikelihoodBranch(store, self._fitter(), _ALWAYS_SECANT or None)

    def warm_start(self, store: Store, request: Request, runtime: Runtime) -> None:
        if self.steps_are_short:
            self._fill(store, request, runtime)
            return
        # One fit can take seconds, and this thread has to hear Ctrl-C and the clock.
        with runtime.pool() as pool:
            filling = pool.submit(self._fill, store, request, runtime)
            while runtime.seconds_left() > 0 or not store.contents()[0]:
                if wait([filling], WAIT_STEP).done:
                    filling.result()
                    break

    def review(self, store: Store, request: Request, runtime: Runtime) -> None:
        super().review(store, request, runtime)
        if self.problem.n_terms >= _MANY_TERMS and self._has_many_rows:
            self.swap_search(store, request, runtime.with_share(_SHARE / 2))

    def has_strong_bound(self, request: Request, runtime: Runtime) -> bool:
        """Whether the secant bound holds at the root, from a rough first model."""
        problem = self.problem
        if problem.n_terms - len(request.constraints.forced) > _MOST_SECANT_TERMS or not self._has_many_rows:
            return False
        request = replace(request, top=1, per_size=1, within=None, prove="choice")
        store, fitter = new_store(problem, request), self._fitter()
        if (search := self.search(store)).secant is None or problem.overlaps.groups:
            return False
        with single_threaded_blas():
            store.add_fitted(fitter, list(self._near_fit(range(problem.n_terms), request, runtime, fitter)))
            return bool(store.contents()[0]) and search.secant_holds(whole_tree(store, Goal.TOP))

    @property
    def _has_many_rows(self) -> bool:
        return self.problem.n_rows > _MANY_ROWS * self.problem.full_df

    def _fill(self, store: Store, request: Request, runtime: Runtime) -> None:
        fitter, seen = self._fitter(), set()
        for terms in self._starts(store, request, runtime, fitter):
            if terms not in seen:
                seen.add(terms)
                deviance = fitter.deviance(terms)
                # A failed fit is not stored. The search never refits a stored model, so it would miss the failure.
                if fitter.status <= FitStatus.BOUNDARY:
                    store.add(terms, deviance)
            if runtime.cancelled.is_set() or (runtime.seconds_left() == 0 and len(seen) > 1):
                break

    def _starts(self, store: Store, request: Request, runtime: Runtime, fitter: LikelihoodFitter) -> Iterator[Terms]:
        """First a model of every size, from one quadratic. Then better ones, where they are worth their time."""
        problem, forced = self.problem, request.constraints.forced
        yield forced
        if problem.n_columns < min(problem.n_rows, _MOST_SWEPT):
            if not self.steps_are_short and runtime.time_limit is not None:  # time may end within the full fit
                yield from islice(self._near_fit(forced, request, runtime, fitter), 2)
            if problem.n_terms < _MANY_TERMS or self._has_many_rows:
                models = list(self._near_fit(range(problem.n_terms), request, runtime, fitter))
                yield from models
                if models:
                    yield from self._near_best(store, request, runtime, fitter)
                    return
            yield from self._near_fit(forced, request, runtime, fitter)
        found = new_store(problem, request)
        super().warm_start(found, request, runtime.with_share(_SHARE))
        top, by_size, _ = found.contents()
        yield from (terms for models in (top, *by_size) for terms, _, _ in models)

    def _near_best(self, store: Store, request: Request, runtime: Runtime, fitter: LikelihoodFitter) -> Iterator[Terms]:
        """Models from the quadratic at the best model so far. With long tails, the full fit's misjudges small ones."""
        tried: Terms | None = None
        while self.problem.n_terms > _SHORT_PROOF and (top := store.contents()[0]) and top[0][0] != tried:
            tried = top[0][0]
            yield from islice(self._near_fit(tried, request, runtime, fitter), 5)

    def _near_fit(
        self, terms: Sequence[int], request: Request, runtime: Runtime, fitter: LikelihoodFitter
    ) -> Iterator[Terms]:
        """The best models by the quadratic at the fit of these terms. There are none unless that fit converges."""
        problem = self.problem
        deviance, _, _ = fitter.estimate(terms)
        if fitter.status == FitStatus.CONVERGED:
            slopes = np.zeros(problem.full_df)
            held = np.isin(np.repeat(np.arange(problem.n_terms), problem.term_df), terms)
            slopes[held] = coefficients(fitter)[problem.layout.n_leading :]
            near = Quadratic.at_last_fit(fitter, np.arange(problem.full_df), slopes)
            gradient, products = near.gradient[held], near.products[np.ix_(held, held)]
            gain = gradient @ np.linalg.lstsq(products, gradient, rcond=None)[0]
            yield from WarmStart(problem, request, near, deviance + float(gain)).models(runtime)

    def _fitter(self) -> LikelihoodFitter:
        return newton_fitter(self.problem)
