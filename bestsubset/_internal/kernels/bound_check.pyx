"""The checking build, in which a search compares each of its bounds and prunes with models of known deviance.

A wrong bound seldom changes an answer, because the warm start has usually found the best model already. This check
catches the wrong bound all the same. Compile with -DBESTSUBSET_CHECKING.
"""

cimport cython

import numpy as np

from .ranked_list cimport RankedList
from .store cimport SIZES

IS_CHECKING_BUILD = CHECKING

# Two fits of one likelihood, from different starts, can differ by this share.
cdef double TOLERANCE = 1e-7


@cython.final
cdef class BoundChecker:
    """Holds the known models. An instance serves one thread."""

    def __init__(self, Store store, models):
        self.store, self.models, self.count = store, list(models), len(models)
        holds = np.zeros((self.count, store.rules.n_terms), dtype=np.uint8)
        for row, (terms, _, _) in zip(holds, models):
            row[list(terms)] = 1
        self.holds, self.sizes = holds, holds.sum(axis=1, dtype=np.intc)
        self.dfs = np.array([df for _, df, _ in models], dtype=np.intc)
        self.deviances = np.array([deviance for _, _, deviance in models], dtype=float)
        self.found = np.zeros(self.count, dtype=np.uint8)

    cdef bint lies_in(self, int known, const int* fixed, int n_fixed, const int* free, int n_free) noexcept nogil:
        cdef int i, held = n_fixed
        for i in range(n_fixed):
            if not self.holds[known, fixed[i]]:
                return False
        for i in range(n_free):
            held += self.holds[known, free[i]]
        return held == self.sizes[known]

    cdef void check_bound(self, int known, double bound) noexcept nogil:
        if bound > self.deviances[known] * (1 + TOLERANCE) + 2 * self.store.perfect:
            with gil:
                self.fault = self.fault or f"the lower bound {bound} is above the known model {self.models[known]}"

    cdef void check_closed(self, int known, int goal) noexcept nogil:
        cdef double limit = self.limit(known, goal)
        cdef double deviance = self.deviances[known]
        deviance += deviance * TOLERANCE + 2 * (self.store.tie(deviance) + self.store.perfect)
        if self.found[known] or deviance > limit:
            return
        with gil:
            self.found[known] = self.is_kept(self.models[known][0])
            # Another thread may have lowered the limit meanwhile.
            if not self.found[known] and limit == self.limit(known, goal):
                self.fault = self.fault or f"the known model {self.models[known]} was pruned under the limit {limit}"

    cdef double limit(self, int known, int goal) noexcept nogil:
        # The store's limit for a size serves every greater df too, so it is too high where the penalty falls.
        cdef int size = self.sizes[known], df = self.dfs[known]
        cdef const RankedList* ranked = self.store.by_size + size
        if not (goal & SIZES and 0 < ranked.count == ranked.capacity):
            return self.store.limit(goal, size, df)
        cdef double of_size = self.store.limit_set_by(ranked.models[ranked.count - 1], df)
        return max(self.store.limit(goal & ~SIZES, size, df), of_size)

    def is_kept(self, terms):
        top, by_size, by_df = self.store.contents()
        return terms in [model[0] for model in top + by_size[len(terms)] + by_df]

    def raise_fault(self):
        if self.fault is not None:
            raise AssertionError(f"The search is wrong: {self.fault}.")
