"""Branch and bound by plain fits of a likelihood, and the checks without which such fits would prove nothing.

Unlike least squares, Newton's method can stall, find no start in the family's domain, or stop at a local maximum. The
deviance of such a fit bounds nothing. If the search needed it, the store counts a failure, which voids the proof.
"""

from libc.math cimport INFINITY, NAN
from libc.string cimport memcpy

from ..store cimport HULL, SIZES, TOP, Store
from .incumbents cimport clearly_below, keeps_better_part, kept_deviance
from .newton cimport BOUNDARY, INFEASIBLE, STALLED

# Safeguard: two fits of one model, from different starts, agree to within this share.
cdef double AGREEMENT = 1e-8


cdef double consider_likelihood(Search search, LikelihoodFitter fitter, int size) noexcept nogil:
    cdef long long before = fitter.fits
    cdef double deviance = search.store.consider(fitter, search.model, size)
    if fitter.fits == before or not (fitter.status == STALLED or fitter.status == INFEASIBLE):
        return deviance
    # The store counts NaN as a failure. A model without any coefficient has no maximum that could have been missed.
    if size + fitter.n_leading:
        search.store.offer(search.model, size, NAN)
    return NAN


cdef class FittingBranch(Branch):
    def __init__(self, Store store, LikelihoodFitter fitter):
        super().__init__(store, fitter)
        self.solver, self.subset = fitter, self.arena.ints(fitter.n_terms)

    cdef bint must_stop(self) noexcept nogil:
        return Branch.must_stop(self) or self.solver.likelihood.error is not None

    cdef double consider(self, int fixed, const int* more, int count) noexcept nogil:
        cdef int i, df = 0, size = fixed + count
        cdef double deviance
        self.assemble(fixed, more, count)
        # A heuristic may have offered a fit that had stalled. Only where that is unlikely is a kept fit believed.
        if self.solver.likelihood.concave and not self.visits_all:
            deviance = kept_deviance(self.store, self.model, size)
            if deviance < INFINITY:
                return deviance
        for i in range(size):
            df += self.widths[self.model[i]]
        self.solver.afresh_below = self.store.limit(TOP | HULL | SIZES, size, df) * (1 + AGREEMENT)
        return consider_likelihood(self, self.solver, size)

    cdef double fit_without(self, const Node* node, int skipped) noexcept nogil:
        cdef double deviance = self.fit_all(node, node.terms[skipped] if skipped >= 0 else -1)
        cdef int count = node.count - (skipped >= 0)
        if deviance > 0 and not self.solver.orthogonal:  # a fit on an orthogonal basis may have dependent columns
            self.assemble(node.fixed, self.subset + node.fixed, count)
            self.store.offer(self.model, node.fixed + count, deviance)
        return deviance

    cdef int list_terms(self, const Node* node, int skipped) noexcept nogil:
        cdef int i, count = node.fixed
        memcpy(self.subset, self.fixed_terms, node.fixed * sizeof(int))
        for i in range(node.count):
            if node.terms[i] != skipped:
                self.subset[count] = node.terms[i]
                count += 1
        return count

    cdef double fit_subset(self, int count) noexcept nogil:
        cdef double deviance = self.solver.fit_span(self.subset, count)
        return deviance if self.solver.status <= BOUNDARY else 0

    cdef double fit_all(self, const Node* node, int skipped) noexcept nogil:
        cdef double deviance = self.fit_subset(self.list_terms(node, skipped))
        # If a model fits worse than a part of it, its maximum is only a local one. That model may be the one just
        # fitted, or the larger one whose fit gave the node its bound. Other maxima might then be local too.
        cdef bint is_local = deviance > 0 and clearly_below(self.store, deviance, node.deviance)
        if is_local or keeps_better_part(self.store, self.decisions.state, skipped, deviance):
            self.store.failures += 1
            return 0
        return deviance
