"""The best models found so far, and the limits that they set for a search.

A score is a rising function of the deviance, plus a penalty for the df. So for each df there is a limit: the deviance
above which a model can no longer displace the last one kept. A search may skip all models whose deviance is known to
exceed their limit. Limits never rise, so a model that was skipped stays of no interest.
"""

import numpy as np

from cpython.pythread cimport (
    WAIT_LOCK,
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
)
from libc.math cimport INFINITY, isnan, sqrt

from .ranked_list cimport build_ranked_list, has_room_for, listed, put
from .scale cimport deviance_at, score_of
from .terms cimport checked_terms


cdef double* filled(Arena arena, size_t count, double value) except NULL:
    cdef double* values = arena.doubles(count)
    cdef size_t i
    for i in range(count):
        values[i] = value
    return values


cdef class Store:
    """Keeps the best models overall, of each size, and of each df. Threads share one store."""

    def __cinit__(self):
        self.lock = PyThread_allocate_lock()
        if self.lock == NULL:
            raise MemoryError("no room for a lock")

    def __dealloc__(self):
        if self.lock != NULL:
            PyThread_free_lock(self.lock)

    def __init__(self, Rules rules, widths, scale, penalty, likelihood, precision, int top, const int[::1] per_size):
        cdef int size, df
        self.arena = Arena()
        self.rules = rules
        self.widths = widths
        self.penalty = penalty
        self.scale = ScoreScale(scale.shape, scale.factor)
        self.likelihood = ScoreScale(likelihood.shape, likelihood.factor)
        self.perfect, self.relative_tie, self.root_tie = precision.perfect, precision.relative, precision.root
        self.max_size = per_size.shape[0] - 1
        self.max_df = self.penalty.shape[0] - 1
        self.max_excess = min(self.max_df, int(widths.sum()) - rules.n_terms)
        while self.min_size < self.max_size and per_size[self.min_size] == 0:
            self.min_size += 1

        build_ranked_list(&self.top, self.arena, top, self.max_size)
        self.by_size = <RankedList*>self.arena.reserve(self.max_size + 1, sizeof(RankedList))
        self.by_df = <RankedList*>self.arena.reserve(self.max_df + 1, sizeof(RankedList))
        self.corners = self.arena.ints(self.max_df + 1)
        self.top_limit = filled(self.arena, self.max_df + 1, INFINITY)
        self.hull_limit = filled(self.arena, self.max_df + 1, INFINITY if self.max_excess else -INFINITY)
        self.size_limit = filled(self.arena, <size_t>(self.max_size + 1) * (self.max_excess + 1), INFINITY)
        for size in range(self.max_size + 1):
            build_ranked_list(&self.by_size[size], self.arena, per_size[size], size)
        for df in range(self.max_df + 1):
            build_ranked_list(&self.by_df[df], self.arena, self.max_excess > 0, min(df, self.max_size))

    cdef double limit(self, int goals, int size, int df) noexcept nogil:
        cdef double limit = -INFINITY
        if df > self.max_df or size > self.max_size or size < self.min_size:
            return limit
        if goals & TOP:
            limit = self.top_limit[df]
        if goals & HULL:
            limit = max(limit, self.hull_limit[df])
        if goals & SIZES:
            limit = max(limit, self.size_limit[<size_t>size * (self.max_excess + 1) + df - size])
        return limit

    cdef int df_of(self, const int* terms, int size) noexcept nogil:
        cdef int i, df = 0
        for i in range(size):
            df += self.widths[terms[i]]
        if self.rank_of is not None and df > size:
            with gil:
                try:
                    df = self.rank_of(tuple([terms[i] for i in range(size)]))
                except BaseException as error:
                    # Ctrl-C can arrive here. The model is lost, so the error must end the search.
                    self.error, df = error, -1
        return df if df >= 0 else self.max_df + 1

    cdef bint admits(self, const int* terms, int size) noexcept nogil:
        if not self.min_size <= size <= self.max_size or not self.rules.admits(terms, size):
            return False
        return self.df_of(terms, size) <= self.max_df

    cdef double consider(self, Fitter fitter, const int* terms, int size) noexcept nogil:
        cdef double deviance = INFINITY
        if self.admits(terms, size):
            deviance = fitter.fit(terms, size)
            self.offer(terms, size, deviance)
        return deviance

    cdef void offer(self, const int* terms, int size, double deviance) noexcept nogil:
        cdef int i, df = self.df_of(terms, size)
        cdef ScoredModel model, by_fit
        if deviance == INFINITY or deviance > self.limit(TOP | HULL | SIZES, size, df) or not self.admits(terms, size):
            return
        model = self.describe(terms, size, df, deviance)
        PyThread_acquire_lock(self.lock, WAIT_LOCK)
        if isnan(deviance):
            self.failures += 1
        else:
            if not self.overflowed and put(&self.top, &model) and self.top.count == self.top.capacity:
                for i in range(self.max_df + 1):
                    self.top_limit[i] = self.limit_set_by(self.top.models[self.top.count - 1], i, self.within)
            if put(&self.by_size[size], &model) and self.by_size[size].count == self.by_size[size].capacity:
                self.lower_size_limits(size)
            by_fit = model
            by_fit.score, by_fit.tie_width = model.deviance, 0
            if put(&self.by_df[df], &by_fit):
                self.lower_hull_limits()
            self.version += 1
        PyThread_release_lock(self.lock)
        if self.keeps_near and deviance <= self.top_limit[df]:
            self.keep_near(&model)

    cdef void keep_near(self, const ScoredModel* model) noexcept nogil:
        cdef int i
        with gil:
            try:
                self.nearby[tuple([model.terms[i] for i in range(model.size)])] = model.score, model.df, model.deviance
                if len(self.nearby) > self.next_weeding:
                    self.weed()
                    self.next_weeding = len(self.nearby) + self.most_near // 4
                    self.overflowed = self.overflowed or len(self.nearby) > self.most_near
            except MemoryError:
                self.overflowed = True
        if self.overflowed:
            # Too many models are near the best. Limits of minus infinity prune every node, which ends the search.
            for i in range(self.max_df + 1):
                self.top_limit[i] = -INFINITY
            self.version += 1

    cdef weed(self):
        if not self.overflowed:
            for terms, kept in list(self.nearby.items()):
                if kept[2] > self.top_limit[kept[1]]:
                    self.nearby.pop(terms, None)

    def keep_within(self, double distance, Py_ssize_t most):
        """Keep every model within `distance` of the best score, up to about `most`. Call this before any offer."""
        self.within, self.nearby, self.most_near, self.next_weeding = distance, {}, most, most
        self.keeps_near = True

    def count_ranks(self, rank_of):
        """Take each model's df from this function of its terms, for which -1 means that it is not admissible."""
        self.rank_of = rank_of

    @property
    def n_near(self):
        return len(self.nearby)

    cdef bint wants_perfect(self, int goals, const int* terms, int size, int df) noexcept nogil:
        cdef ScoredModel model = self.describe(terms, size, df, 0)
        cdef bint wanted = goals & HULL and self.hull_limit[df] >= self.perfect
        cdef int wider
        wanted = wanted or (goals & TOP and self.keeps_near and self.top_limit[df] >= self.perfect)
        PyThread_acquire_lock(self.lock, WAIT_LOCK)
        wanted = wanted or (goals & TOP and has_room_for(&self.top, &model))
        wanted = wanted or (goals & SIZES and has_room_for(&self.by_size[size], &model))
        for wider in range(df + 1, min(size + self.max_excess, self.max_df) + 1 if goals & SIZES else 0):
            if not wanted and self.penalty[wider] < self.penalty[df]:
                wanted = self.limit(SIZES, size, wider) >= self.perfect
        PyThread_release_lock(self.lock)
        return wanted

    cdef double tie(self, double deviance) noexcept nogil:
        return self.relative_tie * deviance + 2 * self.root_tie * sqrt(deviance)

    cdef ScoredModel describe(self, const int* terms, int size, int df, double deviance) noexcept nogil:
        cdef ScoredModel model
        cdef int i
        model.terms = <int*>terms
        model.size = size
        model.df = df
        model.perfect = deviance <= self.perfect
        model.deviance = self.perfect if model.perfect else deviance
        model.score = score_of(self.scale, model.deviance)
        model.tie_width = score_of(self.scale, model.deviance + self.tie(model.deviance)) - model.score
        model.score += self.penalty[df]
        model.digest = 0
        for i in range(size):
            model.digest = model.digest * 1000003 + terms[i]
        return model

    cdef double limit_set_by(self, const ScoredModel* worst, int df, double distance=0) noexcept nogil:
        # The greatest deviance at which a model of this df could still precede `worst`, or score within `distance` of
        # it.
        cdef double limit
        if self.penalty[df] == INFINITY:
            return -INFINITY
        limit = deviance_at(self.scale, worst.score + worst.tie_width + distance - self.penalty[df])
        if limit > 0:
            limit += self.tie(limit) if limit < INFINITY else 0
        if worst.perfect and (df <= worst.df or self.penalty[df] < self.penalty[worst.df]):
            return max(limit, self.perfect)
        return limit

    cdef void lower_size_limits(self, int size) noexcept nogil:
        cdef const ScoredModel* worst = self.by_size[size].models[self.by_size[size].count - 1]
        cdef double limit = -INFINITY
        cdef int excess
        for excess in range(self.max_excess, -1, -1):
            if size + excess <= self.max_df:
                limit = max(limit, self.limit_set_by(worst, size + excess))
            self.size_limit[<size_t>size * (self.max_excess + 1) + excess] = limit

    cdef double height(self, int df) noexcept nogil:
        return score_of(self.likelihood, self.by_df[df].models[0].deviance)

    cdef void lower_hull_limits(self) noexcept nogil:
        # Only a model below the lower convex hull of (df, -2 logL) can change the q table.
        cdef int count = 0, df, left, right, i
        cdef double slope, limit
        for df in range(self.max_df + 1):
            if self.by_df[df].count == 0:
                continue
            while count >= 2:
                left, right = self.corners[count - 2], self.corners[count - 1]
                slope = (self.height(df) - self.height(left)) / (df - left)
                if self.height(right) < self.height(left) + slope * (right - left):
                    break
                count -= 1
            self.corners[count] = df
            count += 1
        for i in range(count):
            left, right = self.corners[i], self.corners[min(i + 1, count - 1)]
            slope = (self.height(right) - self.height(left)) / max(right - left, 1)
            for df in range(left, max(right, left + 1)):
                limit = deviance_at(self.likelihood, self.height(left) + slope * (df - left))
                self.hull_limit[df] = limit - self.tie(limit)

    def add(self, terms, double deviance):
        """Offer a model from Python."""
        cdef int[::1] model = np.array([*checked_terms(terms, self.rules.n_terms), 0], dtype=np.int32)
        with nogil:
            self.offer(&model[0], model.shape[0] - 1, deviance)

    def add_fitted(self, Fitter fitter, models):
        """Fit and offer each of these models, whose terms ascend."""
        cdef int[::1] terms = np.empty(self.max_size + 1, dtype=np.int32)
        cdef int size, term
        for model in models:
            size = 0
            for term in model:
                if size == self.max_size or not (terms[size - 1] if size else -1) < term < self.rules.n_terms:
                    raise IndexError(f"{model} is no model of this search")
                terms[size] = term
                size += 1
            with nogil:
                self.consider(fitter, &terms[0], size)
        fitter.raise_error()

    def score(self, double deviance, int df):
        """The criterion's value for a model with this deviance and df."""
        return score_of(self.scale, max(deviance, self.perfect)) + self.penalty[min(df, self.max_df)]

    def contents(self, bint with_near=True):
        """The top models, the models of each size, and the best of each df, as (terms, df, deviance).

        `with_near` adds the models that `keep_within` asked for, which can be many.
        """
        if self.error is not None:
            raise self.error
        with nogil:
            PyThread_acquire_lock(self.lock, WAIT_LOCK)
        try:
            by_size = [listed(&self.by_size[size]) for size in range(self.max_size + 1)]
            if self.max_excess:
                by_df = [model for df in range(self.max_df + 1) for model in listed(&self.by_df[df])]
            else:
                by_df = [models[0] for models in by_size if models]
            top = listed(&self.top)
        finally:
            PyThread_release_lock(self.lock)
        if with_near and self.nearby and not self.overflowed:
            # Rounded, so that a tie goes to fewer df and then to the earlier terms.
            ranked = sorted([(round(kept[0], 8), kept[1], terms, kept[2]) for terms, kept in list(self.nearby.items())])
            first = top[0][0]
            top += [(terms, df, fit) for _, df, terms, fit in ranked if fit <= self.top_limit[df] and terms != first]
        return top, by_size, by_df
